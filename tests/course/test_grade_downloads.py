"""Downloads as course systems make them, and the choice among a student's files."""

import io
import json
import os
import shutil
import subprocess
import tarfile
import zipfile

import pytest
from small_course import (  # noqa: F401
    course_fixture,
    in_process_fixture,
    save,
    table,
    work,
    write_course,
)

from tools.course import assignments
from tools.course.assignments import ROOT, SOURCES
from tools.course.grade import grade
from tools.course.grading import archives
from tools.course.grading.collect import collect

METADATA = """---
submission_456:
  :submitters:
  - :name: Zoë Martin
    :sid: 00123
    :email: zoe@example.org
  :created_at: 2026-10-05 22:30:00.000000000 Z
submission_457:
  :submitters:
  - :name: Ann Lee
    :sid:
    :email: ann@example.org
  - :name: ../Bo
    :email: bo@example.org
  :created_at: 2026-10-05 17:00:01.000000000 -07:00
"""
MOODLE = "Zoë Martin_{}_assignsubmission_{}"
# Each file holds the assignment that is named beside it, or else that text.
LAYOUTS = {
    "gradescope": (
        {
            "assignment_123_export/submission_metadata.yml": METADATA,
            "assignment_123_export/submission_456/a.ipynb": "ps1",
            "assignment_123_export/submission_457/a.ipynb": "ps1",
        },
        ["../Bo (bo@example.org)", "Ann Lee (ann@example.org)", "Zoë Martin (zoe@example.org)"],
    ),
    "classroom": (
        {
            "ps1-submissions/zoe/ps1.ipynb": "ps1",
            "ps1-submissions/zoe/README.md": "",
            "ps1-submissions/ps1-ann-lee/ps1.ipynb": "ps1",
        },
        ["ann-lee", "zoe"],
    ),
    "canvas": (
        {
            "martinzoe_1234_567890_ps1.ipynb": "ps1",
            "martinzoe_LATE_1234_567999_ps2-1.ipynb": "ps2",
            "martinzoe_1234_text.html": "",
            "martinzoe_99_567001_ps1_12_345_final.ipynb": "ps1",
            "martinzoe_99_567002_ps2.ipynb": "ps2",
        },
        ["martinzoe_1234"] * 2 + ["martinzoe_99"] * 2,
    ),
    "canvas, anonymous": ({"LATE_anon_aB3xZ_567890_ps1.ipynb": "ps1"}, ["anon_aB3xZ"]),
    "moodle": (
        {
            MOODLE.format(4321, "file/ps1.ipynb"): "ps1",
            MOODLE.format(4321, "onlinetext/onlinetext.html"): "",
            MOODLE.format(4400, "file_/ps2.ipynb"): "ps2",
        },
        ["Zoë Martin"] * 2,
    ),
    "moodle, without folders": ({MOODLE.format(4321, "file_a.ipynb"): "ps1"}, ["Zoë Martin"]),
    "moodle, namesakes": (
        {MOODLE.format(1, "file/a.ipynb"): "ps1", MOODLE.format(2, "file/a.ipynb"): "ps1"},
        ["Zoë Martin_1", "Zoë Martin_2"],
    ),
    "nbgrader": (
        {"submitted/zoe/ps1/ps1.ipynb": "ps1", "submitted/ann/ps1/ps1.ipynb": "ps1"},
        ["ann", "zoe"],
    ),
    "one student": ({"Zoë/draft/ps1_2026_1005_a.ipynb": "ps1"}, ["Zoë"]),
}


