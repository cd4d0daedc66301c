"""Every note, warning and doubt, and every reason that a verdict gives.

A code is kept for good, as users' scripts and files hold it. The words may change freely: nothing reads them.
A remedy names the key or the call to change. It never offers a looser statement as a way to a better answer, nor a
tighter one that may be untrue.
"""

from typing import Any

from otcanonical.diagnostics.diagnostic import Against, Kind, Level

KINDS: dict[str, Kind] = {}


def _entered(kind: Kind) -> Kind:
    assert kind.code not in KINDS
    return KINDS.setdefault(kind.code, kind)


def _note(code: str, finding: str, remedy: str = "", **templates: Any) -> Kind:
    return _entered(Kind(code, Level.NOTE, Against.NOTHING, finding, remedy, **templates))


def _warning(code: str, finding: str, remedy: str, **templates: Any) -> Kind:
    return _entered(Kind(code, Level.WARNING, Against.NOTHING, finding, remedy, **templates))


def _shortfall(code: str, finding: str, remedy: str, **templates: Any) -> Kind:
    """A warning that the search may have missed the optimum."""
    return _entered(Kind(code, Level.WARNING, Against.MET_BY_SEARCH, finding, remedy, **templates))


def _doubt(code: str, against: Against, finding: str, remedy: str, **templates: Any) -> Kind:
    return _entered(Kind(code, Level.DOUBT, against, finding, remedy, **templates))


def _doubt_of_band(code: str, against: Against, finding: str, remedy: str, **templates: Any) -> Kind:
    """A doubt that the code stays within the surrogate's band."""
    return _entered(Kind(code, Level.DOUBT, against, finding, remedy, is_of_band=True, **templates))


_ADD_RUNS = "Add runs where the worst case lies, with SurrogateEnrichment or EnrichmentExperiment."
_ADD_RUNS_TO_STUDY = "Add runs where the worst case lies, with runs under [enrichment] or with otcanonical propose."
_EXACT_MOMENTS = "Use FromMeanAndStandardDeviation, or give the moments as exact fractions."
_EXACT_MOMENTS_IN_STUDY = "Give mean and std in place of moments, or subtract a constant from the input."
_MORE_CALLS = "If setMaximumCallsNumber or setMaximumTimeDuration set a limit, raise it."
_MORE_CALLS_IN_STUDY = "If max_calls or max_seconds is set, raise it or remove it."
_EXACT_GRID = 'If no input is known, unimodal or contaminated, setSearchMethod("grid") is exact.'
_EXACT_GRID_IN_STUDY = 'If no input has a distribution or a mode, search = "grid" is exact.'

# What is stated of the inputs.

MOMENT_NEAR_LIMIT = _warning(
    "moment-near-limit",
    "For {input}, the moment of order {order} is so near the end of its feasible range that rounding leaves fewer "
    "than 3 digits of the difference.",
    _EXACT_MOMENTS,
    study_remedy=_EXACT_MOMENTS_IN_STUDY,
)
MOMENT_AT_LIMIT = _warning(
    "moment-at-limit",
    "For {input}, the moment of order {order} is at its limit, and was moved just inside it. If a threshold lies "
    "exactly on an atom, that atom may then count on either side of it.",
    "Move the threshold off the atom, or give that moment as an exact number.",
)
SINGLE_BY_ROUNDING = _warning(
    "single-by-rounding",
    "For {input}, the moments fit a single distribution to within their rounding, so it is taken. A spread of up to "
    "{spread:.1g} about its atoms would look the same.",
    f"If there is such a spread: {_EXACT_MOMENTS}",
    study_remedy=f"If there is such a spread: {_EXACT_MOMENTS_IN_STUDY}",
)
THRESHOLD_ON_ATOM = _warning(
    "threshold-on-atom",
    "The threshold is within rounding of an atom of a class that holds one distribution, so the probability may be "
    "off by {size:.3g}.",
    _EXACT_MOMENTS,
    study_remedy=_EXACT_MOMENTS_IN_STUDY,
)
CUT_MASS = _doubt(
    "cut-mass",
    Against.MET,
    "The bounds cut away a mass of {mass:.2g} from the nominal law ({cuts}), which matters beside this {quantity}. "
    "The nominal law is not in the set, and its own value may be more extreme.",
    "Widen the bounds or, if they are physical, truncate the law itself with ot.TruncatedDistribution.",
    each="{mass:.2g} of {name}",
)
FACT_BROKEN = _doubt(
    "fact-broken",
    Against.BOTH,
    "The distribution found does not fit what is stated of {subject}: {fact} is {found:.15g}, and should be {stated}.",
    "Do not use this value. State that fact as an interval, or subtract a constant from an input that is far from 0. "
    "Please also report the case, as it shows a fault of otcanonical.",
)
COUNT_NOT_WHOLE = _doubt(
    "count-not-whole",
    Against.VIOLATED,
    "{name} is a count, but its bounds hold too many whole numbers to list. The distribution found lies between them, "
    "so it may be more extreme than any count's.",
    "If the count allows it, give bounds that are less than 10,000 apart. If fractions do not matter, state it as a "
    "MomentClass.",
)
LATE_DEPENDENCE = _doubt(
    "late-dependence",
    Against.MET,
    "A dependence was added to the inputs after this algorithm was built, and this result ignores it.",
    "Build the algorithm after calling addDependence.",
)
_CUT = "In {where}, the bounds keep only {kept:.2g} of {law}, whose median is {median:.4g}. That part alone is used."
LAW_CUT = _warning("law-cut", _CUT, "Check the law's parameters, and that they are in the unit of bounds.")
LAW_CUT_OTHERWISE = _warning(
    "law-cut-or-misread",
    _CUT,
    "Check the law's parameters. If they are meant otherwise, as a mean and a deviation are, name the law that takes "
    "them: {others}.",
)
COMMA_IN_LAW = _warning(
    "comma-in-law",
    "{where}: {text} is read as {law}; a comma is never a decimal mark.",
    "Check the law, and write its decimals with a point.",
)
NOMINAL_MISFIT = _warning(
    "nominal-misfit",
    "The nominal law does not fit what is stated of {names}, so the worst case may not cover it.",
    "Correct nominal or the other keys, bearing in mind that a law is truncated to its bounds.",
)
NOMINAL_BEYOND_WORST = _shortfall(
    "nominal-beyond-worst",
    "The nominal value is more extreme than the worst case found, in question{questions:s} {questions}.",
    "Check that each nominal fits all that is stated. If it does, the search missed the optimum: raise starts.",
)
GAIN_MISFIT = _warning(
    "gain-misfit",
    "The nominal law of {name} does not fit what is known of it, so its gain may mislead.",
    "Correct the nominal law, or what is stated of the input.",
)
GAIN_MISSING = _warning("gain-missing", "No value is given: {cause}.", "Judge the other gains without this one.")

