"""A term's bookkeeping: marks files, the roster, overrides, the gradebook, and format 1."""

import csv
import shutil
from pathlib import Path

import openpyxl
import pytest
from small_course import (  # noqa: F401
    course_fixture,
    enter_marks,
    in_process_fixture,
    save,
    snapshot,
    table,
    work,
)

from tools.course import grade as grading
from tools.course.grading import sheets
from tools.course.grading.roster import Sender
from tools.course.grading.term import read_term

RELEASED = Path(__file__).with_name("released_course")
HEADER = ",".join(sheets.MARK_COLUMNS)
ROSTERS = {
    "ours": "id,name,email,aliases\n00123,Zoë Martin,zoe@example.org,zm; zoe-gh\n7,Ann Lee,,\n",
    "canvas": (
        "Student,ID,SIS User ID,SIS Login ID,Section,ps1 (55)\n,,,,,Manual Posting\n"
        '    Points Possible,,,,,12\n"Martin, Zoë",1234,00123,zm,A,\n"Lee, Ann",77,7,al,A,\n'
        '"Student, Test",99,,f00,A,\n'
    ),
    "moodle": "First name,Last name,ID number,Email address\nZoë,Martin,00123,zoe@example.org\n",
    "classroom": "identifier,github_username,github_id,name\n00123,zm,5,Zoë Martin\n",
}


class Class:
    """A term's folder, and a download that is replaced each week."""

    def __init__(self, course, root):
        self.course, self.home, self.download = course, root / "grades", root / "submissions"
        self.output = self.home / "submissions"
        self.home.mkdir()

    def grade(self, files, folder="submissions", **options):
        shutil.rmtree(self.download, ignore_errors=True)
        for name, notebook in files.items():
            save(self.download / name, notebook)
        output = self.home / folder
        return grading.grade(self.download, output, self.course, home=self.home, **options)

    def write(self, name, text):
        (self.home / name).write_text(text, encoding="utf-8")

    def book(self):
        grading.gradebook(self.home, self.course, None)
        return {row["student"]: row for row in table(self.home / "gradebook.csv")}


@pytest.fixture
def term(course, in_process, tmp_path):
    return Class(course, tmp_path)


def test_next_weeks_download_keeps_the_earlier_totals(term, course):
    term.grade({"ann.ipynb": work(course), "bo.ipynb": work(course, cube="return 8")})
    term.grade({"ann.ipynb": work(course, name="ps2")})
    enter_marks(term.output / "marks.csv", "2")  # when the first download is gone
    totals = {name: (row["ps1"], row["ps2"], row["total"]) for name, row in term.book().items()}
    assert totals == {"ann": ("9", "9", "18"), "bo": ("5", "", "5")}
    rows = term.grade({"bo.ipynb": work(course), "ann_ps1.ipynb": "cut short"})
    assert [row["total"] for row in rows] == ["9", "9", "9"]
    assert "no new work" in rows[0]["notes"] and "whose tests earned 3" in rows[2]["notes"]
    rows = term.grade({"ann.ipynb": course["ps1"].blank, "bo.ipynb": course["ps1"].source})
    assert [row["total"] for row in rows] == ["9", "9", "9"]


def test_only_one_assignment_may_be_taken_from_a_download(term, course):
    term.grade({"ann/ps1.ipynb": work(course, cube="return 8")})
    both = {"ann/ps1.ipynb": work(course), "ann/ps2.ipynb": work(course, name="ps2")}
    assert [row["automatic"] for row in term.grade(both, only=["ps2"])] == ["3", "7"]


def test_marks_follow_a_renamed_folder_but_not_a_copied_notebook(term, course):
    ann, bo = work(course), work(course, why="Mine.")
    term.grade({"ann/a.ipynb": ann, "boo/a.ipynb": bo})
    enter_marks(term.output / "marks.csv", "2")
    term.grade({"ann/a.ipynb": ann, "bo/a.ipynb": bo})
    rows = term.grade({"cy/a.ipynb": bo})
    assert {row["student"]: row.get("total") for row in rows} == {"ann": "9", "bo": "9", "cy": None}


def test_two_downloads_that_disagree_wait_for_the_instructor(term, course):
    term.grade({"ann.ipynb": work(course, cube="return 8"), "bo.ipynb": work(course)}, "week1")
    term.grade({"ann.ipynb": work(course), "bo.ipynb": work(course)}, "late")
    for folder in ("week1", "late"):
        enter_marks(term.home / folder / "marks.csv", "1")
    book = term.book()
    assert (book["ann"]["ps1"], book["bo"]["ps1"]) == ("", "8")
    assert "late/ann.ipynb, week1/ann.ipynb" in book["ann"]["notes"]
    term.write("overrides.csv", "student,assignment,file,reason\nann,ps1,week1/ann.ipynb,In time")
    assert term.book()["ann"]["ps1"] == "4"


