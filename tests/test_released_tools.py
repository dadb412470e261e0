"""The tools answer to the names under which they were released."""

import importlib
import subprocess
import sys

import pytest

from tools import MOVED, ROOT


@pytest.mark.parametrize(
    ("old", "new"), [*MOVED.items(), ("grading.cells", "course.grading.cells")]
)
def test_an_old_path_is_the_same_module_as_the_new(old, new):
    assert importlib.import_module(f"tools.{old}") is importlib.import_module(f"tools.{new}")


@pytest.mark.parametrize(
    ("command", "flag"),
    [("build_book", "--notebooks-only"), ("grade", "--gradebook"), ("assignments", "--new-secret")],
)
def test_an_old_command_runs(command, flag):
    arguments = [sys.executable, "-W", "error::RuntimeWarning", "-m", f"tools.{command}", "--help"]
    assert flag in subprocess.check_output(arguments, cwd=ROOT, text=True)
