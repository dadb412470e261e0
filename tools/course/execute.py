"""Run one notebook from Python, under the grader's variables, and measure what it costs.

This is for an instructor's own scripts. The book's notebooks run under nbval.
"""

import ast
import os
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbconvert.filters import strip_ansi

from tools.course.grading.environment import ENVIRONMENT

CELL_TIMEOUT = 900  # seconds: only there to stop a cell that hangs

# Runs in the kernel after the last cell. macOS counts bytes and Linux kibibytes.
_PROBE = """
import sys, time
if sys.platform == "win32":
    import psutil
    peak = psutil.Process().memory_info().peak_wset
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
time.process_time(), peak / 1e6
"""


@dataclass(frozen=True)
class Execution:
    """A notebook with its outputs, and its kernel's processor time and peak memory."""

    notebook: nbformat.NotebookNode
    cpu_seconds: float
    megabytes: float


def faults(notebook: nbformat.NotebookNode) -> list[str]:
    """Every error and everything on stderr, also where a widget caught it and the cell went on."""
    places = {
        f"cell {number}": cell.get("outputs", []) for number, cell in enumerate(notebook.cells, 1)
    }
    for saved in notebook.metadata.get("widgets", {}).values():
        states = (model["state"] for model in saved["state"].values())
        places["a widget"] = [output for state in states for output in state.get("outputs", [])]
    found = []
    for place, outputs in places.items():
        for output in outputs:
            if output["output_type"] == "error":
                traceback = strip_ansi("\n".join(output["traceback"]))
                found.append(f"{place} raised {output['ename']}:\n{traceback}")
            elif output.get("name") == "stderr":
                found.append(f"{place} wrote to stderr:\n{output['text']}")
    return found


def execute(path: Path, *, allow_errors: bool = False, **environment: str) -> Execution:
    """Run a notebook in its own folder, with `environment` on top of the grader's variables."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(_PROBE))
    client = NotebookClient(
        notebook,
        timeout=CELL_TIMEOUT,
        startup_timeout=300,
        allow_errors=allow_errors,
        record_timing=False,  # times go into the metadata, and the cache would match no notebook
        extra_arguments=["--IPKernelApp.log_level=ERROR"],
    )
    client.execute(cwd=str(path.parent), env=os.environ | ENVIRONMENT | environment)
    probe = notebook.cells.pop().outputs[-1]
    return Execution(notebook, *ast.literal_eval(probe.data["text/plain"]))