@pytest.mark.parametrize("roster", ROSTERS)
@pytest.mark.parametrize(
    "sender",
    [
        Sender("martinzoe_1234", [], "martinzoe", "1234"),
        Sender("Zoë Martin", ["Zoë Martin_4321"], "Zoë Martin"),
        Sender("Z. M. (zoe@example.org)", ["00123", "zoe@example.org"], "Z. M."),
        Sender("123"),
    ],
)
def test_every_systems_name_finds_the_student_in_every_roster(tmp_path, roster, sender):
    (tmp_path / "roster.csv").write_text(ROSTERS[roster], encoding="utf-8")
    assert read_term(tmp_path, []).student(sender) == "00123"


def test_nobody_is_taken_for_a_namesake(tmp_path):
    (tmp_path / "roster.csv").write_text("id,name,canvas id\n1,Li Wei,5\n2,Wei Li,6\n3,Bo Wu,7")
    term = read_term(tmp_path, [])
    assert term.student(Sender("Li Wei", ["Li Wei_40"], "Li Wei")) == "Li Wei_40"
    assert term.student(Sender("liwei_6", [], "liwei", "6")) == "2"
    assert term.student(Sender("wubo_1", [], "wubo", "1")) == "wubo_1"


def test_a_roster_added_later_gives_everyone_a_row_and_keeps_the_marks(term, course):
    term.grade({"martinzoe_LATE_1234_5678_a.ipynb": work(course), "=cy.ipynb": work(course)})
    enter_marks(term.output / "marks.csv", "2.5")
    term.write("roster.csv", ROSTERS["canvas"])
    book = {name: (row["ps1"], row["ps1 late"], row["notes"]) for name, row in term.book().items()}
    assert book == {
        "'00123": ("9.5", "yes", ""),
        "'7": ("", "", "ps1: missing"),
        "'=cy": ("9.5", "", "not on the roster"),
    }
    assert {path.name for path in term.output.glob("feedback/*")} == {"00123", "7", "=cy"}
    assert {path.name for path in term.output.glob("marking/*")} == {"00123", "=cy"}
    with (term.home / "canvas.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "ps1"],
            ["Points Possible", "", "", "", "", "12"],
            ["Martin, Zoë", "1234", "00123", "zm", "A", "9.5"],
            ["Lee, Ann", "77", "7", "al", "A", ""],
        ]
    moodle = [(row["ID number"], row["ps1 (%)"]) for row in table(term.home / "moodle.csv")]
    assert moodle == [("00123", "79.17"), ("7", "")]


def test_an_override_outlasts_regrading(term, course, capsys):
    term.write("roster.csv", ROSTERS["ours"])
    rows = "zm,ps1,11,no,,=Ill\nAnn Lee,PS1,0,,,Nothing came\nnobody,ps1,1,,,Typo\n"
    term.write("overrides.csv", f"student,assignment,total,late,file,reason\n{rows}")
    for cube in ("return 8", "return x**3"):
        zoe, ann = term.grade({"martinzoe_LATE_1234_5678_a.ipynb": work(course, cube=cube)})
        assert (zoe["total"], zoe["late"], zoe["status"]) == ("11", "no", "overridden")
        assert ann["total"] == "0" and "row 4 is NOT applied" in capsys.readouterr().out
    assert table(term.output / "grades.csv")[0]["override"] == "'=Ill"
    assert "Total: 11 / 12" in (term.output / "feedback" / "00123" / "ps1.txt").read_text()


@pytest.mark.parametrize(
    "name, text, complaint",
    [
        ("overrides.csv", "student,assignment,total,reason\na,ps1,5,", "needs a student, a reason"),
        ("overrides.csv", "student,assignment,total,reason\na,ps1,80%,x", "must be a number"),
        ("overrides.csv", "student,assignment,total,reason\na,ps9,5,x", "not one of the"),
        ("overrides.csv", "student,assignment,total,reason\na,ps1,5,x\na,ps1,6,y", "the same work"),
        ("deadlines.csv", "assignment,due\nps1,05/10/2026", "write the time as"),
        ("deadlines.csv", "assignment,due\nps1,2026-10-05 23:59 XYZ", "write the time as"),
        ("roster.csv", "id,name\n1,Ann\n1,Bo", "rows 2 and 3 both have '1'"),
        ("roster.csv", "id,name\n1.23457E+11,Ann", "has rounded the id"),
        ("roster.csv", "1,Ann\n2,Bo", "a row of headings"),
        ("roster.ods", "", "cannot be read"),
        ("submissions/marks.xls", "", "cannot be read"),
        ("submissions/marks.xlsx", "", "not a workbook"),
        ("submissions/results.json", "{", "is damaged"),
    ],
)
def test_a_doubtful_table_stops_the_run_untouched(term, course, name, text, complaint):
    term.output.mkdir()
    term.write(name, text)
    before = snapshot(term.home)
    with pytest.raises(SystemExit, match=complaint):
        term.grade({"a.ipynb": work(course)})
    assert snapshot(term.home) == before


