"""Imports follow the layout."""

import ast
import re
import subprocess
import sys

import otcanonical
from otcanonical.problem.functionals.base import Functional
from tests.reference import ROOT

#: A module may import from its own line and those below.
LAYERS = [
    {"__init__", "__main__"},
    {"study"},
    {"usecases"},
    {"algorithms"},
    {"assessment"},
    {"surrogate"},
    {"codes"},
    {"models"},
    {"classes", "display", "plots", "results", "runnable"},
    {"proof"},
    {"search"},
    {"problem"},
    {"moments", "expression"},
    {"kernels"},
    {"diagnostics"},
    {"arrays", "text"},
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path.name} has a relative import"
            if node.module == "otcanonical" and node.names[0].name in RANKS:
                yield from ([node.module, alias.name] for alias in node.names)
            else:
                yield node.module.split(".")


def test_imports_point_down_and_the_numerics_do_without_openturns():
    for path in (ROOT / "otcanonical").rglob("*.py"):
        rank = RANKS[path.relative_to(ROOT / "otcanonical").parts[0].removesuffix(".py")]
        for package, *rest in imports(path):
            assert package != "openturns" or rank < RANKS["proof"], path
            # A study reads the package's version from its root.
            assert package != "otcanonical" or (RANKS[rest[0]] >= rank if rest else rank <= RANKS["study"]), path


def test_a_study_is_read_then_run_then_reported():
    stages = ["reading", "running", "reporting"]
    for count, stage in enumerate(stages, 1):
        paths = (ROOT / "otcanonical" / "study" / stage).rglob("*.py")
        used = {name[2] for path in paths for name in imports(path) if name[:2] == ["otcanonical", "study"]}
        assert stage in used <= set(stages[:count])


def test_importing_the_package_loads_no_slow_library():
    loaded = subprocess.check_output([sys.executable, "-c", "import otcanonical, sys; print(*sys.modules)"], text=True)
    slow = {f"scipy.{name}" for name in ("stats", "optimize", "special", "linalg")} | {"matplotlib", "jinja2", "numba"}
    assert "otcanonical.search" in loaded and slow & set(loaded.split()) == set()


def test_nothing_switches_on_the_type_of_a_functional():
    kinds = [Functional]
    for kind in kinds:
        kinds += kind.__subclasses__()
    switch = re.compile(rf"isinstance\(.*\b({'|'.join(kind.__name__ for kind in kinds)})\b")
    assert len(kinds) > 4
    assert [path.name for path in (ROOT / "otcanonical").rglob("*.py") if switch.search(path.read_text("utf-8"))] == []


def test_no_layer_reaches_into_the_private_members_of_another():
    defined, used = {}, []
    for path in (ROOT / "otcanonical").rglob("*.py"):
        layer = path.relative_to(ROOT / "otcanonical").parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                for member in node.body:
                    targets = getattr(member, "targets", [getattr(member, "target", member)])
                    for name in (getattr(one, "id", getattr(one, "name", None)) for one in targets):
                        defined.setdefault(name, set()).add(layer)
            elif isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                if ast.unparse(node.value) in ("self", "cls", "super()"):
                    defined.setdefault(node.attr, set()).add(layer)
                elif ast.unparse(node.value) != "os" and node.attr not in ("_replace", "_asdict"):
                    used.append((layer, node.attr, f"{path.name}:{node.lineno} {ast.unparse(node)}"))
    assert len(used) > 10 and [place for layer, name, place in used if layer not in defined.get(name, ())] == []


def test_the_citation_file_has_this_version():
    assert f"\nversion: {otcanonical.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
