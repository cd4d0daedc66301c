"""A model given as a formula."""

import re
from collections.abc import Sequence

import openturns as ot

from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.issuing import issue
from otcanonical.expression.graph import Builder, Refusal
from otcanonical.expression.parser import Mistake, parse
from otcanonical.expression.terms import inputs_of

#: Signs that come with a formula copied from a document.
_TYPESET = str.maketrans("−–×·\u00a0", "--** ")


def names_in(formula: str, names: Sequence[str]) -> list[str]:
    """Those of the names that the formula uses."""
    symbols, text = _with_symbols(formula, names)
    return [name for name in names if symbols[name] in re.sub(r"(#|//).*", "", text)]


def _with_symbols(formula: str, names: Sequence[str]) -> tuple[dict[str, str], str]:
    """A stand-in for each name, as OpenTURNS reserves many; and the formula in those."""
    symbols = {name: f"input_{i}_" for i, name in enumerate(names)}
    pattern = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    # Before a bracket, a plain name is a function: min(min, 2) calls it on the input of the same name.
    text = re.sub(rf"(?<![\w.])(?![a-z]\w*\s*\()({pattern})(?!\w)", lambda match: symbols[match[0]], formula)
    return symbols, re.sub(rf"(?<![\w.])(?=\w*\s*\()({pattern})(?<=\W)", lambda match: symbols[match[0]], text)


def formula_function(formula: str, names: Sequence[str], probe: Sequence[float]) -> ot.Function:
    """The formula as a function, tried at one point."""
    symbols, text = _with_symbols(formula, names)
    text = text.translate(_TYPESET)
    if odd := re.search(r"^(?:(?!#|//).)*?([^\0-\x7f]+)", text, re.MULTILINE):
        raise ValueError(f"the formula holds {odd[1]!r}, which is neither an operator nor an input: {', '.join(names)}")

    def spelled(message: str) -> str:
        return re.sub(r"input_(\d+)_", lambda match: names[int(match[1])], message)

    def built(expression: str) -> ot.Function:
        function = ot.SymbolicFunction(list(symbols.values()), [expression])
        try:
            function(list(probe))
        except (TypeError, RuntimeError) as error:
            if "NotDefinedException" not in str(error):
                raise ValueError(spelled(str(error))) from None
        return function

    for comment in re.findall(r"^[^#\n]*?//(.*)", text, re.MULTILINE):
        try:
            built(re.split(r"[),]", comment)[0] if comment.count(")") > comment.count("(") else comment)
        except ValueError:
            issue([catalogue.SLASHES_IN_FORMULA(comment=spelled(comment))])
        else:
            raise ValueError("in a formula // starts a comment; write / to divide, floor(a / b), or # for a comment")
    try:
        function = built(re.sub(r"(#|//).*", "", text))
    except ValueError as error:
        hints = "; a power is written ^" * ("**" in text) + "; write decimal points" * bool(re.search(r"\d,\d", text))
        raise ValueError(f"the formula cannot be read with the inputs {', '.join(names)}{hints}: {error}") from None
    try:
        parse(text, dict(zip(symbols.values(), inputs_of(Builder(len(names)), len(names)), strict=True)))
    except Mistake as mistake:
        raise ValueError(f"the formula cannot be meant: {spelled(str(mistake))}") from None
    except Refusal:
        pass  # It can still be searched.
    return function