# The model, and the study as a whole.

SLASHES_IN_FORMULA = _warning(
    "slashes-in-formula",
    "In the formula, //{comment} is a comment, not a division.",
    "Write / to divide, or # to start a comment.",
)
LIMIT_ABOVE_ONE = _warning(
    "limit-above-one",
    "{where}: the limit is {limit:g}, and this quantity cannot pass 1.",
    "If that is a percentage, write {share:g}.",
)
REVERSED_LIMIT = _warning(
    "reversed-limit",
    "{where}: the limit asks whether the {extreme} {quantity} is {direction} {limit:.15g}. Such a quantity is more "
    "often required to be {opposite} its limit.",
    "If that is what you mean, call setMinimization({minimization}) before the run.",
    study_remedy="In place of limit and minimize, write {other} = {limit:.15g} if that is what you mean, and "
    "otherwise {same} = {limit:.15g}.",
)
LOWER_LIMIT_ON_UPPER_TAIL = _warning(
    "lower-limit-on-upper-tail",
    "{where}: the limit is a lower one, yet a superquantile is the mean of the highest {share:.10g} % of the outputs. "
    "It says little of the lowest.",
    "For the mean of the lowest outputs, change the sign of the model and of the limit, and ask for the greatest "
    "superquantile of a high level, such as 0.95.",
)
STUDY_CUT_SHORT = _warning(
    "study-cut-short",
    "An error or an interrupt ended the study, so parts of it are missing.",
    "Remove the cause and run the study again. Paid runs are kept.",
)
LIBRARY_WARNING = _warning("library-warning", "{text}", "This comes from another library: check the file that it read.")

# Tables of runs, and files of measurements.

