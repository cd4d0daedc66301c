"""Parsing a study's TOML, with errors in place of a crash."""

import re
import tomllib
from typing import Any

#: A study needs four levels. Far more would exhaust the parser's stack, or its time.
MAXIMUM_NESTING = 32
_TEXT = re.compile(r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\#[^\n]*''', re.DOTALL)


def parse(text: str, what: str) -> dict[str, Any]:
    if _nesting(text) > MAXIMUM_NESTING:
        raise ValueError(f"{what} nests its lists, tables or dotted keys past the limit of {MAXIMUM_NESTING} levels")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{what} is not valid TOML: {error}") from None


def _nesting(text: str) -> int:
    """The most brackets that are open at once, or the most dots in one key."""
    bare = _TEXT.sub("_", text)
    depth = deepest = 0
    for bracket in re.findall(r"[][{}]", bare):
        depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
        deepest = max(deepest, depth)
    return max(deepest, *(piece.count(".") for piece in re.split(r"[][{}=,\n]", bare)))
