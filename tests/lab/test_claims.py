"""A failed claim says what failed. Under a kernel the notebook goes on, and solutions stay shut."""

import subprocess
import sys

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

import vpep
from vpep.lab.checks import assert_agrees
from vpep.lab.claims import claim

# pytest rewrites the assertions of a test module, so plain ones are run from a file of their own.
PLAIN = """
import numpy as np
from vpep.lab.claims import claim
errors = np.array([0.5, 0.25])
for number in range(3):
    with claim(f"claim {number}", expected=False):
        assert number != 0 or 1 < errors[1] < errors[5]
        assert number != 1 or np.allclose(errors, 2 * errors)
        assert all(error > 0.3 for error in errors)
"""


def test_a_plain_assertion_is_reported_with_the_values_of_its_parts(tmp_path):
    (tmp_path / "plain.py").write_text(PLAIN)
    printed = subprocess.check_output([sys.executable, tmp_path / "plain.py"], text=True)
    first, second, third = printed.split("not yours: ")[1:]
    assert first.startswith("claim 0\nassert") and "errors[1] is 0.25" in first
    assert "2 * errors is [1.  0.5]" in second
    assert "[error for error in errors] is [0.5  0.25]" in third


def test_a_statistical_check_is_reported_with_its_claim_its_line_and_its_values():
    measured = vpep.Summary([1.0, 1.0, 1.001])
    message = r"failed: theory holds\nassert_agrees\(measured, 2\)\n  measured 1.000.*predicted 2"
    with pytest.raises(AssertionError, match=message), claim("theory holds"):
        assert_agrees(measured, 2)


def test_other_errors_pass_through():
    with pytest.raises(KeyError), claim("anything", expected=False):
        {}["missing"]


def test_under_a_kernel_a_failure_and_a_solution_leave_the_notebook_running(monkeypatch):
    monkeypatch.delenv("VPEP_FRAMES", raising=False)
    sources = [
        "from vpep.lab import plots\nfrom vpep.lab.claims import claim\n"
        "from vpep.lab.solutions import folded",
        "x = 3\nwith claim('x is small'):\n    assert x < 2",
        "with folded():\n    print('<42>')\n    plots.table(['a'], [[7]], caption='Seven.')",
        "vpep = __import__('vpep._running.progress')\nvpep._running.progress._PATIENCE = 0\n"
        "_ = vpep.repeat(lambda rng: 1.0, 3)",
    ]
    notebook = new_notebook(cells=list(map(new_code_cell, sources)))
    NotebookClient(notebook, kernel_name="python3", startup_timeout=300).execute()
    _, failed, (solution,), bar = (cell.outputs for cell in notebook.cells)
    assert {output.name for output in failed} == {"stderr"}
    assert (
        "".join(o.text for o in failed) == "This claim failed: x is small\nassert x < 2\n  x is 3\n"
    )
    html = solution.data["text/html"]
    assert html.startswith("<details><summary>") and "&lt;42&gt;" in html and "Seven." in html
    assert {output.name for output in bar} == {"stdout"}  # which a notebook does not paint pink