SUMMARY_ROWS = _warning(
    "summary-rows",
    "In {file}, these rows look like summaries and not runs, and were left out: {rows}.",
    "Delete them. If one is a run, move it among the others and label it as they are.",
    each="row {row} ({what})",
)
EXTREME_ROWS_LEFT_OUT = _doubt(
    "extreme-rows-left-out",
    Against.MET,
    "In {file}, an output beyond those of all the runs was left out, in row{rows:s} {rows}, because of its label.",
    "If that is a run, label it as the others are. Otherwise delete it.",
)
ROWS_UNUSED = _warning(
    "rows-unused",
    "In {file}, these rows may hold values, yet they were not used: {rows}.",
    "If one is a run or a measurement, write it as the others are, under the header. Otherwise you may delete it.",
    each="row {row} ({fate}), {text!r}",
)
STATUS_COLUMN = _doubt(
    "status-column",
    Against.BOTH,
    "In {file}, the column {column} looks like the status of the runs, yet they were all fitted. It is {states}.",
    'Say which runs are sound, with status = {{ column = "{column}", good = [...] }} under [model]. If all are, list '
    "every value in good.",
    each="{text!r} in row{rows:s} {rows}",
)
FAR_ROWS = _warning(
    "far-rows",
    "In {file}, rows far outside the bounds were fitted: {inputs}.",
    "Check their units and the bounds, delete those that are no runs, or list a marker in failed under [model].",
    each="{name}, bounded by [{lower:.6g}, {upper:.6g}], is {value:.6g} or the like in rows {rows}",
)
THOUSANDS = _doubt(
    "thousands",
    Against.BOTH,
    "In row {row} of {file}, a number was read as {value:.3f}, yet it may be {other:.0f}. Nothing shows whether its "
    "mark is a decimal one, or separates thousands.",
    'Name the decimal mark, with decimal = "." or "," under [model].',
)
LIKELY_MARKER = _doubt(
    "likely-marker",
    Against.MET_AND_NARROW,
    "The output {marker:.10g}, in {where}, looks like the mark of a failed run, yet it was fitted.",
    "If it is one, write failed = [{marker:.10g}] under [model] or [[outputs]]; if no value is, failed = [].",
)
UNLISTED_TABLE = _warning(
    "unlisted-table",
    "{file} holds {count} point{count:s} that the study does not use, and that a new proposal may repeat.",
    "Once it is filled in, add it to runs under [model]; or else delete it.",
)
DESIGN_GOES_ON = _warning(
    "design-goes-on",
    "{count} of {total} runs have no value (rows {rows}), so the new points still only spread over the bounds.",
    "Fill in those that were run, and delete the rows of those that were not.",
)
MISSING_MEASUREMENTS = _warning(
    "missing-measurements",
    "Among the measurements of {name} in {file}, rows {rows} have no value, and were left out.",
    "Check that they are not missing because they were extreme.",
)
SUMMARY_MEASUREMENT = _warning(
    "summary-measurement",
    "Among the measurements of {name} in {file}, row {row} looks like {what}, and was left out.",
    "Delete it. If it is a measurement, label it as the others are.",
)
ODD_MEASUREMENT = _warning(
    "odd-measurement",
    "Among the measurements of {name} in {file}, row {row} looks like a summary ({what}), yet it was kept.",
    "Delete it if it is no measurement.",
)
MARKER_MEASUREMENT = _warning(
    "marker-measurement",
    "Among the measurements of {name} in {file}, {marker:.10g} looks like a mark for no value, yet it was kept: "
    "row{rows:s} {rows}.",
    "If it is one, write failed = [{marker:.10g}] for this input; if no value is, failed = [].",
)
CORRELATED_MEASUREMENTS = _warning(
    "correlated-measurements",
    "For {input}, neighbouring measurements have a rank correlation of {correlation:.2f}. The class takes them as "
    "independent, so it is too narrow, and may not hold the true law.",
    "If they are in the order in which they were taken, keep one in every {step} or fewer, as sample[::{step}] does. "
    "If they come in batches, keep one of each.",
    study_remedy="If the rows are in the order in which they were taken, keep one in every {step} or fewer in the file "
    "under data. If they come in batches, keep one of each.",
)

# Runs of a code.

