"""Grading what students really hand in, on a small course of two assignments."""

import csv
import io
import json
import os
import runpy
import shutil
import sys
import unicodedata
from contextlib import redirect_stdout

import nbformat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell
from small_course import course_fixture, save, snapshot, table, work  # noqa: F401

from tools.course import assignments
from tools.course import grade as grading
from tools.course.grading import sheets
from tools.course.grading.cells import answers
from tools.course.grading.collect import collect, read


@pytest.fixture(scope="module")
def graded(course, tmp_path_factory):
    """A class with one of everything, graded once: the folder, the results, the rows by student."""
    folder, output = tmp_path_factory.mktemp("submissions"), tmp_path_factory.mktemp("grades")

    colab = work(
        course, why='=HYPERLINK("x")', cube="__import__('warnings').warn('!'); return x**3"
    )
    colab["metadata"] = {"colab": {}, "kernelspec": {"name": "conda-env-ep-py"}}
    colab["nbformat_minor"] = 0
    colab["cells"].insert(0, new_code_cell(f"!touch '{folder}/installed'\nexit()"))
    for cell in colab["cells"]:
        cell["metadata"] = {"id": cell.pop("id")}
    save(folder / unicodedata.normalize("NFD", "Zoë O'Neil") / "ps1 (1).ipynb", colab, "utf-8-sig")

    untidy = work(course)
    cells, stub = untidy["cells"], course["ps1"].blank.cells[2]
    untidy["cells"] = [cells[0], cells[2], stub, cells[3], cells[3], cells[4], *cells[6:]]
    save(folder / "=1+1" / "final.ipynb", untidy)

    sly = work(course, double="return 5", cube="assert x == 2, x; return 8")
    sly["cells"][3]["source"] = "pass"
    save(folder / "00123_ps1.ipynb", sly)

    save(folder / "loop" / "ps1.ipynb", work(course, double="while True: print('x' * 999)"))
    stubborn = work(course, double="__import__('os')._exit(1)")
    deaf = "import signal, time\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\ntime.sleep(3600)"
    stubborn["cells"].append(new_code_cell(deaf))
    save(folder / "crash" / "ps1.ipynb", stubborn)

    (folder / "corrupt").mkdir()
    (folder / "corrupt" / "ps1.ipynb").write_text(json.dumps(work(course))[:300])
    (folder / "absent").mkdir()

    before = snapshot(folder)
    grading.grade(folder, output, course, timeout=3)
    assert snapshot(folder) == before
    return folder, output, {row["student"]: row for row in table(output / "grades.csv")}


@pytest.mark.parametrize(
    "student, status, automatic, note",
    [
        ("Zoë O'Neil", "awaiting marks", "7", "lost their labels"),
        ("'=1+1", "awaiting marks", "7", "duplicated cells"),
        ("'=1+1", "awaiting marks", "7", "left alone: ps1-given, ps1-test-cube"),
        ("00123", "awaiting marks", "0", "edited read-only cells"),
        ("loop", "awaiting marks", "4", "ps1-test-double was stopped after 3 s"),
        ("crash", "awaiting marks", "4", "ps1-test-double crashed the kernel"),
        ("crash", "awaiting marks", "4", "cell number 9 was stopped"),
        ("corrupt", "unreadable", "", "damaged or cut short"),
        ("absent", "missing", "", "no notebook"),
    ],
)
def test_each_row_says_what_happened(graded, student, status, automatic, note):
    row = graded[2][student]
    assert (row["status"], row["automatic"], row["total"]) == (status, automatic, "")
    assert note in row["notes"]


def test_feedback_repeats_the_self_check_and_keeps_the_secrets(graded):
    _, output, rows = graded
    text = (output / "feedback" / "00123" / "ps1.txt").read_text(encoding="utf-8")
    assert "wrong at two" in text and "fails on other inputs" in text
    everything = [path.read_text(encoding="utf-8") for path in output.glob("feedback/*/*")]
    assert len(everything) == len(rows) == 7
    assert not [text for text in everything if "777" in text or "secret" in text]


