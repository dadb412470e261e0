"""Whatever has been released stays where it was, and takes the same arguments.

``released.txt`` has a line for each public name. ``public_names.py`` adds to it at a release;
never edit a line.
"""

import ast
import functools
import importlib

import pytest
from public_names import RELEASED, signature


def parameters(text):
    """The parameters that may be passed by position, then all of them, each with its default."""
    given = ast.parse(f"def f{text}: pass").body[0].args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    pairs = zip(given.args + given.kwonlyargs, defaults + given.kw_defaults)
    named = {name.arg: default and ast.unparse(default) for name, default in pairs}
    named |= {stars: "" for stars, rest in [("*", given.vararg), ("**", given.kwarg)] if rest}
    return [name.arg for name in given.args], named


@pytest.mark.parametrize(
    "line",
    RELEASED.read_text(encoding="utf-8").splitlines(),
    ids=lambda line: line.partition("(")[0],
)
def test_a_released_name_still_binds(line):
    name, bracket, rest = line.partition("(")
    module, path = name.split(":")
    *owners, last = path.split(".")
    owner = functools.reduce(getattr, owners, importlib.import_module(module))
    assert hasattr(owner, last) or last in owner.__dataclass_fields__
    if bracket:
        old_order, old = parameters(bracket + rest)
        new_order, new = parameters(signature(getattr(owner, last)))
        assert new_order[: len(old_order)] == old_order
        assert old.items() <= new.items()
        assert None not in [new[name] for name in new.keys() - old.keys()], "needs a default"