FAILED_RUNS = _warning(
    "failed-runs",
    "{count} of {total} runs failed and were dropped{table_rows}, {where}. If runs fail where the output is extreme, "
    "the worst case is understated.",
    "The report gives each cause. Mend it. Then fill in the table or, for a code, rerun with --retry-failed.",
)
UNUSED_RUNS = _warning(
    "unused-runs",
    "{count} stored runs were not used: they failed outside the bounds, lie far outside them, or gave a fixed or "
    "discrete input a value that it cannot take.",
    "Check that bounds, value and values are those that you mean.",
)
STRAY_MARKS = _warning(
    "stray-marks",
    "No input has the name in {names}, so the code is given that text as it stands.",
    "If it is meant for an input, spell it as that input's name, case included.",
)
COARSE_MARK = _warning("coarse-mark", "@{name}:{format}@ rounds {name} by up to {size:.2g}.", "Give it more digits.")
MARK_WITHOUT_POINT = _warning(
    "mark-without-point",
    "@{name}:{format}@ wrote {name} with no decimal point, and Fortran's F10.3 reads 1250 as 1.25.",
    "Put # in the format to keep the point, or use d for an integer.",
)
LONG_MARK = _warning(
    "long-mark",
    "The code was given {name} as {text}, which {width} columns would cut. If it reads fixed columns, the result is "
    "wrong.",
    "Write a format that fits, such as @{name}:10.4E@.",
)
FIELDS_VARY = _doubt(
    "fields-vary",
    Against.MET_AND_NARROW,
    "The number of fields on the value's line varies ({counts}). If fields have run together, another column was read.",
    "Have the code write wider fields, or give result a pattern.",
    each="{fields} in {runs} runs",
)
_SAY_WHAT_IS_SOUND = (
    'Under [model], give success = "…", a text that only a finished run prints, or failure = ["…"], texts that only a '
    "failed one prints. If every run is sound, write failure = []. No run is repeated if the runs' folders remain."
)
SHORT_RUNS = _doubt(
    "short-runs",
    Against.BOTH,
    "Some runs may have stopped short: {name} reaches {furthest:.7g} in others, and as little as {earliest:.7g} in "
    "row{rows:s} {rows} of all-runs.csv. See {example}.",
    _SAY_WHAT_IS_SOUND,
)
_SIGN = "row{rows:s} {rows} {verb} {text!r}"
FAILURE_WORDS = _doubt(
    "failure-words",
    Against.BOTH,
    "Some runs may have failed, though they ended with status 0. In all-runs.csv, {signs}. See {example}.",
    _SAY_WHAT_IS_SOUND,
    each=_SIGN,
)
OTHER_FAILURE_WORDS = _warning(
    "other-failure-words",
    "Some runs were used, as success and failure allow, yet they look odd. In all-runs.csv, {signs}. See {example}.",
    "If they failed, add a text that they print to failure under [model].",
    each=_SIGN,
)
_ASIDE = "Line {line} of {path} holds {value:.7g}, which might be the result, and was not used ({why})."
_READ_OTHERWISE = "To read another value, give result a token or a pattern. No run is then repeated."
LINE_SET_ASIDE = _note("line-set-aside", _ASIDE + " No such line would change the value of a run.")
LINE_MATTERS = _warning(
    "line-matters",
    _ASIDE + " Such a line would change the value in row{rows:s} {rows} of all-runs.csv.",
    "Look at it with otcanonical check --result. " + _READ_OTHERWISE,
)
UNCLEAR_LINE = _doubt(
    "unclear-line",
    Against.BOTH,
    _ASIDE + " It may be one of the values, and would change the value in row{rows:s} {rows} of all-runs.csv.",
    "Say which lines count, with a token or a pattern in result. No run is then repeated.",
)
RESULT_UNIT = _doubt(
    "result-unit",
    Against.BOTH,
    "The output is in {found} in a run's {file}, and in {expected} in the study or in another run. Nothing is "
    "converted.",
    "Write the output's unit as the code does, and give the thresholds and the limits in that unit.",
)
CASE_CHANGED = _doubt(
    "case-changed",
    Against.BOTH,
    "Your own file{files:s} {files} changed while the code ran. If the code did that, it works outside its run's "
    "folder, and runs may have read each other's data.",
    "List the code's scripts and decks in files under [model], so that each run has its own copies, and restore yours. "
    "If the code did not do it, rerun with --retry-failed.",
)
IDLE_INPUTS = _doubt(
    "idle-inputs",
    Against.MET_AND_NARROW,
    "The code's output stayed exactly the same when {names} alone changed, so the code may not be reading the "
    "value{names:s} that it is given.",
    "Check that it reads the files that templates writes, and prints enough digits. If an input truly has no effect, "
    "give it a small lipschitz in place of its monotonicity: {slopes}.",
    each="lipschitz = {slope:.1g} for {name}",
)
HIDDEN_EFFECT = _doubt(
    "hidden-effect",
    Against.BOTH,
    "The surrogate shows no effect of some inputs, yet a run with one of them alone changed does: {inputs}.",
    "Raise the key design under [surrogate]. If the stored runs were made with a set-up that has since been mended, "
    "use a new output folder.",
    each="{name} moves the output by {change:.3g}",
)

# A surrogate and its runs.

