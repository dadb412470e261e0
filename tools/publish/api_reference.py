"""The Sphinx directives of the API reference.

``api`` documents one public name or module of ``vpep``. Its content, if any, is an example.
``api-names`` lists them all, and sends an address such as ``api.html#vpep.fit`` on to its page.
"""

import importlib
import inspect
import json
import pkgutil
import re
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import vpep
from tools.publish.api_examples import with_imports
from vpep._addresses import MOVED, RENAMED

_FOLDERS = ["vpep", "vpep.theory", "vpep.beyond", "vpep.solvers", "vpep.lab"]  # in reading order
_FORWARD = Path(__file__).with_name("api_forward.js")


def public_modules() -> list[ModuleType]:
    """The package's public modules: those at its top, and then those of each folder."""
    found = pkgutil.walk_packages(vpep.__path__, "vpep.")
    names = [module.name for module in found if "._" not in module.name and not module.ispkg]
    names.sort(key=lambda name: _FOLDERS.index(name.rpartition(".")[0]))
    return [importlib.import_module(name) for name in names]


def public_members(module: ModuleType) -> dict[str, Any]:
    """The functions and classes that a module defines under a public name, in source order."""
    return {
        name: member
        for name, member in vars(module).items()
        if name[0] != "_"
        and (inspect.isclass(member) or inspect.isfunction(inspect.unwrap(member)))
        and member.__name__ == name  # and not a released name for the same thing
        and member.__module__ == module.__name__
    }


def address(member: Any) -> str:
    """What the reference calls a function or class: ``vpep.name``, if ``vpep`` exports it."""
    exported = getattr(vpep, member.__name__, None) is member
    return f"{'vpep' if exported else member.__module__}.{member.__name__}"


@cache
def public_names() -> dict[str, Any]:
    """Every module, function and class that the reference must show, by its address."""
    names: dict[str, Any] = {}
    for module in public_modules():
        names[module.__name__] = module
        names |= {address(member): member for member in public_members(module).values()}
    return names


def _methods(member: Any) -> list[str]:
    """The methods and properties that are shown under a class."""
    if not inspect.isclass(member) or issubclass(member, tuple):  # fields have no docstrings
        return []
    return [
        name
        for name, value in vars(member).items()
        if name[0] != "_"
        and hasattr(value, "__get__")
        # scikit-learn adds these to an estimator, with links into its own manual.
        and not re.fullmatch(r"set_\w+_request", name)
    ]


class Api(SphinxDirective):
    """Document the module, function or class that the argument names."""

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        (name,) = self.arguments
        if (member := public_names().get(name)) is None:
            raise self.error(f"{name} is not the address of a public name of vpep")
        if inspect.ismodule(member):
            lines = [f".. automodule:: {name}"]
        else:
            lines = [f".. auto{'class' if inspect.isclass(member) else 'function'}:: {name}"]
        if methods := _methods(member):
            lines.append(f"   :members: {', '.join(methods)}")
        if self.content:
            example = [".. rubric:: Examples", "", *with_imports(list(self.content), vpep)]
            lines += ["", *(f"   {line}" for line in example)]
        return self.parse_text_to_nodes("\n".join(["```{eval-rst}", *lines, "```"]))


class ApiNames(SphinxDirective):
    """List each module with its names. An entry carries the anchors of all that it stands for."""

    def run(self) -> list[nodes.Node]:
        items = nodes.bullet_list()
        for module in public_modules():
            name = module.__name__
            anchors = [f"module-{name}", name.replace(".", "-")]
            line = nodes.paragraph("", "", nodes.strong("", "", _entry(name, name, anchors)))
            for place, (short, member) in enumerate(public_members(module).items()):
                name = address(member)
                anchors = [name, *(f"{name}.{method}" for method in _methods(member))]
                line += [nodes.Text(", " if place else ": "), _entry(short, name, anchors)]
            items += nodes.list_item("", line)
        return [items]


def _entry(text: str, target: str, anchors: list[str]) -> nodes.inline:
    link = addnodes.pending_xref(
        "", nodes.Text(text), refdomain="py", reftype="obj", reftarget=target, refwarn=True
    )
    return nodes.inline("", "", link, ids=anchors, classes=["api-name"])


def _complete_example(
    app: Sphinx, kind: str, name: str, member: Any, options: Any, lines: list[str]
) -> None:
    function = getattr(member, "fget", None) or getattr(member, "func", member)  # of a property
    lines[:] = with_imports(lines, inspect.getmodule(function) or vpep)


def _forward_old_anchors(app: Sphinx, page: str, *_: Any) -> None:
    """Give the reference's pages the script that follows a name to where it is today."""
    if re.search(r"(^|/)api(/|$)", page):
        renamed = {
            f"vpep.{module}.{name}": address(getattr(importlib.import_module(f"vpep.{home}"), new))
            for module, names in RENAMED.items()
            for name, (home, new) in names.items()
        }
        moved = renamed | {f"vpep.{old}": f"vpep.{new}" for old, new in MOVED.items()}
        script = _FORWARD.read_text(encoding="utf-8")
        app.add_js_file(None, body=f"{script}forwardAnchors({json.dumps(moved)});")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the directives."""
    app.setup_extension("sphinx.ext.autodoc")
    app.add_directive("api", Api)
    app.add_directive("api-names", ApiNames)
    app.connect("autodoc-process-docstring", _complete_example)
    app.connect("html-page-context", _forward_old_anchors)
    return {"parallel_read_safe": True}