def test_the_marker_finds_the_guide_under_the_answer(graded):
    marking = nbformat.read(graded[1] / "marking" / "crash" / "ps1.ipynb", 4)
    nbformat.validate(marking)
    assert marking.cells[7].source == "Because." and "secret guide" in marking.cells[9].source


def test_no_cell_of_a_table_is_a_formula(graded):
    rows = table(graded[1] / "grades.csv") + table(graded[1] / "marks.csv")
    assert not [text for row in rows for text in row.values() if text.startswith("=")]
    assert '\'=HYPERLINK("x")' in [row.get("answer") for row in rows]


def test_grading_again_keeps_the_marks_and_runs_only_what_changed(
    graded, course, tmp_path, monkeypatch
):
    folder, output = (shutil.copytree(path, tmp_path / path.name) for path in graded[:2])
    marks = table(output / "marks.csv")
    with (output / "marks.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, [*marks[0], "marker"], delimiter=";")  # as in a German Excel
        writer.writeheader()
        writer.writerows(
            row | {"mark": "4,5", "comment": "Très bien", "marker": "B"} for row in marks
        )
    save(folder / "loop" / "ps1.ipynb", work(course, why="On second thoughts."))
    shutil.rmtree(folder / "crash")
    runs, real = [], grading.autograde
    monkeypatch.setattr(grading, "autograde", lambda *given: runs.append(1) or real(*given))
    for _ in range(2):
        rows = {row["student"]: row for row in grading.grade(folder, output, course, timeout=3)}
        totals = [rows[name]["total"] for name in ("Zoë O'Neil", "=1+1", "00123", "loop")]
        assert totals == ["11.5", "11.5", "4.5", "11.5"] and len(runs) == 1
        assert [name for name in rows if "has changed since" in rows[name]["notes"]] == ["loop"]
    kept = [(row["mark"], row["marker"]) for row in table(output / "marks.csv")]
    assert kept == [("4.5", "B")] * 5
    assert "Très bien" in (output / "feedback" / "loop" / "ps1.txt").read_text(encoding="utf-8")


def test_a_failure_of_the_grader_is_a_row_and_not_a_zero(course, tmp_path, monkeypatch):
    def broken(*_):
        raise OSError("no kernel")

    monkeypatch.setattr(grading, "autograde", broken)
    for name in "ab":
        save(tmp_path / "in" / f"{name}.ipynb", work(course))
    rows = grading.grade(tmp_path / "in", tmp_path / "out", course)
    assert [(row["status"], "automatic" in row) for row in rows] == [("not graded", False)] * 2
    assert "no kernel" in rows[0]["notes"]


def test_layouts_names_and_rival_files(course, tmp_path):
    done, second = work(course), work(course, name="ps2")
    save(tmp_path / "ps1" / "Ann Lee.ipynb", done)
    save(tmp_path / "ps2" / "Ann Lee" / "deep" / "Copy of ps2.ipynb.txt", second, "utf-16")
    save(tmp_path / "Bo_PS1 (2).ipynb", second)
    save(tmp_path / "Cy" / "ps1 (1).ipynb", done)
    save(tmp_path / "Cy" / "ps1.ipynb", course["ps1"].blank)
    save(tmp_path / "Cy" / ".ipynb_checkpoints" / "ps2-checkpoint.ipynb", second)
    os.utime(tmp_path / "Cy" / "ps1 (1).ipynb", (0, 0))
    (tmp_path / "Cy" / "work.zip").write_bytes(b"PK\3\4")
    save(tmp_path / "ps1 (1).ipynb", done)
    found = {(one.student, one.assignment): one for one in collect(tmp_path, course)}
    assert {key: one.file for key, one in found.items()} == {
        ("Ann Lee", "ps1"): "ps1/Ann Lee.ipynb",
        ("Ann Lee", "ps2"): "ps2/Ann Lee/deep/Copy of ps2.ipynb.txt",
        ("Bo", "ps1"): "",
        ("Bo", "ps2"): "Bo_PS1 (2).ipynb",
        ("Cy", "ps1"): "Cy/ps1 (1).ipynb",
        ("Cy", "ps2"): "",
        ("ps1 (1)", "ps1"): "ps1 (1).ipynb",
    }
    assert "holds ps2" in found["Bo", "ps2"].notes[0]
    assert "Cy/ps1.ipynb was also handed in" in found["Cy", "ps1"].notes[0]
    assert "cannot be unpacked" in found["Cy", "ps2"].notes[1]


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"[]",
        b"null",
        b'{"cells": 3}',
        b'{"cells": [{}]}',
        b"<html>",
        b'{"cells": [{"cell_type": "Code", "source": ""}]}',
        b'{"\xe9": 1}',
    ],
)
def test_what_is_not_a_notebook_is_refused_with_a_reason(tmp_path, data):
    (tmp_path / "ps1.ipynb").write_bytes(data)
    with pytest.raises(ValueError, match="^it (is|does) "):
        read(tmp_path / "ps1.ipynb")