DROPPED_RUNS = _warning(
    "dropped-runs",
    "{count} failed runs (NaN or infinite) were dropped: rows {rows}, counted from 0. If runs fail where the output is "
    "extreme, the worst case is understated.",
    "Make the code run there, and fit again.",
)
LOW_Q2 = _doubt_of_band(
    "low-q2",
    Against.MET_AND_NARROW,
    "The surrogate's Q² is {q2:.3f}, below {least}.",
    "Fit it to more runs, and to any input that was left out.",
    study_remedy="Add runs, to the table or with the key design under [surrogate]. List under [[inputs]] any input "
    "that was left out.",
)
CONSTANT_OUTPUT = _doubt(
    "constant-output",
    Against.MET_AND_NARROW,
    "The output is the same in every run, {value:.10g}: the result is that constant.",
    "Check that the code reads its inputs, and that the right number is taken from its output.",
)
UNEQUAL_REPEATS = _doubt(
    "unequal-repeats",
    Against.MET_AND_NARROW,
    "Runs at the same point differ, with a deviation of {deviation:.3g}. The surrogate takes their mean, so that "
    "scatter is missing from the result.",
    "Make its cause, such as the code's seed, an input.",
)
TWIN_RUNS = _doubt(
    "twin-runs",
    Against.MET_AND_NARROW,
    "{count} of the {total} runs all but repeat another, as when a batch is listed twice, once rounded. Q² and the "
    "surrogate's error then look far better than they are.",
    "Keep one run of each pair.",
)
STORED_DOUBT = _doubt(
    "stored-doubt",
    Against.MET_AND_NARROW,
    "{text}",
    "This doubt came with the surrogate's file: mend its cause, and fit again.",
)
INPUTS_SCREENED = _warning(
    "inputs-screened",
    "Screening dropped {names}: they act as noise, and their worst laws are not sought.",
    "If one of them may matter at its extremes, raise the key keep under [screening], or remove that table.",
)
INFLUENCE_DROPPED = _doubt(
    "influence-dropped",
    Against.MET_AND_NARROW,
    "The runs show that the output depends on {names}, which the surrogate leaves out. The value then follows the "
    "runs, whatever is stated of those inputs.",
    "Raise the key keep under [screening], or remove that table.",
)
_REACH = "{name} has bounds [{lower:.6g}, {upper:.6g}] and runs in [{low:.6g}, {high:.6g}]"
_ADD_RUNS_OR_NARROW = "Add runs there. Narrow the bounds only if the input cannot go there."
BOUNDS_BEYOND_RUNS = _doubt(
    "bounds-beyond-runs",
    Against.MET,
    "The bounds reach beyond the runs, where the surrogate extrapolates: {inputs}.",
    _ADD_RUNS_OR_NARROW,
    each=_REACH,
)
FIXED_BEYOND_RUNS = _doubt(
    "fixed-beyond-runs",
    Against.BOTH,
    "An input is fixed beyond the runs, where the surrogate extrapolates: {inputs}.",
    "Check the value and its unit. If it is right, add runs there.",
    each="{name} is {value:.10g} and its runs are in [{low:.10g}, {high:.10g}]",
)
BETWEEN_TWO_LEVELS = _doubt(
    "between-two-levels",
    Against.BOTH,
    "The runs have only two values of {names}, so they show nothing of what the code does between those.",
    "Add runs between them. If such an input can take no other value, state it as a DiscreteClass.",
    study_remedy="Add runs between them. If such an input can take no other value, give values in place of bounds.",
)
DROPPED_BEYOND_RUNS = _doubt(
    "dropped-beyond-runs",
    Against.MET_AND_NARROW,
    "The bounds reach beyond the runs, where an input that screening dropped may matter: {inputs}.",
    _ADD_RUNS_OR_NARROW,
    each=_REACH,
)
LOGARITHM_OF_INPUT = _doubt(
    "logarithm-of-input",
    Against.MET_AND_NARROW,
    "The surrogate takes the logarithm of {names}, yet the bounds come far nearer to 0 than the runs.",
    _ADD_RUNS_OR_NARROW,
)
LOGARITHM_OF_OUTPUT = _doubt(
    "logarithm-of-output",
    Against.MET_AND_NARROW,
    "The surrogate takes the logarithm of the output, so it cannot tell whether the code comes near 0 or passes it, as "
    "this result asks.",
    'Add runs there, or fit with transform = "none".',
)
_UNRELIABLE = (
    "lies where the surrogate is unreliable: its error there is {error:.0%} of the output's standard deviation. The "
    "true worst case may be more extreme."
)
UNRELIABLE_AT_OPTIMUM = _doubt_of_band(
    "unreliable-at-optimum",
    Against.MET_AND_NARROW,
    f"The extremal distribution {_UNRELIABLE}",
    _ADD_RUNS,
    study_remedy=_ADD_RUNS_TO_STUDY,
)
UNRELIABLE_AT_RIVAL = _doubt_of_band(
    "unreliable-at-rival",
    Against.MET,
    f"A worse distribution that the surrogate finds plausible {_UNRELIABLE}",
    _ADD_RUNS,
    study_remedy=_ADD_RUNS_TO_STUDY,
)
FAILED_AT_OPTIMUM = _doubt(
    "failed-at-optimum",
    Against.MET_AND_NARROW,
    "The code failed where the worst case may lie: {count} run{count:s} {where}. The surrogate can only guess the "
    "output there.",
    "Make the code run there. Narrow the bounds only if the inputs cannot go there.",
)
_UNSEEN = (
    "The result rests on outputs that no run gave: the runs span [{low:.6g}, {high:.6g}], and beyond that the "
    "surrogate can only extend their trend."
)
OUTPUTS_UNSEEN = _doubt_of_band("outputs-unseen", Against.MET, _UNSEEN, _ADD_RUNS, study_remedy=_ADD_RUNS_TO_STUDY)
FORM_EXTRAPOLATED = _doubt(
    "form-extrapolated",
    Against.BOTH,
    _UNSEEN + " It has a logarithm or a linear trend, so it may overshoot there as well as fall short.",
    _ADD_RUNS,
    study_remedy=_ADD_RUNS_TO_STUDY,
)
OUTPUTS_BARELY_SEEN = _doubt_of_band(
    "outputs-barely-seen",
    Against.MET,
    "The result rests on outputs that fewer than {count} runs reached, so the surrogate may err there by more than its "
    "interval allows.",
    _ADD_RUNS,
    study_remedy=_ADD_RUNS_TO_STUDY,
)
PLATEAU = _doubt_of_band(
    "plateau",
    Against.BOTH,
    "{count} runs give exactly {value:.10g}, and the result turns on outputs near or past that plateau, which the "
    "surrogate cannot follow.",
    "Fit the quantity before it is capped, or ask about outputs further from the plateau.",
)
_FIT_SCENARIOS = (
    "Fit those runs too: move their table from scenarios to runs or, with scenarios = true, run the study again."
)
SCENARIOS_OUTSIDE = _doubt_of_band(
    "scenarios-outside",
    Against.MET_AND_NARROW,
    "The code left the surrogate's band in run{rows:s} {rows} of the deciding scenarios.",
    _FIT_SCENARIOS,
)
SCENARIOS_FAR_OUTSIDE = _doubt(
    "scenarios-far-outside",
    Against.BOTH,
    "The code is well outside the surrogate's band in run{rows:s} {rows} of the deciding scenarios.",
    f"Check that they were run on the same code, in the same units. {_FIT_SCENARIOS}",
)
SCENARIOS_FAILED = _doubt(
    "scenarios-failed",
    Against.MET_AND_NARROW,
    "The code gave no value in run{rows:s} {rows} of the deciding scenarios, where the worst case may lie.",
    "Make the code run there. In a table, fill in the rows that were run, and delete those that were not.",
)
ERROR_UNASSESSED = _doubt(
    "error-unassessed",
    Against.MET,
    "The run was stopped before the surrogate's error was fully assessed.",
    "Give it more time, with setMaximumTimeDuration.",
    study_remedy="Give it more time, with max_seconds.",
)
HIDDEN_SURROGATE = _doubt(
    "hidden-surrogate",
    Against.BOTH,
    "The model is built on a surrogate, whose error this result ignores.",
    "Fit a KrigingSurrogate to the final output and pass it directly.",
    study_remedy="Give the runs of the final output under runs, in place of python.",
)
ENRICHMENT_STOPPED = _warning(
    "enrichment-stopped",
    "Enrichment stopped early ({reason}), after {count} runs.",
    "Raise the limit of setMaximumTimeDuration, or let the stop callback go on.",
)
ADDED_RUNS_FAILED = _warning(
    "added-runs-failed",
    "{count} of the {total} added runs failed. The first: {cause}.",
    "Make the code run there, as added runs lie where the worst case may be.",
)

