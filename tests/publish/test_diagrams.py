"""The schematics: the committed files are up to date, and their labels can be read on a phone."""

import html
import re
from functools import cache
from itertools import combinations

import pytest

from tools.publish import diagrams
from tools.publish.diagrams import DIAGRAMS, FOLDER, kit
from vpep.lab import plots

PHONE = 328  # CSS pixels across the text of a small phone
every_diagram = pytest.mark.parametrize("name", DIAGRAMS)


@cache
def drawn(name):
    return DIAGRAMS[name]()


def too_small(canvas):
    return [label.text for label in canvas.labels if label.size * PHONE / kit.WIDTH < 12]


def outside(canvas):
    def fits(box):
        return (
            box.x0 >= 2 and box.y0 >= 2 and box.x1 <= kit.WIDTH - 2 and box.y1 <= canvas.height - 2
        )

    return [label.text for label in canvas.labels if not fits(label.extent)]


def overlapping(canvas):
    pairs = combinations(canvas.labels, 2)
    return [(one.text, other.text) for one, other in pairs if one.extent.overlaps(other.extent)]


def test_the_committed_files_are_those_that_the_code_draws():
    assert {path.stem for path in FOLDER.glob("*.svg")} == set(DIAGRAMS)


@every_diagram
def test_a_committed_file_has_the_size_and_labels_that_the_code_gives_it(name):
    svg = (FOLDER / f"{name}.svg").read_text(encoding="utf-8")
    comments = [html.unescape(text) for text in re.findall(r"<!-- (.*) -->", svg)]
    assert comments == [label.text for label in drawn(name).labels], "run `make diagrams`"
    assert f'width="{kit.WIDTH}pt" height="{drawn(name).height}pt"' in svg
    assert "<text" not in svg  # so it needs no font


@every_diagram
@pytest.mark.parametrize("faults", [too_small, outside, overlapping])
def test_labels_are_legible(name, faults):
    assert faults(drawn(name)) == []


@every_diagram
def test_labels_keep_to_the_characters_that_the_font_has(name):
    assert [label.text for label in drawn(name).labels if not label.text.isascii()] == []


def test_each_check_notices_its_flaw():
    canvas = kit.Canvas(100)
    canvas.text(50, 20, "tiny", size=13)
    canvas.text(350, 20, "over the edge")
    canvas.text(100, 60, "one")
    canvas.text(110, 66, "$x_j$")
    assert too_small(canvas) == ["tiny"]
    assert outside(canvas) == ["over the edge"]
    assert overlapping(canvas) == [("one", "$x_j$")]


def test_the_colours_are_those_of_the_plots():
    tones = kit.BLUE, kit.RED, kit.GREEN, kit.PURPLE, kit.ORANGE, kit.SKY
    assert [tone.line for tone in tones] == plots._COLORS[:6]


def test_a_file_is_written_only_when_its_picture_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(diagrams, "DIAGRAMS", {"history": DIAGRAMS["history"]})
    path = tmp_path / "history.svg"
    assert diagrams.write(tmp_path) == [path]
    assert diagrams.write(tmp_path) == []
    path.write_text("stale")
    assert diagrams.write(tmp_path) == [path]


def test_the_site_numbers_a_diagram_by_its_chapter(sample):
    page = (sample / "_build" / "html" / "book" / "markup.html").read_text(encoding="utf-8")
    assert '<span class="caption-number">Diagram 2.1 </span>' in page
    assert re.search(r'<img [^>]*class="diagram"[^>]*ep-loop\.svg', page)