@pytest.mark.parametrize("place", [7, 8])
def test_an_answer_in_a_new_cell_is_found(course, tmp_path, place):
    notebook = work(course, why="YOUR ANSWER HERE")
    notebook["cells"].insert(place, new_markdown_cell("Here instead."))
    save(tmp_path / "a.ipynb", notebook)
    found = answers(read(tmp_path / "a.ipynb"), course["ps1"])
    assert [cell.source for cell in found["ps1-why"]] == ["Here instead."]


@pytest.mark.parametrize(
    "rows, complaint",
    [
        ("a,q,5,six,,,", "row 2: the mark must be a number from 0 to 5"),
        ("a,q,5,6,,,", "not '6'"),
        ("a,q,5,nan,,,", "not 'nan'"),
        ("a,q,5,-1,,,", "not '-1'"),
        ("a,q,5,1,,,\na,q,5,2,,,", "row 3: a has a second row"),
        ("a,q,5,4,5,good,text,v1", "no column of its own"),
    ],
)
def test_a_doubtful_marks_file_stops_the_run_untouched(course, tmp_path, rows, complaint):
    save(tmp_path / "in" / "a.ipynb", work(course))
    (tmp_path / "out").mkdir()
    text = f"{','.join(sheets.MARK_COLUMNS)}\n{rows}\n"
    (tmp_path / "out" / "marks.csv").write_text(text, encoding="cp1252")
    before = snapshot(tmp_path / "out")
    with pytest.raises(SystemExit, match=complaint):
        grading.grade(tmp_path / "in", tmp_path / "out", course)
    assert snapshot(tmp_path / "out") == before


WORDS = st.text("=+-@'\",;0é\n a", min_size=1, max_size=6).map(str.strip).filter(bool)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(student=WORDS, comment=WORDS)
def test_any_name_and_comment_come_back_from_the_marks_file(tmp_path_factory, student, comment):
    path = tmp_path_factory.getbasetemp() / "marks.csv"
    row = dict(zip(sheets.MARK_COLUMNS, [student, "q", "5", "2.5", comment, "text", "v1"]))
    sheets.write_marks(path, {(student, "q"): row})
    assert sheets.read_marks(path) == {(student, "q"): row}
    assert not [text for text in table(path)[0].values() if text[0] in "=+-@"]


def test_results_never_land_among_the_submissions(course, tmp_path):
    with pytest.raises(SystemExit, match="among the submissions"):
        grading.grade(tmp_path, tmp_path / "grades", course)


def test_the_command_grades_a_released_notebook(tmp_path, monkeypatch):
    save(tmp_path / "week 1" / "Łucja_ps5.ipynb", assignments.load()["ps5"].blank)
    for name in [name for name in sys.modules if name.partition(".")[0] == "tools"]:
        monkeypatch.delitem(sys.modules, name)  # so that the command does its own imports
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["grade", "week 1"])
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding="ascii")) as terminal:
        runpy.run_module("tools.course.grade", run_name="__main__")
    printed = terminal.detach().getvalue().decode("ascii")
    (row,) = table(tmp_path / "grades" / "week 1" / "grades.csv")
    assert (row["student"], row["automatic"], row["out_of"]) == ("Łucja", "0", "100")
    assert "no code was written" in row["notes"] and "with your permissions" in printed