@pytest.mark.parametrize("name", ["marks.xlsx", "submissions/Overrides.csv"])
def test_a_table_in_the_wrong_folder_is_pointed_out(term, course, capsys, name):
    term.grade({"a.ipynb": work(course)})
    assert "NOT read" not in capsys.readouterr().out
    term.write(name, "")
    term.book()
    assert f"{term.home / name} is NOT read" in capsys.readouterr().out


@pytest.mark.parametrize("output, home", [("grades/week1", "grades"), ("elsewhere", "elsewhere")])
def test_results_named_inside_grades_join_the_term(term, course, monkeypatch, output, home):
    save(term.download / "a.ipynb", work(course))
    monkeypatch.chdir(term.home.parent)
    monkeypatch.setattr(grading, "load", lambda: course)
    monkeypatch.setattr("sys.argv", ["grade", "--output", output])
    grading.main()
    assert list(Path().rglob("gradebook.csv")) == [Path(home, "gradebook.csv")]


@pytest.mark.parametrize("due", ["2026-10-05", "2026/10/5 23:59", "5 Oct 2026 11:59 PM"])
def test_a_deadline_lasts_to_the_end_of_its_minute_or_day(tmp_path, due):
    (tmp_path / "deadlines.csv").write_text(f"Assignment;Due date\nps1;{due}")
    read = read_term(tmp_path, ["ps1"]).deadlines["ps1"]
    assert read.timetuple()[:6] == (2026, 10, 5, 23, 59, 59)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
@pytest.mark.parametrize("top", ["", "sep=;\r\n", "Marks, week 1;;\r\n\r\n"])
def test_marks_are_read_as_spreadsheets_save_them(tmp_path, encoding, top):
    text = f"{top}{HEADER.replace(',', ';').title()}\r\nZoë;q;5;4,5;“Très” bien;;\r\n;;;;;;\r\n"
    (tmp_path / "marks.csv").write_bytes(text.encode(encoding))
    (row,) = sheets.read_marks(tmp_path / "marks.csv").values()
    assert (row["student"], row["mark"], row["comment"]) == ("Zoë", "4.5", "“Très” bien")


def test_a_name_that_saving_has_spoilt_keeps_its_mark(term, course):
    term.grade({"Łucja.ipynb": work(course), "007.ipynb": work(course)})
    enter_marks(path := term.output / "marks.csv", "3")
    path.write_bytes(path.read_text("utf-8").replace("'007", "7").encode("cp1252", "replace"))
    assert {name: row["ps1"] for name, row in term.book().items()} == {"'007": "10", "Łucja": "10"}


def test_marks_may_be_entered_in_a_workbook_and_in_the_csv_file_by_turns(term, course):
    def save_as_workbook(mark):
        workbook = openpyxl.Workbook()
        (row,) = table(term.output / "marks.csv")
        for cells in (["Week 1"], list(row), list((row | {"mark": mark}).values())):
            workbook.active.append(cells)
        workbook.save(term.output / "marks.xlsx")

    term.grade({"ann.ipynb": work(course)})
    for mark, total in [(4.5, "11.5"), (3, "10")]:
        save_as_workbook(mark)
        assert term.book()["ann"]["ps1"] == total
    enter_marks(term.output / "marks.csv", "2")
    assert term.book()["ann"]["ps1"] == "9"
    for mark, complaint in [(1, "Make them agree"), ("=1+1", "no saved value")]:
        save_as_workbook(mark)
        with pytest.raises(SystemExit, match=complaint):
            term.book()


@pytest.mark.parametrize("again", [False, True])
def test_results_in_format_1_open_whole(term, course, again):
    shutil.copytree(RELEASED / "grades", term.home, dirs_exist_ok=True)
    old, marks = table(term.output / "grades.csv"), table(term.output / "marks.csv")
    if again:
        grading.grade(RELEASED / "submissions", term.output, course, home=term.home)
    term.grade({"cy.ipynb": work(course, name="ps2")})
    renamed = {"leeann_LATE_77_5001": "leeann_77"}
    for name, before in [("grades.csv", old), ("marks.csv", marks)]:
        after = [{key: row[key] for key in before[0]} for row in table(term.output / name)]
        for row in before:
            assert row | {"student": renamed.get(row["student"], row["student"])} in after
    assert [row["total"] for row in old] == ["7.5", "11.5", "11.5"]
    assert term.book()["leeann_77"]["ps1 late"] == "yes"
    assert "0 / 4    The cube" in (term.output / "feedback" / "00123" / "ps1.txt").read_text()
