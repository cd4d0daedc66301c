"""Names of inputs: reading them from users' objects, and refusing two lists that disagree on their order.

Inputs meet a model by position. So a name that two lists hold at different places shows a mistake that would
otherwise give a plausible, wrong answer.
"""

import re
from collections.abc import Sequence
from typing import Any

from otcanonical.text.headers import name_and_unit

#: The form of the names that OpenTURNS makes up: a letter and the position.
_NUMBERED = re.compile(r"[Xxvy]\d+")


def column_names(table: Any) -> list[str]:
    """The names in an `ot.Sample`, or in a data frame or series such as pandas'. Empty if it has none."""
    if hasattr(table, "getDescription"):
        names = list(table.getDescription())
    else:
        names = list(table.columns) if hasattr(table, "columns") else [getattr(table, "name", None)]
    is_named = all(isinstance(name, str) and name for name in names)
    return names if is_named and names != [f"v{i}" for i in range(len(names))] else []


def entry_names(values: Any) -> list[str]:
    """The names of the entries of a series such as pandas', or of an `ot.PointWithDescription`."""
    if hasattr(values, "keys"):
        return [str(key) for key in values.keys()]  # noqa: SIM118, as a series iterates over its values
    return column_names(values) if hasattr(values, "getDescription") else []


def key(name: str) -> str:
    """A name without its case or outer spaces. X1 and x1 stay apart, as either may be made up."""
    return name if _NUMBERED.fullmatch(name) else name.strip().casefold()


def places(names: Sequence[str], others: Sequence[str]) -> list[int | None]:
    """Where each name stands among the others. Case is ignored, unless it is what tells two names apart."""
    names, others = list(names), list(others)
    if all(len(set(map(key, some))) == len(set(some)) for some in (names, others)):
        names, others = list(map(key, names)), list(map(key, others))
    return [others.index(name) if name and others.count(name) == 1 else None for name in names]


def require_same_order(first: str, first_names: Sequence[str], second: str, second_names: Sequence[str]) -> None:
    """Refuse a name that stands at another place in each list, with its unit or without.

    Made-up names count only if all are shared.
    """
    bare = places(_without_units(first_names), _without_units(second_names))
    found = [other if own is None else own for own, other in zip(places(first_names, second_names), bare, strict=True)]
    if all(place in (None, i) for i, place in enumerate(found)):
        return
    if None in found and (is_made_up(first_names) or is_made_up(second_names)):
        return
    raise ValueError(
        f"the names are in another order: {first} has ({', '.join(first_names)}) and {second} has "
        f"({', '.join(second_names)}). They are matched by position, so put them in the same order"
    )


def _without_units(names: Sequence[str]) -> list[str]:
    """What tells two names apart is no unit, as in "H (initial)" and "H (final)"."""
    bare = [name_and_unit(name)[0] for name in names]
    return [short if bare.count(short) == 1 else name for name, short in zip(names, bare, strict=True)]


def is_made_up(names: Sequence[str]) -> bool:
    return all(not name or (_NUMBERED.fullmatch(name) and name[1:] == str(i)) for i, name in enumerate(names))