# Loosening what is stated.

MOVE_LEAVES_NOTHING = _warning(
    "move-leaves-nothing",
    "No distribution is left if the {fact} of {name} moves to {value:.7g}, so that move has no value ({cause}).",
    "The number is near the limit that the others allow. A shorter move may still matter: try a smaller share.",
    study_remedy="The number is near the limit that the others allow. A shorter move may still matter: try it by hand.",
)
MOVE_FAILS_MODEL = _warning(
    "move-fails-model",
    "The model fails if the {fact} of {name} moves to {value:.7g}, so that move has no value ({cause}).",
    "If the input cannot go there, nothing is amiss. A shorter move may still matter: try a smaller share.",
    study_remedy="If the input cannot go there, nothing is amiss. A shorter move may still matter: try it by hand.",
)
MOVED_PAST_RUNS = _warning(
    "moved-past-runs",
    "Some bounds were moved beyond the runs, where the surrogate extrapolates, so their effect is a guess: {facts}.",
    "If one of those bounds is in doubt, widen it, and add runs there.",
)
NOT_MOVED = _note(
    "not-moved", "The sensitivity leaves these as they were stated: {inputs}.", each="for {name}, {facts}"
)
NO_MARGIN = _note(
    "no-margin", "No margin is given, as the value with its errors already reaches the limit of {limit:.15g}."
)

# A design.

NO_DESIGN_PASSES = _warning(
    "no-design-passes",
    "No design was found that meets every requirement. The one given, {design}, is the nearest, and it fails "
    "{requirements}.",
    "Widen the ranges of the design variables, or add one.",
)
NO_DESIGN_CLEARS = _warning(
    "no-design-clears",
    "No design was found that clears every limit by more than its errors. The one given, {design}, is the nearest. Its "
    "values are within their limits, but its errors reach that of {requirements}.",
    "Widen the ranges of the design variables, or reduce the error that the verdict names.",
)
DESIGN_STOPPED = _warning(
    "design-stopped",
    "The design had not settled when the run stopped ({reason}), so a better one may well exist.",
    "Raise any limit on the run. Otherwise narrow the ranges about this design, and run it again.",
)
DESIGN_AT_END = _note(
    "design-at-end", "The design is at an end of the range of {names}, so a wider range may hold a better one."
)

# The search, and its samples.

