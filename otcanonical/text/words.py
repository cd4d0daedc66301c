"""Numbers among the words that a code prints. A word is a number whole, or not at all."""

import re

_LETTERED = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([+-]?\d+))?", re.ASCII)
#: Fortran drops the letter from an exponent of three digits, and Nastran from any.
_LETTERLESS = re.compile(r"([+-]?(?:\d+\.\d*|\.\d+))([+-]\d{1,3})", re.ASCII)
#: What C and Fortran libraries print for no value, or for one that overflows its field.
NO_VALUE = re.compile(r"[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?|1\.#[a-z$]+\d*(?:e[+-]\d+)?)|\*{2,}", re.I)
#: The labels of rows that sum up the others.
EXTREME_WORD = re.compile(r"min(imum)?|max(imum)?|peak", re.I)
SUMMARY_WORD = re.compile(
    rf"{EXTREME_WORD.pattern}|mean|av[eg](rage)?|moy(enne)?|std(dev)?|rms|sum|somme|(sub)?totals?", re.I
)
_NUMERALS = re.compile(rf"(?:[\d.+*-]|(?<=[\d.])[eEdDqQ]|{NO_VALUE.pattern})+", re.I)
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d[-.]\d\d[-.]\d{4}")
_PUNCTUATION = re.compile(r"""[;)\]}"'<|&]|,(?!\d)|[.:!]$""")


def number(word: str) -> float | None:
    """The value of a word that is one number in a form of C or Fortran."""
    match = _LETTERED.fullmatch(word) or _LETTERLESS.fullmatch(word)
    if not match:
        return None
    if match.re is _LETTERLESS and len(match[2]) == 4:
        # Only engineering notation has such an exponent after several whole digits: 12.500-131 is two fields.
        whole_digits = len(match[1].lstrip("+-").partition(".")[0])
        if abs(int(match[2])) < 100 or (whole_digits > 1 and int(match[2]) % 3):
            return None
    return float(f"{match[1]}e{match[2] or 0}")


def is_numeric(word: str) -> bool:
    """Whether a word stands where a number does, even if it is garbled or has no value."""
    return bool(_NUMERALS.fullmatch(word) and word.strip("+-.") and word != "*" and not _DATE.fullmatch(word))


def require_ungrouped(text: str) -> None:
    """Refuse a text that starts with digits in groups of three, as 1 200 or 1'200, of which the first may be read."""
    if re.match(r"\s*[+-]?[1-9]\d{0,2}([ \u00a0\u202f\u2009'’]\d{3})+(?!\d)", text):
        raise ValueError(
            f"{text.strip()[:40]!r} may be one number or two; have the code group no digits, or use a pattern that "
            "goes on past the value"
        )


def leading_number(text: str) -> float:
    """The number that a text starts with. Punctuation may follow it, but no letter, sign or digit."""
    word, following = [*re.sub(r"^\s*([+-]) +", r"\1", text).split(maxsplit=1), "", ""][:2]
    # After a point or an exponent a comma parts two numbers, save in 1.234,5.
    if re.match(r"[+-]?\d+,\d|[+-]?[1-9]\d{0,2}(\.\d{3})+,\d+(?![\d.])", word):
        raise ValueError(f"{word[:40]!r} has a comma; have the code write a point")
    value = number(_PUNCTUATION.split(word.partition(",")[0])[0])
    if value is None:
        has_unit = re.fullmatch(r"[+-]?[\d.]+([eE][+-]?\d+)?[^\d#*.+-]+\d?", word)
        raise ValueError(f"{word[:40]!r} is no number" + "; if it ends with a unit, use a pattern" * bool(has_unit))
    if re.match(r"[eEdD][+-]\d|[x×*·] ?10", following):
        raise ValueError(f"{word!r} has its exponent apart, in {following[:20]!r}")
    return value


def require_apart(words: list[str], last: int, is_counted: bool) -> None:
    """Refuse a line in which fields have run together, up to word `last`. `is_counted` says that none is missing."""
    has_fixed_point = any(re.fullmatch(r"[+-]?\d*\.\d+", word) for word in words)
    for word in words[: last + 1]:
        is_garbled = is_numeric(word) and number(word) is None and not NO_VALUE.fullmatch(word)
        # Beside fixed-point fields, 1.000-131 is likelier two of them than one with an exponent.
        is_doubtful = "**" in word or (has_fixed_point and bool(_LETTERLESS.fullmatch(word)))
        if is_garbled or (is_doubtful and not is_counted):
            raise ValueError(f"fields have run together or overflowed in {word[:40]!r}; have the code write wider ones")


def stands_alone(text: str, start: int, end: int) -> bool:
    """Whether text[start:end] is all of a number, and not a part cut from a longer one."""
    before, after = text[max(start - 3, 0) : start], text[end : end + 3]
    has_point = "." in text[start:end]
    if re.search(r"(\d|\d\.|[\d.][eEdD][+-]?)\Z", before) or (before[-1:] in ("-", ".") and before):
        return False
    if not has_point and (re.search(r"\d,\Z", before) or re.match(r",\d", after)):
        return False
    return not re.match(r"\d|\.[\d#]|[#*]|\.?[eEdDqQ][+-]?\d|\.?[+-]\d", after)
