"""Reading a formula in the syntax of OpenTURNS' symbolic functions, which is that of the ExprTk library."""

import inspect
import math
import re
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from otcanonical.expression import terms
from otcanonical.expression.graph import Refusal
from otcanonical.expression.terms import FUNCTIONS, Value

#: The parser calls itself a few times for each level of nesting, and Python allows 1,000 calls.
LONGEST_FORMULA, DEEPEST_NESTING = 100_000, 100
_TOKEN = re.compile(
    r"\s+|(?:#|//)[^\n]*|/\*.*?(?:\*/|\Z)|((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|\w+|[-+*/%:<>=!]=|<>|.)",
    re.S | re.ASCII,
)
_CONSTANTS = {"pi_": math.pi, "e_": math.e, "true": 1.0, "false": 0.0}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
#: Each binary operator's precedence and function.
_COMPARISON, _SIGN = 3, 6
_OPERATORS: dict[str, tuple[int, Callable[..., Any]]] = {
    **dict.fromkeys(("or", "|"), (1, FUNCTIONS["logical_or"])),
    "xor": (1, FUNCTIONS["logical_xor"]),
    **dict.fromkeys(("and", "&"), (2, FUNCTIONS["logical_and"])),
    "<": (_COMPARISON, terms.less),
    "<=": (_COMPARISON, terms.at_most),
    ">": (_COMPARISON, FUNCTIONS["greater"]),
    ">=": (_COMPARISON, FUNCTIONS["greater_equal"]),
    **dict.fromkeys(("=", "=="), (_COMPARISON, FUNCTIONS["equal"])),
    **dict.fromkeys(("!=", "<>"), (_COMPARISON, FUNCTIONS["not_equal"])),
    "+": (4, terms.add),
    "-": (4, terms.subtract),
    "*": (5, terms.multiply),
    "/": (5, terms.divide),
    "%": (5, FUNCTIONS["fmod"]),
    "^": (_SIGN, terms.power),
}
_ASSIGNMENTS = (":=", "+=", "-=", "*=", "/=", "%=")
_ONE_ARGUMENT = (
    "sin cos tan sinh cosh tanh exp expm1 log log1p log2 log10 sqrt cbrt erf erfc floor ceil trunc rint round"
)
_UNARY = {
    **{name: FUNCTIONS[name] for name in (*_ONE_ARGUMENT.split(), "sign", "deg2rad", "rad2deg")},
    **{f"a{name}": FUNCTIONS[f"arc{name}"] for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "abs": FUNCTIONS["absolute"],
    "ln": FUNCTIONS["log"],
    "sgn": FUNCTIONS["sign"],
    "ncdf": FUNCTIONS["ndtr"],
    "not": terms.untruth,
    "frac": lambda a: terms.subtract(a, FUNCTIONS["trunc"](a)),
    "sec": lambda a: terms.divide(1.0, FUNCTIONS["cos"](a)),
    "csc": lambda a: terms.divide(1.0, FUNCTIONS["sin"](a)),
    **dict.fromkeys(("cot", "cotan"), lambda a: terms.divide(FUNCTIONS["cos"](a), FUNCTIONS["sin"](a))),
}
_CALLS: dict[str, Callable[..., Any]] = {
    **{name: partial(lambda function, a: function(a), function) for name, function in _UNARY.items()},
    "pow": terms.power,
    "hypot": FUNCTIONS["hypot"],
    "atan2": FUNCTIONS["arctan2"],
    "logn": lambda a, base: terms.divide(FUNCTIONS["log"](a), FUNCTIONS["log"](base)),
    "clamp": lambda low, a, high: terms.choice(
        terms.less(high, low), terms.choice(terms.less(a, low), low, high), FUNCTIONS["clip"](a, low, high)
    ),
    "inrange": lambda low, a, high: terms.minimum(terms.at_most(low, a), terms.at_most(a, high)),
    "sum": terms.total,
    "avg": lambda *values: terms.divide(terms.total(*values), float(len(values))),
    "mul": lambda *values: reduce(terms.multiply, values),
    "min": lambda *values: reduce(terms.minimum, values),
    "max": lambda *values: reduce(terms.greatest, values),
}


class Mistake(ValueError):
    """OpenTURNS takes the formula, but not as its writer meant."""


def parse(text: str, variables: dict[str, Value], outputs: Sequence[str] = ()) -> list[Value]:
    """The formula's value or, if it assigns some `outputs`, theirs."""
    if len(text) > LONGEST_FORMULA:
        raise Refusal(f"its formula has more than {LONGEST_FORMULA:,} characters")
    parser = _Parser(text, dict.fromkeys(outputs, math.nan) | variables)
    value = parser.statements("", is_value_used=not outputs)
    if parser.unknown:
        raise Refusal(f"its formula calls {parser.unknown[0]}")
    return [parser.variables[name] for name in outputs] or [value]


class _Parser:
    """By recursive descent. Both sides of a condition are read, and each variable then takes a choice between them."""

    def __init__(self, text: str, variables: dict[str, Value]) -> None:
        self._text, self._matches = text, [match for match in _TOKEN.finditer(text) if match[1]]
        self._tokens, self._place, self._depth = [*(match[1] for match in self._matches), "", ""], 0, 0
        self.variables = variables
        #: The functions that a graph cannot hold. They are refused at the end, so that a mistake after them is seen.
        self.unknown: list[str] = []
        #: The tokens from which and to which the last comparison by a lone = ran.
        self._equation = (-1, -1)
        #: The last token of the last assignment.
        self._assigned_at = -1

    def statements(self, closing: str, is_value_used: bool = True) -> Value:
        value: Value = math.nan
        while not self._takes(closing):
            if self._takes(";"):
                continue
            start, value = self._place, self._expression()
            ends_with_block = self._tokens[self._place - 1] in ("}", ";")
            is_equation = self._equation == (start, self._place) or (
                self._equation[1] == self._place - 1 and self._tokens[self._place - 1] == "}"
            )
            if not (self._takes(";") or ends_with_block or self._next == closing):
                raise self._unexpected()
            if is_equation and not (self._next == closing and is_value_used):
                raise Mistake(
                    f"in {self._quoted(self._equation)}, = compares, and its result is thrown away; write := to assign"
                )
        return value

    def _expression(self) -> Value:
        if self._next == "var" or self._tokens[self._place + 1] in _ASSIGNMENTS:
            return self._assignment()
        value = self._operation(1)
        if self._takes("?"):
            return self._either(value, self._expression, lambda: self._after(":", self._expression))
        return value

    def _assignment(self) -> Value:
        start, is_new = self._place, self._takes("var")
        name = self._next
        if not (name.isidentifier() and (is_new or name in self.variables)):
            raise self._unexpected()
        self._place += 1
        operator, earlier = self._next, self.variables.get(name, 0.0)
        value = self._nested(lambda: self._after(operator, self._expression)) if operator in _ASSIGNMENTS else 0.0
        is_update = operator in _ASSIGNMENTS[1:]
        if is_update:
            self._require_no_assignment(start)
        self._assigned_at = self._place - 1
        self.variables[name] = _OPERATORS[operator[0]][1](earlier, value) if is_update else value
        return self.variables[name]

    def _operation(self, least: int) -> Value:
        """With the operators of this precedence or higher."""
        start, value, has_compared = self._place, self._nested(self._operand), False
        while self._next in _OPERATORS and _OPERATORS[self._next][0] >= least:
            operator, (precedence, function) = self._next, _OPERATORS[self._next]
            self._place += 1
            # A power groups to the right.
            value = function(value, self._nested(partial(self._operation, precedence + (operator != "^"))))
            self._require_no_assignment(start)
            if precedence == _COMPARISON and has_compared:
                raise Mistake(
                    f"{self._quoted((start, self._place))} compares the 0 or 1 of its first comparison; "
                    "for a range, write (a < x and x < b)"
                )
            has_compared = precedence == _COMPARISON
            self._equation = (start, self._place) if operator == "=" else self._equation
        return value

    def _operand(self) -> Value:
        token = self._next
        if not token:
            raise self._unexpected()
        self._place += 1
        if token in ("+", "-"):
            value = self._operation(_SIGN)
            return terms.negate(value) if token == "-" else value
        if token in _BRACKETS:
            return self.statements(_BRACKETS[token])
        if re.match(r"\.?\d", token, re.ASCII):
            return float(token)
        if token == "if":
            return self._if()
        if token in self.variables or token in _CONSTANTS:
            return self.variables[token] if token in self.variables else _CONSTANTS[token]
        if token.isidentifier() and token not in ("for", "while") and self._takes("("):
            return self._call(token)
        self._place -= 1
        raise self._unexpected()

    def _call(self, name: str) -> Value:
        arguments = [self._expression()]
        while not self._takes(")"):
            arguments.append(self._after(",", self._expression))
        try:
            inspect.signature(_CALLS[name]).bind(*arguments)
        except (KeyError, TypeError):
            self.unknown.append(name)
            return arguments[0]
        return _CALLS[name](*arguments)

    def _if(self) -> Value:
        condition = self._after("(", self._expression)
        if self._takes(","):
            value = self._either(condition, self._expression, lambda: self._after(",", self._expression))
            return self._after(")", lambda: value)

        def otherwise() -> Value:
            self._place += self._tokens[self._place : self._place + 2] == [";", "else"]
            return self._branch() if self._takes("else") else math.nan

        return self._either(condition, lambda: self._after(")", self._branch), otherwise)

    def _branch(self) -> Value:
        return self._operand() if self._next == "{" else self._expression()

    def _either(self, condition: Value, first: Callable[[], Value], second: Callable[[], Value]) -> Value:
        before = dict(self.variables)
        if_true, after_first = self._nested(first), self.variables
        self.variables = before
        if_false = self._nested(second)
        for name in after_first.keys() & self.variables.keys():
            self.variables[name] = terms.choice(condition, after_first[name], self.variables[name])
        return terms.choice(condition, if_true, if_false)

    def _require_no_assignment(self, start: int) -> None:
        """Whether one within an operand counts, and when, is up to ExprTk's optimiser."""
        if self._assigned_at >= start:
            raise Refusal("its formula assigns within an operand")

    def _nested(self, read: Callable[[], Value]) -> Value:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise Refusal(f"its formula has more than {DEEPEST_NESTING} levels of nesting")
        value = read()
        self._depth -= 1
        return value

    @property
    def _next(self) -> str:
        return self._tokens[min(self._place, len(self._matches))]

    def _takes(self, token: str) -> bool:
        is_next = self._next == token
        self._place += is_next and bool(token)
        return is_next

    def _after(self, token: str, read: Callable[[], Value]) -> Value:
        if not self._takes(token):
            raise self._unexpected()
        return read()

    def _quoted(self, tokens: tuple[int, int]) -> str:
        return repr(self._text[self._matches[tokens[0]].start() : self._matches[tokens[1] - 1].end()][:80])

    def _unexpected(self) -> Refusal:
        return Refusal(f"its formula has {self._next[:40]!r}" if self._next else "its formula ends too soon")
