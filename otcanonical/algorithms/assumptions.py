"""What a result rests on, in sentences that a reviewer can check one by one."""

from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.surrogate.runs import Runs


def input_assumptions(inputs: AdmissibleSet) -> list[str]:
    named = list(Inputs(inputs))
    known = [one.name for one in named if one.is_known]
    classes = [(one.name, one.block) for one in named if not one.is_known]
    bounds = [f"{name} in [{one.lower:.15g}, {one.upper:.15g}]" for name, one in classes]
    single = [name for name, one in classes if one.is_single and not one.spread]
    lines = {
        "The inputs are independent.": len(named) > 1,
        f"The bounds hold, and so does all else that is stated of these inputs: {', '.join(bounds)}.": bounds,
        f"The laws of these inputs are known exactly: {', '.join(known)}.": known,
        f"The moments of these inputs leave a single distribution: {', '.join(single)}.": single,
    }
    estimated = [f"The moments of {one.name} are estimated from {one.estimation}." for one in named if one.estimation]
    return [text for text, applies in lines.items() if applies] + estimated


def surrogate_assumptions(runs: Runs) -> list[str]:
    lines = {
        f"The code stays within the error band of a surrogate fitted to {len(runs.y)} runs.": True,
        f"The code would also stay within that band where its runs failed ({len(runs.failures)}).": len(runs.failures),
        f"The inputs that screening dropped act as noise, as in the runs: {', '.join(runs.dropped)}.": runs.dropped,
    }
    return [text for text, applies in lines.items() if applies]