def lay_out(folder, files, course):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        text = json.dumps(work(course, name=text)) if text in course else text
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def zipped(path, files):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize("form", ["folder", "zip", "zip in a folder"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_student_is_one_student(course, tmp_path, layout, form):
    files, students = LAYOUTS[layout]
    download = lay_out(tmp_path / "unpacked", files, course)
    if form != "folder":
        shutil.make_archive(tmp_path / "in" / "submissions", "zip", download)
        download = tmp_path / "in" / ("submissions.zip" if form == "zip" else "")
    found = collect(download, course)
    assert [one.student for one in found] == students
    assert [one.notes for one in found if one.notebook is None or one.notes] == []


@pytest.mark.parametrize("layout", ["gradescope", "classroom"])
def test_the_wrapping_folder_itself_may_be_given(course, tmp_path, layout):
    files, students = LAYOUTS[layout]
    (inner,) = lay_out(tmp_path, files, course).iterdir()
    assert [one.student for one in collect(inner, course)] == students


def test_late_work_is_flagged_from_what_each_system_records(course, in_process, tmp_path):
    files = LAYOUTS["gradescope"][0] | LAYOUTS["canvas"][0] | LAYOUTS["nbgrader"][0]
    files |= {"submitted/zoe/ps1/timestamp.txt": "2026-10-06 00:00:00.5 UTC", "git/a.ipynb": "ps1"}
    folder = lay_out(tmp_path / "in", files, course)
    who = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    environment = os.environ | {"GIT_COMMITTER_DATE": "2026-10-07T10:00:00Z"}
    for step in (["init"], [*who, "commit", "--allow-empty", "-m", "Work"]):
        subprocess.run(["git", *step], cwd=folder / "git", env=environment, check=True)
    lay_out(tmp_path / "out", {"deadlines.csv": "assignment,due\nps1,2026-10-05 23:59Z"}, course)
    rows = grade(folder, tmp_path / "out", course)
    late = {(row["student"].split()[0], row["assignment"]): row["late"] for row in rows}
    assert {key for key in late if late[key] == "yes"} == {
        *[(name, "ps1") for name in ("../Bo", "Ann", "zoe", "git")],
        ("martinzoe_1234", "ps2"),
    }
    assert (late["Zoë", "ps1"], late["ann", "ps1"]) == ("no", "unknown")
    assert len(list(tmp_path.glob("out/feedback/*/ps1.txt"))) == 8  # even that of ../Bo


@pytest.mark.parametrize(
    "files",
    [
        {"a_1_100_ps1.ipynb": "ps1", "a_1_101_helpers-2.py": "mine", "b_2_102_helpers.py": "other"},
        {MOODLE.format(1, "file_a.ipynb"): "ps1", MOODLE.format(1, "file_helpers.py"): "mine"},
        {"a/work/ps1.ipynb": "ps1", "a/work/helpers.py": "mine", "a/elsewhere.py": ""},
        {"a_ps1.ipynb": "ps1", "helpers.py": "mine"},
    ],
)
def test_a_helper_is_found_under_its_own_name(course, tmp_path, files):
    beside = collect(lay_out(tmp_path, files, course), course)[0].beside
    assert {name: path.read_text() for name, path in beside.items()} == {"helpers.py": "mine"}


def test_a_link_brings_nothing_from_outside(course, tmp_path):
    folder = lay_out(tmp_path, {"in/a/ps1.ipynb": "ps1", "secret.txt": "x"}, course) / "in"
    (folder / "a" / "data.txt").symlink_to(tmp_path / "secret.txt")
    assert collect(folder, course)[0].beside == {}


def clone(course, root, mine):
    files = {f"{root}book/03-chapter.ipynb": {"cells": []}}
    for name, one in course.items():
        files[f"{root}book/assignments/source/{name}/{name}.ipynb"] = one.source
        files[f"{root}release/{name}.ipynb"] = files[f"{root}_build/{name}.ipynb"] = one.blank
    files[f"{root}release/ps1.ipynb"] = mine
    return {name: json.dumps(notebook) for name, notebook in files.items()}


def test_the_model_solution_is_never_a_students_work(course, in_process, tmp_path):
    half, folder = work(course, cube="return 0"), tmp_path / "in"
    lay_out(folder, clone(course, "ann/vpep/", half), course)
    zipped(folder / "bo" / "all.zip", clone(course, "", half))
    lay_out(folder, clone(course, "cy/", course["ps1"].blank), course)
    save(folder / "di" / "mine.ipynb", course["ps1"].source)
    rows = grade(folder, tmp_path / "out", course)
    assert [(row["assignment"], row["status"], row.get("automatic")) for row in rows] == [
        *[("ps1", "awaiting marks", "3")] * 2,
        *[("ps1", "model solution", None)] * 2,
    ]
    assert all("instructor's own" in row["notes"] and "03-" not in row["notes"] for row in rows)


@pytest.mark.parametrize("sources", [True, False])
def test_no_notebook_of_this_repository_is_taken_for_an_attempt(tmp_path, sources):
    real, folder = assignments.load(), tmp_path / "ann"
    for path in [*ROOT.glob("book/**/*.ipynb"), *ROOT.glob("tests/**/*.ipynb")]:
        if sources or not path.is_relative_to(ROOT / SOURCES):
            (folder / path.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, folder / path.relative_to(ROOT))
    mine = json.loads(json.dumps(real["ps1"].blank))
    mine["cells"].append({"cell_type": "code", "source": "mine = 1"})
    save(folder / "release" / "ps1.ipynb", mine)
    (one,) = collect(tmp_path, real)
    assert (one.file, one.held) == ("ann/release/ps1.ipynb", "")
    assert [note for note in one.notes if "instructor's own" not in note] == []


def test_the_sources_can_be_graded_as_a_trial_that_no_gradebook_counts(in_process, tmp_path):
    home, course = tmp_path / "grades", write_course(tmp_path)
    (tmp_path / SOURCES / "exam-scheme.md").write_text("# Marking scheme")
    rows = grade(tmp_path / SOURCES, home / "source", course, home=home)
    assert [row["automatic"] for row in rows] == ["7", "7"]
    grade(lay_out(tmp_path / "in", {"ann.ipynb": "ps1"}, course), home / "in", course, home=home)
    assert [row["student"] for row in table(home / "gradebook.csv")] == ["ann"]


@pytest.mark.parametrize("draft", [{"cube": "return 8"}, {"why": "Hm."}])
def test_attempts_that_differ_wait_for_the_instructor(course, in_process, tmp_path, draft):
    save(tmp_path / "in" / "ann" / "final.ipynb", work(course))
    save(tmp_path / "in" / "ann" / "draft.ipynb", work(course, **draft))
    for name in ("a.ipynb", "a (1).ipynb"):
        save(tmp_path / "in" / "bo" / name, work(course))
    ann, bo = grade(tmp_path / "in", tmp_path / "out", course)
    assert (ann["status"], ann.get("automatic"), bo["automatic"]) == ("several attempts", None, "7")
    assert "ann/draft.ipynb, ann/final.ipynb" in ann["notes"]
    with (tmp_path / "out" / "overrides.csv").open("a") as file:
        file.write("ann,ps1,,,final.ipynb,She said so\n")
    ann, _ = grade(tmp_path / "in", tmp_path / "out", course)
    assert (ann["file"], ann["automatic"]) == ("ann/final.ipynb", "7")


@pytest.mark.parametrize("prefix", ["ann_1_500_", MOODLE.format(1, "file_")])
def test_an_override_may_name_a_file_as_the_student_did(
    course, in_process, tmp_path, capsys, prefix
):
    save(tmp_path / "in" / f"{prefix}final.ipynb", work(course))
    save(tmp_path / "in" / f"{prefix}not_final.ipynb", work(course, cube="return 8"))
    (row,) = grade(tmp_path / "in", tmp_path / "out", course)
    with (tmp_path / "out" / "overrides.csv").open("a", encoding="utf-8") as file:
        file.write(f"{row['student']},ps1,,,final.ipynb,She said so\n")
    assert grade(tmp_path / "in", tmp_path / "out", course)[0]["automatic"] == "7"
    assert "NOT applied" not in capsys.readouterr().out


@pytest.mark.parametrize("name", ["../out.txt", "a/../../out.txt", "..\\out.txt", "/a", "C:/a"])
def test_an_archive_stays_in_its_folder(tmp_path, name):
    archive = zipped(tmp_path / "a.zip", {"fine.txt": "", name: "x"})
    with pytest.raises(ValueError, match="outside its folder"):
        archives.unpack(archive, tmp_path / "deep" / "here", 100)
    assert list(tmp_path.iterdir()) == [archive]


def test_a_tar_file_is_unpacked_without_its_links(tmp_path):
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        link, file = tarfile.TarInfo("link"), tarfile.TarInfo("./link/a.txt")
        link.type, link.linkname, file.size = tarfile.SYMTYPE, str(tmp_path), 1
        archive.addfile(link)
        archive.addfile(file, io.BytesIO(b"x"))
    archives.unpack(tmp_path / "a.tar.gz", tmp_path / "here", 10_000)
    assert (tmp_path / "here/link/a.txt").read_text() == "x" and not (tmp_path / "a.txt").exists()


def test_an_archive_that_is_too_large_costs_only_its_own_row(course, tmp_path, monkeypatch):
    monkeypatch.setattr("tools.course.grading.downloads.STUDENT_LIMIT", 100_000)
    zipped(tmp_path / "ann_ps1.zip", {"ps1.ipynb": " " * 100_001})
    zipped(tmp_path / "bo_ps1.zip", {"ps1.ipynb": json.dumps(work(course))})
    ann, bo = collect(tmp_path, course)
    assert ann.notebook is None and "more than 0.1 MB" in ann.notes[0] and bo.notebook
    monkeypatch.setattr("tools.course.grading.downloads.CLASS_LIMIT", 100_000)
    with pytest.raises(SystemExit, match="more than 0.1 MB"):
        collect(tmp_path / "ann_ps1.zip", course)
