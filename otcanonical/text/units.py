"""Units as people write them. None is ever converted."""

import re
import unicodedata

_PREFIXED = "m|g|s|A|K|mol|Hz|N|Pa|J|W|Wh|V|F|Ω|ohm|S|T|H|L|l|t|bar|rad|eV|Bq|Gy|Sv"
_OTHERS = (
    "%|‰|°|°?[CF]|deg ?[CFK]?|h|hr|min|d|days?|yr|years?|ppm|ppb|rpm|dB|atm|bar[ag]|[pk]si|in|ft|lbf?|kips?|cfs|kts?"
)
_SYMBOL = rf"(?:[GMkhdcmμunp]?(?:{_PREFIXED})|{_OTHERS})(?:\^?-?\d|\^\(\d/\d\))?"
_UNIT = re.compile(rf"-|(?:1/)?{_SYMBOL}(?:[/.*· ]\(?{_SYMBOL}\)?)*")


def is_unit(text: str) -> bool:
    """Whether a text is made of the symbols of common units. Many true units are not."""
    return bool(_UNIT.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-")))


def without_brackets(text: str) -> str:
    return re.sub(r"^[\[(](.*)[\])]$", r"\1", text)


def differ(first: str, second: str) -> bool:
    """Whether two units are both given, and are not spelled alike."""
    return bool(first and second and _plain(first) != _plain(second))


def _plain(unit: str) -> str:
    text = re.sub(r"[\s^*·]", "", unicodedata.normalize("NFKC", unit))
    text = re.sub(r"(°|deg)(?=[CFK])", "", text)
    return "1" if text in ("-", "–", "−") else text
