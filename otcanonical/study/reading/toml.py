"""Parsing a study's TOML, with errors in place of a crash."""

import re
import tomllib
from typing import Any

#: A study needs four levels. Far more would exhaust the parser's stack, or its time.
MAXIMUM_NESTING = 32
BACKSLASH = (
    "In double quotes a backslash starts an escape: write a Windows path with /, or put the text in single quotes"
)
_TEXT = re.compile(r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\#[^\n]*''', re.DOTALL)


def parse(text: str, what: str) -> dict[str, Any]:
    if _nesting(text) > MAXIMUM_NESTING:
        raise ValueError(f"{what} nests its lists, tables or dotted keys past the limit of {MAXIMUM_NESTING} levels")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{what} is not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, error: str) -> str:
    """What the line at fault most likely gets wrong."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    bare = _TEXT.sub("_", line)
    slips = {
        BACKSLASH: re.search(r'"[^"]*\\', line),
        "Write a decimal point, not a comma: 1.5": re.search(r"=\s*[+-]?\d+,\d", bare),
        "Write a digit on both sides of a point: 0.5 and 5.0": re.search(r"(?<![\w.])\.\d|\d\.(?!\d)", bare),
        "Write straight quotes, not curly ones": re.search("[“”‘’«»]", bare),
        "Write true or false in lower case": re.search(r"=\s*(True|False)", bare),
        "Write text in quotes": re.search(r"=\s*(?!true|false|inf|nan)[A-Za-z]", bare),
    }
    return next((f". {hint}" for hint, applies in slips.items() if applies), "")


def _nesting(text: str) -> int:
    """The most brackets that are open at once, or the most dots in one key."""
    bare = _TEXT.sub("_", text)
    depth = deepest = 0
    for bracket in re.findall(r"[][{}]", bare):
        depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
        deepest = max(deepest, depth)
    return max(deepest, *(piece.count(".") for piece in re.split(r"[][{}=,\n]", bare)))