_STOPPED = "The search stopped early ({reason}): the optimum may be far more extreme."
SEARCH_LIMITED = _shortfall(
    "search-limited",
    _STOPPED,
    "Raise the limit of setMaximumCallsNumber or setMaximumTimeDuration, or let the stop callback go on.",
    study_remedy="Raise max_calls or max_seconds, or remove them, and run the study again.",
)
SEARCH_INTERRUPTED = _shortfall("search-interrupted", _STOPPED, "Run it again, and let it finish.")
SEARCH_UNSETTLED = _shortfall(
    "search-unsettled",
    _STOPPED,
    "Run it again with other seeds, by setSeed, and keep the most extreme value.",
    study_remedy="Run it again with other values of seed, and keep the most extreme value.",
)
COPULA_ROUGH = _shortfall(
    "copula-rough",
    "The search for the worst copula may have ended far short of the optimum. It is only known to be thorough for a "
    "formula that is a sum of monotone terms or a product of positive ones, with either one known input in the group "
    "or nothing else that is random.",
    "To meet a limit, use a proved bound, or state those inputs by their moments, which is on the safe side.",
)
COPULA_COARSE = _warning(
    "copula-coarse",
    "The search for the worst copula cuts each known law into a few dozen ranges, so the optimum may be beyond the "
    "value by up to about {size:.2g}.",
    "Allow for that when you quote the value. A verdict by search already does.",
)
SAMPLE_FLAT = _shortfall(
    "sample-flat",
    "The sample saw no variation: every point gave {value:.10g}. An event too rare for it may still change the "
    "{quantity}.",
    f"Check that the model reads its inputs. {_MORE_CALLS}",
    study_remedy=f"Check that the model reads its inputs. {_MORE_CALLS_IN_STUDY}",
)
SAMPLE_UNRESOLVED = _shortfall(
    "sample-unresolved",
    "The sample cannot resolve {quantity}: it lies between {low:.10g} and {high:.10g}, and the search may have missed "
    "a rarer event.",
    f"{_MORE_CALLS} {_EXACT_GRID}",
    study_remedy=f"{_MORE_CALLS_IN_STUDY} {_EXACT_GRID_IN_STUDY}",
)
HEAVY_TAIL = _shortfall(
    "heavy-tail",
    "The output's tail is so heavy that part of the {quantity} lies beyond any sample, and it may be infinite. Its "
    "interval extrapolates that tail.",
    "With ot.TruncatedDistribution, truncate the inputs' laws at what is physically possible.",
    study_remedy="With bounds, truncate the inputs' laws at what is physically possible.",
)
SAMPLE_SURPRISED = _shortfall(
    "sample-surprised",
    "The last, largest sample of {quantity} met a rare event that the search had missed, so the optimum may be far "
    "more extreme.",
    f"Try other seeds, by setSeed. {_MORE_CALLS}",
    study_remedy=f"Try other values of seed. {_MORE_CALLS_IN_STUDY}",
)
TAILS_UNEXPLORED = _shortfall(
    "tails-unexplored",
    "The inputs' far tails, of probability {mass:.1g}, were not looked at, because {cause}.",
    "Make the model run in those tails. Truncate the laws only if the inputs cannot go there.",
)
CONSTRAINTS_SAMPLED = _doubt(
    "constraints-sampled",
    Against.BOTH,
    "A sample meets constraints on the output only roughly: {facts}. The value's interval does not allow for that, so "
    "it may be off either way.",
    _EXACT_GRID,
    study_remedy=_EXACT_GRID_IN_STUDY,
    each="{fact} is only known to lie in [{low:.6g}, {high:.6g}]",
)

# The bound.

BOUND_OF_SURROGATE = _note(
    "bound-of-surrogate",
    "The bound is the surrogate's, not the code's: it leaves out the surrogate's error.",
    "Read it with that error added, as a verdict does.",
)
BOUND_END_SAMPLED = _note(
    "bound-end-sampled",
    "The value found is sampled, so its end of the bounded interval has a risk of 1e-6 of being wrong.",
    _EXACT_GRID,
    study_remedy=_EXACT_GRID_IN_STUDY,
)
BOUND_WIDENED = _warning(
    "bound-widened",
    "The surrogate wiggles against the declaration, so the bound allows {slack:.3g} more on the output. On the "
    "surrogate, "
    "{cause}.",
    "If that is large beside the surrogate's error, run the code at those two points to check the declaration. "
    "Otherwise more runs would narrow the bound.",
)
SURROGATE_WIGGLES = _doubt(
    "surrogate-wiggles",
    Against.MET_AND_NARROW,
    "No bound is given, because the surrogate wiggles against the declaration: {cause}. The code itself need "
    "not do so.",
    "Add runs there, or declare lipschitz in place of monotonicity.",
)
RUNS_CONTRADICT = _doubt(
    "runs-contradict",
    Against.MET_AND_NARROW,
    "No bound is given. In the surrogate's own runs, {cause}.",
    "Check monotonicity and lipschitz, and those runs.",
)

# The reasons for a verdict. A report rounds the figures `value`, `attained`, `bound` and `size` as it does the answer.

