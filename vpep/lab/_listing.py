"""The source of a function, for a chapter to show."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, repr=False)
class Listing:
    """Python code: highlighted in a notebook or on a page, and plain in a terminal."""

    code: str

    def _repr_markdown_(self) -> str:
        fence = "```"
        while fence in self.code:
            fence += "`"
        return f"{fence}python\n{self.code}\n{fence}"

    def __repr__(self) -> str:
        return self.code


def listing(functions: Sequence[Callable[..., Any]]) -> str:
    """The functions one after another, each run of them under the name of its file."""
    if not functions or not all(map(inspect.isroutine, functions)):
        raise TypeError("source takes one or more functions, as in source(vpep.diagonal_ep).")
    parts = []
    last_module = None
    for function in functions:
        code = _without_docstring(textwrap.dedent(inspect.getsource(function)))
        if function.__module__ != last_module:
            code = f"# {function.__module__.replace('.', '/')}.py\n{code}"
        last_module = function.__module__
        parts.append(code)
    return "\n\n\n".join(parts)


def _without_docstring(code: str) -> str:
    lines = code.splitlines()
    definition = ast.parse(code).body[0]
    if isinstance(definition, ast.FunctionDef) and ast.get_docstring(definition) is not None:
        docstring = definition.body[0]
        del lines[docstring.lineno - 1 : docstring.end_lineno]
    return "\n".join(lines)
