"""Sphinx settings for `make docs`. Neither the build nor its pages use the network."""

import inspect
import shutil
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import otcanonical
from otcanonical import usecases

HERE = Path(__file__).parent
PUBLIC = {name: getattr(module, name) for module in (otcanonical, usecases) for name in module.__all__}


def own_methods(kind: type) -> list[str]:
    """A public class's methods, inherited ones too, save OpenTURNS' own and the aliases that only refuse."""
    return [
        own
        for own, method in inspect.getmembers(kind, inspect.isroutine)
        if (getattr(method, "__module__", None) or "").startswith("otcanonical")
        and method.__name__ == own
        and (own == "__call__" or not own.startswith("_"))
    ]


project = "otcanonical"
release = otcanonical.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
smartquotes = False  # Quoted words and --flags are there to be typed.

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # The stored outputs are shown, and the tests run the notebooks.
nb_merge_streams = True

autodoc_typehints = "none"
autosummary_context = {"own_methods": {name: own_methods(one) for name, one in PUBLIC.items() if inspect.isclass(one)}}
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
napoleon_use_ivar = True
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False


def write_mathml(translator: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, whereas Sphinx's default would have them fetch MathJax."""
    translator.body.append(tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def link_to_copies(app: Sphinx, name: str, source: list[str]) -> None:
    """Pages link to the notebooks where those are in the repository, and the site has copies."""
    source[0] = source[0].replace("](../notebooks/", "](notebooks/")


def setup(app: Sphinx) -> None:
    app.connect("source-read", link_to_copies)
    for generated in ("api", "notebooks"):
        shutil.rmtree(HERE / generated, ignore_errors=True)
    # Sphinx reads only what is under this folder.
    shutil.copytree(HERE.parent / "notebooks", HERE / "notebooks", ignore=shutil.ignore_patterns(".*"))
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