NOT_RUN = _note("not-run", "The analysis was not run.")
MET_BY_RANGE = _note("met-by-range", "No value can lie {beyond} {extreme:g}.")
MET_BY_BOUND = _note("met-by-bound", "The optimum is {within} {bound}.")
MET_WITH_ERRORS = _note("met-with-errors", "The optimum is {within} {bound}, including {causes}.")
MET_BY_SEARCH = _note(
    "met-by-search",
    "{count} independent searches put the optimum {within} {bound}, including {causes}. That is evidence, not proof.",
)
VIOLATED_BY_VALUE = _note("violated-by-value", "An admissible distribution gives {attained}, {beyond} the limit.")
VIOLATED_WITH_ERRORS = _note(
    "violated-with-errors",
    "Even after allowing for {causes}, an admissible distribution gives {attained}, {beyond} the limit.",
)
ON_THE_LIMIT = _note(
    "on-the-limit", "The value found is within rounding of the limit.", "Only another limit can settle it."
)
_TENFOLD = "Ten times the budget often narrows such a gap by a third."
WITHIN_GAP = _note(
    "within-gap",
    "The limit lies between the value found, {value}, and the bound, {bound}. "
    "To meet it, the gap between them must shrink by {percent:.3g} %.",
    f"{_TENFOLD} Run a GuaranteedBoundAlgorithm with a greater setMaximumCallsNumber, which is 1e7 by default, "
    "and raise any setMaximumTimeDuration.",
    study_remedy=f"{_TENFOLD} Set bound_calls, which is 10_000_000 by default, and raise any bound_seconds.",
)
WITHIN_SAMPLING_ERROR = _note(
    "within-sampling-error",
    "The sampling error, of up to {size:.3g} at a risk of 1e-6, could take the value across the limit.",
    f"{_MORE_CALLS} {_EXACT_GRID}",
    study_remedy=f"{_MORE_CALLS_IN_STUDY} {_EXACT_GRID_IN_STUDY}",
)
WITHIN_SURROGATE_ERROR = _note(
    "within-surrogate-error",
    "The surrogate's error, of up to {size:.3g}, could take the value across the limit.",
    _ADD_RUNS,
    study_remedy=_ADD_RUNS_TO_STUDY,
)
WITHIN_ROUNDING = _note(
    "within-rounding",
    "The rounding of the moments, of up to {size:.3g}, could take the value across the limit.",
    _EXACT_MOMENTS,
    study_remedy=_EXACT_MOMENTS_IN_STUDY,
)
WITHIN_SEARCH_MARGIN = _note(
    "within-search-margin",
    "The value is too near the limit for the searches' margin, of {size:.3g}, which covers their disagreement.",
    "If they disagree, give them more starts, with getSolver().setStartsNumber. A proved bound needs no margin.",
    study_remedy="If they disagree, raise starts. A proved bound needs no margin.",
)
WITHIN_CUT_MASS = _note(
    "within-cut-mass",
    "The mass that the bounds cut from the nominal law, of up to {size:.3g}, could take the value across the limit.",
    "Widen the bounds.",
)
UNPROVED = _note("unproved", "No distribution found passes the limit, but nothing proves that none does.")
SEARCH_MAY_SETTLE = _note(
    "search-may-settle",
    "The limit would be met by search, if further searches agree with this one.",
    'If your reviewer accepts that evidence in place of a proof, call setVerdictBasis("search") before the run.',
    study_remedy='If your reviewer accepts that evidence in place of a proof, write basis = "search".',
)
BOUND_NOT_RUN = _note(
    "bound-undeclared",
    "No bound was sought.",
    "Run GuaranteedBoundAlgorithm. It reads a formula or a NumPy function. Any other model needs its monotonicity, "
    "or a Lipschitz constant, in every input.",
    study_remedy="Do not set bound = false.",
)
NO_GRAPH = _note(
    "no-graph",
    "The model cannot be read as a formula: {cause}. And nothing is declared of input{names:s} {names}. A grid alone "
    "guarantees nothing, as a narrow spike may lie between its nodes.",
    "Declare the model's true monotonicity, or a Lipschitz constant, in each input.",
    study_remedy="Give each input its true monotonicity or lipschitz.",
)
NO_BOUND_FOR_QUANTITY = _note(
    "no-bound-for-quantity",
    "A bound can only be proved for a probability, a quantile, a mean or a superquantile.",
    "If the requirement can be stated on one of those, put the limit there.",
)
NO_BOUND_FOR_TAIL = _note(
    "no-bound-for-tail",
    "No finite bound is proved, as this mean could take any value through the unbounded tail of {names}.",
    "If the input has physical bounds, truncate its law to them. Otherwise put the limit on a quantile.",
)
BOUND_OF_WIDER_SET = _note(
    "bound-of-wider-set",
    "The bound is that of a wider set, as its proof cannot use {unused}. It is still valid, but it may stay far from "
    "the value found.",
)


#: The reasons for an undecided verdict that further runs of the code may remove.
CURED_BY_RUNS = frozenset(
    {
        WITHIN_SURROGATE_ERROR,
        LOW_Q2,
        BOUNDS_BEYOND_RUNS,
        FIXED_BEYOND_RUNS,
        BETWEEN_TWO_LEVELS,
        LOGARITHM_OF_INPUT,
        LOGARITHM_OF_OUTPUT,
        UNRELIABLE_AT_OPTIMUM,
        UNRELIABLE_AT_RIVAL,
        FAILED_AT_OPTIMUM,
        OUTPUTS_UNSEEN,
        OUTPUTS_BARELY_SEEN,
        FORM_EXTRAPOLATED,
        CONSTANT_OUTPUT,
        PLATEAU,
    }
)
