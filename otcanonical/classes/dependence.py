"""Groups of inputs that may depend on each other: checking what users state of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

from otcanonical.classes import checks
from otcanonical.classes.arguments import Stated
from otcanonical.classes.known import Known
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.names import places
from otcanonical.problem.blocks import Block, Correlation, mean_and_deviation
from otcanonical.problem.correlations import UnmetCorrelation, rested
from otcanonical.problem.coupled import CoupledBlock

#: The constraints of a group, which are one less than the points of its optimum. A sample indexes those by one byte.
MAXIMUM_CONSTRAINTS = 120

#: By pairs of inputs, each an index or a name.
Correlations = Mapping[tuple[int | str, int | str], Stated]


@dataclass(frozen=True)
class Group:
    """The correlations are by the inputs' places in the model."""

    block: Block
    correlations: dict[tuple[int, int], tuple[float, float]]

    @staticmethod
    def of(
        inputs: Sequence[int],
        correlations: dict[tuple[int, int], tuple[float, float]],
        marginals: Sequence[Marginal],
        names: Sequence[str],
    ) -> "Group":
        inputs = sorted(inputs)
        label = f"the group of {', '.join(names[i] for i in inputs)}"
        known = {i: marginals[i]._set for i in inputs if marginals[i]._set.spread}
        for i in known:
            _require_one_law(marginals[i], f"{label}: unknown dependence does not go with {names[i]}")
        for (i, j), ends in correlations.items():
            what = f"the correlation of {names[i]} and {names[j]}"
            if i in known or j in known:
                raise ValueError(
                    f"{what} cannot be stated, as the law of {names[i if i in known else j]} is known and its copula "
                    "is not. Leave the correlation out, which is safe, or state both inputs by their moments"
                )
            _require_linear(what, ends, {names[k]: marginals[k] for k in (i, j)})
        others = [i for i in inputs if i not in known]
        if not known:
            return Group(_block_of(others, correlations, marginals, names, label), correlations)
        rest = _block_of(others, correlations, marginals, names, label) if others else None
        return Group(CoupledBlock(known, rest), correlations)

    def describe(self, names: Sequence[str]) -> str:
        stated = [
            f"{checks.interval_text(ends)} for {names[i]} and {names[j]}" for (i, j), ends in self.correlations.items()
        ]
        text = f"{', '.join(names[i] for i in self.block.inputs)} may depend on each other in any way"
        return text + f" that has the correlation{'s' * (len(stated) > 1)} {'; '.join(stated)}" * bool(stated)


def _require_one_law(marginal: Marginal, refusal: str) -> None:
    if not isinstance(marginal, Known):
        raise ValueError(f"{refusal}, which is unimodal or contaminated. State it by moments or quantiles")
    if marginal.is_joined:
        raise ValueError(f"{refusal}, whose joint law with other inputs is known. Give their marginal laws alone")


def _block_of(
    inputs: Sequence[int],
    correlations: dict[tuple[int, int], tuple[float, float]],
    marginals: Sequence[Marginal],
    names: Sequence[str],
    label: str,
) -> Block:
    """That of inputs with finitely many constraints."""
    own = [Correlation(inputs.index(i), inputs.index(j), *ends) for (i, j), ends in correlations.items()]
    block = Block(inputs, [marginals[i]._set for i in inputs], own)
    if block.size - 1 > MAXIMUM_CONSTRAINTS:
        raise ValueError(
            f"{label} has {block.size - 1} moments, quantiles and correlations, past the limit of "
            f"{MAXIMUM_CONSTRAINTS}; give fewer, or split the group"
        )
    try:
        return rested(block)
    except UnmetCorrelation as error:
        (i, j), ends = list(correlations.items())[error.index]
        earlier = ", ".join(f"{names[a]} and {names[b]}" for a, b in list(correlations)[: error.index])
        raise ValueError(
            f"{label}: no joint distribution was found in which the correlation of {names[i]} and {names[j]} is "
            f"{checks.interval_text(ends)}. Given the "
            f"classes{f' and the correlations of {earlier}' * bool(earlier)}, "
            f"it can range over about [{error.low:.4f}, {error.high:.4f}]; give an interval that reaches inside "
            "that"
        ) from None


def _require_linear(what: str, ends: tuple[float, float], pair: dict[str, Marginal]) -> None:
    """A correlation is linear only if its means and deviations are fixed. One of 0 needs only the means."""
    needed = 1 if ends == (0.0, 0.0) else 2
    for name, marginal in pair.items():
        if marginal._set.shared_moments < needed:
            raise ValueError(
                f"{what} needs an exact mean{' and standard deviation' * (needed > 1)} for {name}; "
                "state them, or leave the correlation out, which is safe"
            )
        if marginal._set.is_single and not mean_and_deviation(marginal._set)[1]:
            raise ValueError(f"{what} has no meaning, as {name} is constant; leave it out")


def input_index(given: int | str, names: Sequence[str]) -> int:
    if isinstance(given, str) and (place := places([given], names)[0]) is not None:
        return place
    if isinstance(given, Integral) and not isinstance(given, bool) and 0 <= given < len(names):
        return int(given)
    raise ValueError(
        f"{given!r} is no input; give an index from 0 to {len(names) - 1}, or one of the names {', '.join(names)}"
    )


def read_group(
    inputs: Iterable[int | str], correlations: Correlations | None, names: Sequence[str]
) -> tuple[list[int], dict[tuple[int, int], tuple[float, float]]]:
    """A user's inputs and correlations, by places in the model."""
    if isinstance(inputs, str) or not (hasattr(inputs, "__len__") or isinstance(inputs, Iterable)):
        raise ValueError(f"the inputs of a group must be a list of indices or names, not {inputs!r}")
    members = [input_index(one, names) for one in inputs]
    if len(set(members)) < max(len(members), 2):
        raise ValueError(f"a group needs two inputs or more, each once; got {[names[i] for i in members]}")
    if not (correlations is None or isinstance(correlations, Mapping)):
        raise ValueError(f"the correlations must be a dict such as {{(0, 1): 0.5}}, not {type(correlations).__name__}")
    found: dict[tuple[int, int], tuple[float, float]] = {}
    for pair, value in (correlations or {}).items():
        own = sorted(input_index(one, names) for one in pair) if isinstance(pair, tuple) else []
        if len(own) != 2 or own[0] == own[1] or not set(own) <= set(members):
            raise ValueError(
                f"a correlation is between two inputs of its group, by their names or their places in the model: "
                f"{', '.join(f'{names[i]} ({i})' for i in members)}; got {pair!r}"
            )
        what = f"the correlation of {names[own[0]]} and {names[own[1]]}"
        low, high = checks.interval(value, what)
        if not (-1 <= low < 1 and -1 < high <= 1):
            raise ValueError(
                f"{what} must lie strictly between -1 and 1, or be an interval within them; got {value!r}. "
                "If one input fixes the other, write that in the model"
            )
        if found.setdefault((own[0], own[1]), (low, high)) != (low, high):
            raise ValueError(f"{what} is given twice, with different values")
    return members, found
