"""Make an example of the API reference whole, so that a reader can paste it into a new session."""

import ast
import doctest
import inspect
from types import ModuleType

import vpep

_MODULES = {"np": "import numpy as np", "vpep": "import vpep"}


def with_imports(lines: list[str], module: ModuleType) -> list[str]:
    """The lines of a docstring, with the imports that its example lacks before the first prompt.

    An example in a docstring may use any name of its `module` without importing it.
    """
    examples = doctest.DocTestParser().get_examples("\n".join(lines))
    if not examples:
        return lines
    imports, first = [], examples[0]
    for name in sorted(_undefined("".join(example.source for example in examples))):
        member = vars(module).get(name)
        if name in _MODULES:
            imports.append(_MODULES[name])
        elif inspect.ismodule(member):
            alias = "" if member.__name__ == name else f" as {name}"
            imports.append(f"import {member.__name__}{alias}")
        elif member is not None:
            exported = getattr(vpep, name, None) is member
            home = "vpep" if exported else getattr(member, "__module__", module.__name__)
            imports.append(f"from {home} import {name}")
    imports.sort(key=lambda line: line.startswith("from"))
    prompts = [f"{' ' * first.indent}>>> {line}" for line in imports]
    return [*lines[: first.lineno], *prompts, *lines[first.lineno :]]


def _undefined(source: str) -> set[str]:
    """The names that some code reads and never binds."""
    read: set[str] = set()
    bound: set[str] = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name):
            (read if isinstance(node.ctx, ast.Load) else bound).add(node.id)
        elif isinstance(node, ast.alias):
            bound.add((node.asname or node.name).partition(".")[0])
        elif isinstance(node, ast.arg):
            bound.add(node.arg)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            bound.add(node.name)
    return read - bound
