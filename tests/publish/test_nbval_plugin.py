"""The book's additions to nbval, on tiny notebooks."""

import os
import re
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import pytest
from jupyter_cache import get_cache
from nbformat.v4 import new_code_cell, new_markdown_cell
from sample_book import EXPERIMENT, write_notebook

from tools import ROOT
from tools.publish.costs import Cost, read_costs, record_costs

SETTINGS = """
import os
print(*(os.environ.get(name) for name in ("OPENBLAS_NUM_THREADS", "VPEP_FRAMES", "VPEP_STRICT")))
"""
WORK = """
import time
end = time.process_time() + 0.5
while time.process_time() < end:
    pass
ballast = b"x" * 300_000_000
del ballast
"""
REDRAW = """
from IPython.display import clear_output
print("gone")
clear_output(wait=True)
handle = display("old", display_id=True)
"""
GOOD = [SETTINGS, "6 * 7", WORK, "'hidden';", REDRAW, "handle.update('new')"]
FAULTS = {
    "assert 1 > 2, 'the claim drifted'": "raised AssertionError: the claim drifted",
    "import warnings\nwarnings.warn('stray')": "wrote to stderr:\n.*UserWarning: stray",
    "import os, time\nos.write(2, b'from C')\ntime.sleep(1)": "wrote to stderr:\nfrom C",
    "import ipywidgets\nipywidgets.interact(lambda a: {}[a], a=1);": "raised KeyError: 1",
    "with ipywidgets.Output():\n    1 / 0": "raised ZeroDivisionError",
    "with ipywidgets.Output():\n    warnings.warn('inside')": "wrote to stderr:\n.*inside",
    "ipywidgets.Output().append_stderr('by hand')": "wrote to stderr:\nby hand",
    "os._exit(1)": "killed the kernel",
}
NAMES = ("OPENBLAS_NUM_THREADS", "VPEP_FRAMES", "VPEP_STRICT", "VPEP_SEED", "VPEP_EFFORT")
NO_VARIABLES = {name: value for name, value in os.environ.items() if name not in NAMES}


def write(path, sources):
    """A notebook whose code starts in cell 2."""
    cells = [new_code_cell(one.strip()) if isinstance(one, str) else one for one in sources]
    write_notebook(path, new_markdown_cell("# Title"), *cells)


def labelled(source, grade_id, **labels):
    return new_code_cell(source, metadata={"nbgrader": {"grade_id": grade_id, **labels}})


def nbval(root, *arguments):
    command = [sys.executable, "-m", "pytest", "--nbval-lax", "-p", "no:cacheprovider", *arguments]
    if root != ROOT:
        command += ["-c", ROOT / "pyproject.toml", "--rootdir", root]
    environment = NO_VARIABLES | {"PATH": os.defpath}  # as if .venv had not been activated
    return subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)


