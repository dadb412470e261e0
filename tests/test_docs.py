"""The examples in the README and in CONTRIBUTING.md run, and print what is shown under them."""

from pathlib import Path

import pytest
from examples import blocks

ROOT = Path(__file__).parents[1]


def examples():
    for name in ("README.md", "CONTRIBUTING.md"):
        found = blocks((ROOT / name).read_text(encoding="utf-8"))
        for number, (kind, code) in enumerate(found):
            if kind == "python":
                yield pytest.param(code, found[number + 1], id=f"{name}, block {number + 1}")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("code", "shown"), list(examples()))
def test_an_example_prints_what_is_shown(code, shown, capsys):
    exec(code, {"__name__": "example"})
    assert ("text", capsys.readouterr().out) == shown


def test_the_drawing_of_the_package_has_every_module_and_folder():
    drawings = blocks((ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"))
    drawing = next(text for _, text in drawings if text.startswith("vpep/"))
    drawn = {word.rstrip("/") for word in drawing.split()[1:] if word.endswith((".py", "/"))}
    there = {path.name for path in (ROOT / "vpep").iterdir() if path.name[0] not in "_."}
    assert drawn == there - {"py.typed"}
