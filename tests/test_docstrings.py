"""Every public callable documents its parameters and its return, and the reference lists every public name."""

import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any

import pytest

import otcanonical as otc
from otcanonical import usecases
from tests.reference import ROOT

PUBLIC = {name: getattr(module, name) for module in (otc, usecases) for name in module.__all__}


def entries(docstring: str, section: str) -> dict[str, str]:
    """A numpydoc section, from the first line of each entry to its description."""
    found = re.search(rf"^{section}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", docstring, re.DOTALL | re.MULTILINE)
    pairs = re.findall(r"^(\S.*)((?:\n +\S.*)*)", found[1] if found else "", re.MULTILINE)
    return {head: text.strip() for head, text in pairs}


def faults(thing: Callable[..., Any], docstring: str | None) -> list[str]:
    """How a docstring departs from the signature of a function, or of a class's constructor."""
    if not docstring:
        return ["no docstring"]
    docstring, signature = inspect.cleandoc(docstring), inspect.signature(thing)
    parameters, returns = entries(docstring, "Parameters"), entries(docstring, "Returns")
    actual = [name for name in signature.parameters if name != "self"]
    described = [name.lstrip("*") for head in parameters for name in head.split(" : ")[0].split(", ")]
    found = [f"describes {described} but takes {actual}"] * (described != actual)
    found += [f"{head} has no type" for head in parameters if " : " not in head and not head.startswith("*")]
    found += [f"{head} has no description" for head, text in (parameters | returns).items() if not text]
    has_value = not inspect.isclass(thing) and signature.return_annotation is not None
    return found + [f"{'lacks' if has_value else 'needs no'} Returns"] * (has_value != bool(returns))


def methods(kind: type) -> Iterator[tuple[str, Callable[..., Any]]]:
    """Its public methods, inherited ones too, save those that OpenTURNS and Python define."""
    for name, method in inspect.getmembers(kind, inspect.isroutine):
        is_ours = getattr(method, "__module__", "") and method.__module__.startswith("otcanonical")
        if is_ours and (name == "__call__" or not name.startswith("_")):
            yield name, method


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_its_parameters_and_returns(name: str) -> None:
    thing = PUBLIC[name]
    # Only algorithms build results, so their constructors are not public.
    found = {} if name.endswith("Result") else {name: faults(thing, thing.__doc__)}
    if inspect.isclass(thing):
        found |= {own: faults(method, method.__doc__) for own, method in methods(thing)}
    assert found and {where: texts for where, texts in found.items() if texts} == {}


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("x : float\n    A number.\n", "", "describes [] but takes ['x']"),
        ("x : float", "x, y : float", "describes ['x', 'y'] but takes ['x']"),
        ("x : float", "x", "x has no type"),
        ("    A number.\n", "", "x : float has no description"),
        ("    Twice that.\n", "", "float has no description"),
        ("Returns", "Notes", "lacks Returns"),
    ],
)
def test_a_faulty_docstring_is_noticed(old: str, new: str, fault: str) -> None:
    def double(x: float) -> float:
        return 2 * x

    sound = "Double.\n\nParameters\n----------\nx : float\n    A number.\n\nReturns\n-------\nfloat\n    Twice that.\n"
    assert faults(double, sound) == [] and faults(double, sound.replace(old, new)) == [fault]


def test_every_public_name_has_an_example() -> None:
    assert [name for name, thing in PUBLIC.items() if ">>>" not in thing.__doc__] == []


def test_the_reference_lists_each_public_name_once() -> None:
    listed = re.findall(r"^   (\w+)$", (ROOT / "docs" / "reference.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(PUBLIC)
