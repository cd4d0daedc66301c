"""Text that can be printed on Windows, where redirected output has a legacy code page such as Windows-1252."""

import sys

_SIGNS = str.maketrans({"≥": ">=", "≤": "<="})


def with_plain_signs(text: str) -> str:
    """Without those of our own signs that Windows-1252 lacks."""
    return text.translate(_SIGNS)


def printable(text: str) -> str:
    """Whatever else standard output cannot encode, such as a Greek name, is written as an escape."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return with_plain_signs(text).encode(encoding, "backslashreplace").decode(encoding)
