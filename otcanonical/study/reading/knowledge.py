"""The [[dependence]] and [[output_constraints]] tables of a study."""

from collections.abc import Sequence

import numpy as np
import openturns as ot

from otcanonical.algorithms.stages import Algorithm
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import Stated
from otcanonical.classes.dependence import read_group
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.output_facts import OPERATORS
from otcanonical.study.reading.section import Section


def add_dependence(inputs: AdmissibleSet, sections: Sequence[Section]) -> None:
    taken: set[int] = set()
    for section in sections:
        section.allow("inputs", "correlations", "copula", "spearman")
        section.get("inputs", list)
        key = "spearman" if "copula" in section else "correlations"
        if ("correlations" if "copula" in section else "spearman") in section:
            raise section.error('correlations go with unknown dependence, and spearman with copula = "normal"')
        with section.blamed():
            members, stated = read_group(section.texts("inputs"), _pairs(section, key), Inputs(inputs).names)
            if shared := [Inputs(inputs).names[i] for i in members if i in taken]:
                raise section.error(f"{', '.join(shared)} is in a group already; give one table with all their inputs")
            taken |= set(members)
            if section.choice("copula", ["normal"], None):
                Inputs(inputs).join(members, _normal_copula_law(inputs, members, stated))
            else:
                inputs.addDependence(members, _pairs(section, key))


def _pairs(section: Section, key: str) -> dict[tuple[int | str, int | str], Stated]:
    rows = section.rows(key, 3, '[["Q", "Ks", 0.3]]')
    if not all(isinstance(name, str) for row in rows for name in row[:2]):
        raise section.error(f"each of {key} must start with the names of two inputs, in quotes")
    pairs: dict[tuple[int | str, int | str], Stated] = {(first, second): value for first, second, value in rows}
    if len(pairs) < len(rows):
        raise section.error(f"a pair of inputs comes twice in {key}")
    return pairs


def _normal_copula_law(
    inputs: AdmissibleSet, members: list[int], stated: dict[tuple[int, int], tuple[float, float]]
) -> ot.Distribution:
    own = list(Inputs(inputs))
    if unknown := [own[i].name for i in members if not own[i].is_known]:
        raise ValueError(f"a copula needs a distribution for each of its inputs, and {', '.join(unknown)} has none")
    if not stated or any(low < high for low, high in stated.values()):
        raise ValueError("a copula needs spearman, with one number for each pair that is correlated")
    shape = np.eye(len(members))
    for (i, j), (rank, _) in stated.items():
        a, b = members.index(i), members.index(j)
        shape[a, b] = shape[b, a] = 2 * np.sin(np.pi * rank / 6)
    if np.linalg.eigvalsh(shape)[0] < 1e-9:
        raise ValueError("no normal copula has these rank correlations: their matrix is not positive definite")
    copula = ot.NormalCopula(ot.CorrelationMatrix(shape.tolist()))
    return ot.Distribution(ot.JointDistribution([inputs.getMarginal(i) for i in members], copula))


def constrain_output(algorithm: Algorithm, sections: Sequence[Section]) -> None:
    for section in sections:
        section.allow("output", "moment", "operator", "threshold", "value")
        if ("moment" in section) == ("operator" in section or "threshold" in section):
            raise section.error("give either moment, or operator and threshold")
        with section.blamed():
            if "moment" in section:
                algorithm.addOutputMoment(section.whole("moment", 1), section.get("value", object))
            else:
                event = section.choice("operator", OPERATORS), section.number("threshold")
                algorithm.addOutputProbability(*event, section.get("value", object))
