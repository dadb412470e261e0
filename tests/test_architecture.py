"""The package stays one layered, documented thing that a student can read.

import-linter checks the order of the layers, from the contracts in ``pyproject.toml``.
"""

import ast
import inspect
import shutil
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest

import vpep
from tools.publish.api_reference import public_members, public_modules

PACKAGE = Path(vpep.__file__).parent
SOURCES = sorted(PACKAGE.rglob("*.py"))
EXTRAS = {"matplotlib", "ipywidgets", "IPython", "PIL", "sklearn", "pandas", "tqdm"}

THE_PAPER = """
import sys
for name in ("beyond", "solvers", "lab"):  # or an editable install would find them again
    sys.modules[f"vpep.{name}"] = None
import vpep
model = vpep.Model(vpep.profiles.blocks([[1, 3]], (30, 60)), vpep.priors.binary(), 0.1)
run = vpep.diagonal_ep(model.sample(0), 3, rule="mmse", variances="dyson", memory="oracle")
vpep.condition_on_history(run, 2), vpep.schur_decomposition(run), vpep.decompose_memory(run)
vpep.two_resolvent_response(run), vpep.state_evolution(model)
vpep.gaussian_process(model, 2, reaction=False, samples=1000)
print(vpep.__file__)
"""


def each_source(test):
    return pytest.mark.parametrize("path", SOURCES, ids=lambda p: str(p.relative_to(PACKAGE)))(test)


def nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def private(name):
    return name.startswith("_") and not name.endswith("__")


def test_the_paper_runs_without_the_other_folders(tmp_path):
    others = shutil.ignore_patterns("beyond", "solvers", "lab")
    shutil.copytree(PACKAGE, tmp_path / "vpep", ignore=others)
    command = [sys.executable, "-c", THE_PAPER]
    assert str(tmp_path) in subprocess.check_output(command, cwd=tmp_path, text=True)


def test_importing_the_package_loads_only_the_paper():
    command = [sys.executable, "-c", "import sys, vpep; print(*sys.modules)"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "vpep.theory.memory" in loaded
    assert not loaded & {*EXTRAS, "vpep.beyond", "vpep.solvers", "vpep.lab"}


@each_source
def test_no_module_uses_a_private_name_of_another(path):
    used, defined = set(), {"_getframe"}  # which is the standard library's
    for node in nodes(path):
        if isinstance(node, ast.ImportFrom) and node.module:
            used |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Attribute):
            mine = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
            (defined if mine else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
    assert not set(filter(private, used - defined))


@each_source
def test_a_statement_assigns_one_thing(path):
    assignments = [node for node in nodes(path) if isinstance(node, ast.Assign)]
    crammed = [
        ast.unparse(node)
        for node in assignments
        if isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple)
    ]
    assert not crammed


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