def cached(root):
    """The executed notebooks in the book's cache, by name."""
    caches = map(get_cache, (root / "_build").glob("cache/*"))
    return {
        os.path.basename(record.uri): cache.get_cache_bundle(record.pk).nb
        for cache in caches
        for record in cache.list_cache_records()
    }


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One run, in two processes, of a good and a bad chapter and a good and a bad solution."""
    root = tmp_path_factory.mktemp("book")
    sources = root / "book" / "assignments" / "source"
    write(root / "book" / "good.ipynb", GOOD)
    write(root / "book" / "bad.ipynb", [*FAULTS, "'too late'"])
    right = [
        "import os\nassert os.environ['VPEP_STRICT'] == '1'",
        labelled("display(1)", "ps1-experiment-a"),
        labelled("assert True", "ps1-test-a", grade=True, points=4),
    ]
    wrong = [
        labelled("print(1)", "ps2-experiment-a"),
        labelled("3", "ps2-test-a", grade=True, points=4),
        labelled("4", "ps2-test-b", grade=True, points=4),
    ]
    write(sources / "ps1" / "ps1.ipynb", right)
    write(sources / "ps2" / "ps2.ipynb", wrong)
    write(root / "book" / ".ipynb_checkpoints" / "unwanted.ipynb", ["1"])
    write(sources.parent / "submitted" / "ann" / "ps1" / "unwanted.ipynb", ["1"])
    result = nbval(root, "book", "-v", "-n", "2")
    assert result.returncode == 1, result.stdout + result.stderr
    return SimpleNamespace(root=root, printed=result.stdout)


@pytest.mark.parametrize(("number", "source"), list(enumerate(FAULTS, 2)))
def test_a_failure_names_the_notebook_the_cell_and_the_fault(run, number, source):
    place = f"bad.ipynb, cell {number}, which begins `{source.splitlines()[0]}`, "
    assert re.search(re.escape(place) + FAULTS[source], run.printed), run.printed


def test_nothing_runs_after_the_kernel_has_died(run):
    assert f"SKIPPED book/bad.ipynb::cell {len(FAULTS) + 2}" in run.printed


def test_checkpoints_and_students_work_do_not_run(run):
    assert "unwanted" not in run.printed


def test_only_a_chapter_that_passed_whole_is_cached(run):
    assert list(cached(run.root)) == ["good.ipynb"]


def test_the_cache_holds_what_a_reader_would_see(run):
    notebook = cached(run.root)["good.ipynb"]
    nbformat.validate(notebook)
    shown = [
        [output.get("text") or output.data["text/plain"] for output in cell.outputs]
        for cell in notebook.cells
    ]
    assert shown == [["1 1 None\n"], ["42"], [], [], ["'new'"], []]
    assert notebook.metadata.language_info.name == "python"


def test_time_memory_and_the_slowest_cell_are_printed(run):
    row = r"good.ipynb +([\d.]+) CPU s +(\d+) MB  ran +slowest: cell 4, ([\d.]+) s"
    seconds, megabytes, slowest = map(float, re.search(row, run.printed).groups())
    assert seconds > slowest >= 0.5 and megabytes > 300
    assert "\nbad.ipynb failed" in run.printed


def test_a_solution_must_earn_every_mark_and_show_its_experiments(run):
    assert re.search(r"ps1.ipynb +[\d.]+ CPU s", run.printed)
    assert re.findall(r"(?m)^ps2.ipynb, cell (\d), .*`, (.*)", run.printed) == [
        ("2", "is an experiment, but shows no figure or table"),
        ("3", "gives the solution 3 of its 4 marks"),
    ]


def test_a_hung_cell_fails_even_if_it_swallows_the_interrupt(tmp_path):
    hang = "import time\ntry:\n    time.sleep(600)\nexcept KeyboardInterrupt:\n    pass"
    write(tmp_path / "hung.ipynb", [hang, "1"])
    result = nbval(tmp_path, "hung.ipynb", "--nbval-cell-timeout", "2")
    assert "cell 2, which begins `import time`, did not end within 2 s" in result.stdout
    assert "1 failed, 1 skipped" in result.stdout and not cached(tmp_path)


def test_the_longest_starts_first_and_neither_a_part_nor_a_live_run_is_cached(tmp_path):
    write(tmp_path / "a.ipynb", ["import os\nassert os.environ['VPEP_FRAMES'] != '1'"])
    write(tmp_path / "b.ipynb", ["1", "2", "3"])
    earlier = {"a.ipynb": Cost(1, 1, 1, 2), "b.ipynb": Cost(99, 1, 1, 2)}
    record_costs(tmp_path, earlier)
    result = nbval(tmp_path, ".", "-v", "--live-sliders", "--deselect", "b.ipynb::cell 3")
    order = re.findall(r"(\w).ipynb::cell (\d) PASSED", result.stdout)
    assert order == [("b", "2"), ("b", "4"), ("a", "2")], result.stdout
    costs = read_costs(tmp_path)
    assert costs["a.ipynb"] != earlier["a.ipynb"] and costs["b.ipynb"] == earlier["b.ipynb"]
    assert not cached(tmp_path)


def test_a_model_is_edited_and_an_experiment_that_fails_at_a_corner_is_found(tmp_path):
    model = new_code_cell("noise = 0.5  # a remark\nS = [[2, 1]]", metadata={"tags": ["model"]})
    edited = "assert (noise, S) == (1, [[3, 1]])"
    fragile = EXPERIMENT.replace("slope * table[0, 0]", "1 / (3 - int(table.sum()) // 4 * 3)")
    write(tmp_path / "a.ipynb", [model, edited, fragile])
    result = nbval(tmp_path, "a.ipynb", "--edit-models", "--corners")
    assert "1 failed, 2 passed" in result.stdout and "ZeroDivisionError" in result.stdout


def test_the_plain_command_finds_every_chapter_and_every_solution():
    result = nbval(ROOT, "book", "--collect-only", "-q")
    found = set(re.findall(r"(?m)^(\S+)::cell \d+$", result.stdout))
    notebooks = [*ROOT.glob("book/*.ipynb"), *ROOT.glob("book/assignments/source/*/*.ipynb")]
    assert found == {path.relative_to(ROOT).as_posix() for path in notebooks}
    assert "book/index.ipynb" in found and "book/assignments/source/ps0/ps0.ipynb" in found
