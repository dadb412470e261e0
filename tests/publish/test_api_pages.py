"""The API reference shows every public name once, with an example that runs as it is shown."""

import doctest
import inspect
import re
from collections import Counter

import pytest
from examples import blocks, failures

import vpep
from tools import ROOT
from tools.publish.api_examples import with_imports
from tools.publish.api_reference import public_names

ENTRIES = [
    (info.removeprefix("{api}").strip(), content)
    for path in sorted((ROOT / "book" / "appendices" / "api").glob("*.md"))
    for info, content in blocks(path.read_text(encoding="utf-8"))
    if info.startswith("{api}")
]
NAMES = {name: member for name, member in public_names().items() if not inspect.ismodule(member)}


def shown_examples(name):
    """The examples under a name: its docstring's, its page's, and those of its methods."""
    member = NAMES[name]
    module = inspect.getmodule(member)
    parts = vars(member).items() if inspect.isclass(member) else []
    texts = [(member.__doc__, module), (dict(ENTRIES).get(name, ""), vpep)]
    texts += [(part.__doc__, module) for key, part in parts if key[0] != "_"]
    return [
        "\n".join(with_imports(inspect.cleandoc(text).splitlines(), home))
        for text, home in texts
        if ">>>" in (text or "")
    ]


def test_every_public_name_is_on_exactly_one_page():
    assert Counter(name for name, _ in ENTRIES) == Counter(list(public_names()))


@pytest.mark.parametrize("name", NAMES)
def test_a_name_has_an_example_that_runs_in_a_new_session(name):
    texts = shown_examples(name)
    assert texts, f"give {name} an example, in its docstring or in book/appendices/api/"
    assert [report for text in texts if (report := failures(text))] == []
    if not inspect.isclass(NAMES[name]):
        examples = doctest.DocTestParser().get_examples("\n\n".join(texts))
        run = [one.source for one in examples if doctest.SKIP not in one.options]
        short = name.rpartition(".")[2]
        assert [line for line in run if re.search(rf"\b{short}\b", line) and "import" not in line]


def test_a_wrong_example_is_reported():
    assert "Expected:\n    3\nGot:\n    2" in failures(">>> 1 + 1\n3")
    assert "NameError" in failures(">>> np.ones(1)\narray([1.])")


def test_an_example_gets_only_the_imports_that_it_lacks():
    lines = ["Words.", "", "  >>> import vpep", "  >>> x = binary().sample(np.int8(2))"]
    imports = ["  >>> import numpy as np", "  >>> from vpep.priors import binary"]
    assert with_imports(lines, vpep.priors) == [*lines[:2], *imports, *lines[2:]]
    assert with_imports([">>> fit"], vpep.solvers.fitting)[0] == ">>> from vpep import fit"
    assert with_imports(lines[:2], vpep.priors) == lines[:2]
