"""What a result rests on, in sentences that a reviewer can check one by one."""

from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.surrogate.runs import Runs

SAMPLE_MISSES_NOTHING = "The sample missed no narrow region that would change the value."
SEARCH_MISSES_NOTHING = "Where a limit is met by search, the search found the optimum. Nothing proves that."


def independence(inputs: AdmissibleSet) -> str:
    if not (stated := Inputs(inputs).describe_dependence()):
        return "The inputs are independent."
    is_whole = any(len(group.block.inputs) == inputs.getDimension() for group in Inputs(inputs).groups)
    return f"{stated[0]}." if is_whole else f"The inputs are independent, save that {', and that '.join(stated)}."


def input_assumptions(inputs: AdmissibleSet) -> list[str]:
    named = list(Inputs(inputs))
    fixed = [f"{one.name} = {one.fixed_value:.15g}" for one in named if one.fixed_value is not None]
    known = [one.name for one in named if one.is_known and one.fixed_value is None]
    classes = [(one.name, one.set) for one in named if not one.is_known]
    bounds = [f"{name} in [{one.lower:.15g}, {one.upper:.15g}]" for name, one in classes]
    single = [name for name, one in classes if one.is_single and not one.spread]
    lines = {
        independence(inputs): len(named) - len(fixed) > 1,
        f"These inputs are fixed, with no scatter: {', '.join(fixed)}.": fixed,
        f"The bounds hold, and so does all else that is stated of these inputs: {', '.join(bounds)}.": bounds,
        f"The laws of these inputs are known exactly: {', '.join(known)}.": known,
        f"The moments of these inputs leave a single distribution: {', '.join(single)}.": single,
    }
    estimated = [f"The moments of {one.name} are estimated from {one.estimation}." for one in named if one.estimation]
    return [text for text, applies in lines.items() if applies] + estimated


def surrogate_assumptions(runs: Runs, transform: str, label: str) -> list[str]:
    """`label` names the output, where there are several."""
    of, failed = f" of {label}" if label else "", len(runs.failures)
    lines = {
        f"The code stays within the error band of a surrogate{of} fitted to {len(runs.y)} runs.": True,
        f"The trend that fits the runs{of} goes on up to the bounds: {transform}.": transform,
        f"The code would also stay within that band where its runs{of} failed ({failed}).": failed,
        f"The inputs that screening dropped act as noise, as in the runs: {', '.join(runs.dropped)}.": runs.dropped,
    }
    return [text for text, applies in lines.items() if applies]
