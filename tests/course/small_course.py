"""A course of two small assignments, and helpers for the tests of grading."""

import csv
import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools.course import assignments
from tools.course.assignments import SOURCES

STUB = "# YOUR CODE HERE\n    raise NotImplementedError()"


def labelled(make, label, text, points=None, solution=False):
    flags = {"grade": points is not None, "solution": solution, "locked": not solution}
    extra = {} if points is None else {"points": points}
    return make(
        text, metadata={"nbgrader": flags | extra | {"grade_id": label, "schema_version": 3}}
    )


def source(name):
    def problem(function, value, visible, hidden, points):
        body = f"    ### BEGIN SOLUTION\n    return {value}\n    ### END SOLUTION"
        test = (
            f"# The {function}\nassert {function}(2) == {visible}, 'wrong at two'\n"
            f"### BEGIN HIDDEN TESTS\nassert {function}(777) == {hidden}, 'wrong at 777'\n"
            "### END HIDDEN TESTS"
        )
        return [
            labelled(
                new_code_cell, f"{name}-{function}", f"def {function}(x):\n{body}", None, True
            ),
            labelled(new_code_cell, f"{name}-test-{function}", test, points),
        ]

    cells = [
        labelled(new_markdown_cell, f"{name}-title", f"# Assignment {name}"),
        labelled(new_code_cell, f"{name}-given", "TWO = 2"),
        *problem("double", "TWO * x", 4, 1554, 3),
        *problem("cube", "x**3", 8, 777**3, 4),
        labelled(new_markdown_cell, f"{name}-question", "Why?"),
        labelled(new_markdown_cell, f"{name}-why", "The secret guide.", 5, True),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def write_course(root, **sources):
    for name, notebook in (sources or {name: source(name) for name in ("ps1", "ps2")}).items():
        (root / SOURCES / name).mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, root / SOURCES / name / f"{name}.ipynb")
    return assignments.load(root)


def work(course, double="return TWO * x", cube="return x**3", why="Because.", name="ps1"):
    """A filled-in notebook, as plain JSON."""
    notebook = json.loads(json.dumps(course[name].blank))
    for k, text in ((2, double), (4, cube)):
        notebook["cells"][k]["source"] = notebook["cells"][k]["source"].replace(STUB, text)
    notebook["cells"][7]["source"] = why
    return notebook


def save(path, notebook, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(notebook, ensure_ascii=False), encoding=encoding)


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def snapshot(folder):
    return {p: (p.is_file() and p.read_bytes(), p.stat().st_mtime_ns) for p in folder.rglob("*")}


def enter_marks(path, mark):
    rows = [row | {"mark": mark} for row in table(path)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


class InProcess:
    """Stands in for the kernel in tests of the bookkeeping, where its start would take the time."""

    def __init__(self, timeout):
        self.names = {"__name__": "__main__"}

    def run(self, source, remember=True):
        try:
            exec(source, self.names)
        except Exception as error:
            output = new_output("error", ename=type(error).__name__, evalue=str(error))
            return new_code_cell(source, outputs=[output])
        return new_code_cell(source)

    def close(self):
        pass


@pytest.fixture(scope="module", name="course")
def course_fixture(tmp_path_factory):
    return write_course(tmp_path_factory.mktemp("course"))


@pytest.fixture(name="in_process")
def in_process_fixture(monkeypatch):
    monkeypatch.setattr("tools.course.grading.autograde.Kernel", InProcess)
