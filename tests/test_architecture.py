"""The package stays one layered, documented thing that a student can read."""

import ast
import graphlib
import inspect
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest

import vpep
from tools.api_reference import public_members, public_modules

# From the ground up. A module imports from its own floor or below, and never in a circle.
FLOORS = {
    "numerics": (
        "_numerics.arrays _numerics.matrix _numerics.factorise _numerics.krylov _numerics.newton "
        "_numerics.quadrature _numerics.sampling _numerics.design _numerics.gaussian "
        "_numerics.mixtures _numerics.tilting"
    ),
    "ground": (
        "_inputs.validate _inputs.matrices _inputs.distributions _inputs.outcomes channel "
        "profiles priors likelihoods"
    ),
    "describe": (
        "_inputs.drawn _inputs.arguments _inputs.labels _inputs.problems _inputs.profile_check "
        "_inputs.plausibility _inputs.regression _inputs.transmissions model record dyson "
        "wireless groups"
    ),
    "parts of a step": "linear rules kernel memory combining learning evidence rows reweighting",
    "iterate": "_inputs.guards ep baseline serial parallel",
    "answer": "_inputs.verdict answer fitting detection sklearn",
    "analyse": "conditioning responses evolution potential process diagnostics trials checks",
    "show": "_numerics.pictures _numerics.pages plots sliders",
}
LEVEL = {name: level for level, names in enumerate(FLOORS.values()) for name in names.split()}
PACKAGE = Path(vpep.__file__).parent
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}
MODULES = sorted(name for name in SOURCES if not name.endswith("__init__"))
DRAWING = {"matplotlib", "ipywidgets", "IPython", "PIL"}


def nodes(module):
    return list(ast.walk(ast.parse(SOURCES[module].read_text(encoding="utf-8"))))


def imports(module):
    """The dotted name of everything that a module imports, at any depth of its code."""
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            folder = f"vpep.{module}".split(".")[: -node.level] if node.level else []
            base = ".".join(filter(None, [*folder, node.module]))
            yield from (f"{base}.{alias.name}" for alias in node.names)


def siblings(module):
    names = (name for name in imports(module) if name.split(".")[0] == "vpep")
    return {
        next((other for other in MODULES if f"{name}.".startswith(f"vpep.{other}.")), "__init__")
        for name in names
    }


def private(name):
    return name.startswith("_") and not name.endswith("__")


def test_whatever_is_private_is_in_one_of_two_folders():
    assert {name.rpartition(".")[0] for name in SOURCES} == {"", "_inputs", "_numerics"}
    assert not [name for name in MODULES if private(name.rpartition(".")[2])]


@pytest.mark.parametrize("module", [name for name in MODULES if name.startswith("_numerics.")])
def test_the_numerics_know_nothing_of_the_rest(module):
    assert all(name.startswith("_numerics.") for name in siblings(module))


@pytest.mark.parametrize("module", sorted(SOURCES))
def test_no_module_uses_a_private_name_of_another(module):
    ours = [name for name in imports(module) if name.startswith("vpep.")]
    assert not [name for name in ours if private(name.rpartition(".")[2])]
    used, defined = set(), set()
    for node in nodes(module):
        if isinstance(node, ast.Attribute):
            mine = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
            (defined if mine else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
    assert not set(filter(private, used - defined))


def test_every_module_has_a_floor():
    assert set(MODULES) == set(LEVEL), "FLOORS in this file must list exactly the modules of vpep"


@pytest.mark.parametrize("module", sorted(set(MODULES) & set(LEVEL)))
def test_imports_run_downward(module):
    above = {name for name in siblings(module) if LEVEL.get(name, len(FLOORS)) > LEVEL[module]}
    assert not above, f"vpep.{module} imports {above} from a floor above its own"
    if module not in FLOORS["show"].split():
        assert not DRAWING & {name.split(".")[0] for name in imports(module)}


def test_imports_make_no_circle():
    graph = {module: siblings(module) for module in MODULES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


def test_importing_the_package_loads_no_extra():
    command = [sys.executable, "-c", "import sys, vpep; print(*sys.modules)"]
    assert not {*DRAWING, "sklearn", "pandas"} & set(
        subprocess.check_output(command, text=True).split()
    )


@pytest.mark.parametrize("module", public_modules(), ids=lambda module: module.__name__)
def test_everything_public_has_a_docstring(module):
    documented = {module.__name__: module.__doc__}
    for name, member in public_members(module).items():
        # A dataclass without a docstring is given its signature as one.
        documented[name] = member.__doc__ and not member.__doc__.startswith(f"{name}(")
        for attribute, value in vars(member).items() if inspect.isclass(member) else ():
            if attribute[0] != "_" and (
                inspect.isroutine(value) or isinstance(value, property | cached_property)
            ):
                documented[f"{name}.{attribute}"] = inspect.getdoc(getattr(member, attribute))
    assert not [name for name, text in documented.items() if not text]
