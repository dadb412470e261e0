"""A kernel for one submission, which outlives endless loops, floods of output and crashes."""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook, new_output
from nbgrader.preprocessors import Execute

from .environment import ENVIRONMENT

TIMED_OUT, CRASHED = "CellTimeoutError", "DeadKernelError"
_MOST_OUTPUTS, _MOST_TEXT = 50, 5000

# Guards against accidents, not against malice: `exit()`, `!pip install`, a list that only grows.
_PRELUDE = """
get_ipython().ask_exit = get_ipython().system = lambda *args, **kwargs: None
if __import__("sys").platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
"""
_IMPORT_FROM_HERE = """
__import__("sys").path.insert(0, __import__("os").getcwd())
__import__("importlib").invalidate_caches()
"""


class _Client(Execute):
    """nbgrader's executor, keeping only the first outputs of a cell and any error."""

    def output(self, outs: Any, msg: Any, display_id: Any, cell_index: int) -> Any:
        if len(outs) >= _MOST_OUTPUTS and msg["msg_type"] != "error":
            return None
        if msg["msg_type"] == "stream":
            msg["content"]["text"] = msg["content"]["text"][:_MOST_TEXT]
        return super().output(outs, msg, display_id, cell_index)


class Kernel:
    """Runs code in this environment's Python, `timeout` seconds at a time.

    It works in a new folder, with copies of `files` under the names that are their keys.
    """

    def __init__(self, timeout: int) -> None:
        self.files: dict[str, Path] = {}
        self._timeout = timeout
        self._history: list[str] = []
        self._resources = ExitStack()
        self._client: _Client | None = None

    def run(self, source: str, *, remember: bool = True) -> NotebookNode:
        """Run a cell and return it with its outputs.

        A cell that runs too long is interrupted. If it ignores that, or kills the kernel, the next
        cell gets a new kernel, in which the remembered cells have run again.
        """
        if self._client is None:
            self._start()
        try:
            cell = self._execute(source, self._timeout)
        except (CellTimeoutError, DeadKernelError) as fault:
            self.close()
            name = CRASHED if isinstance(fault, DeadKernelError) else TIMED_OUT
            output = new_output("error", ename=name, evalue="", traceback=[name])
            return new_code_cell(source, outputs=[output])
        if remember:
            self._history.append(source)
        return cell

    def close(self) -> None:
        """Kill the kernel and delete its folder."""
        self._resources.close()
        self._client = None

    def _start(self) -> None:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._client = _Client(kernel_name="python3", startup_timeout=300, iopub_timeout=5)
        self._client.shutdown_kernel = "immediate"
        self._client.nb = new_notebook(cells=[new_code_cell()])
        self._client.reset_execution_trackers()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        cwd, env = self._resources.enter_context(folder), os.environ | ENVIRONMENT
        self._resources.enter_context(self._client.setup_kernel(cwd=cwd, env=env, **quiet))
        self._execute(_PRELUDE, 300)
        self._execute("import vpep, vpep.lab.plots", 300)  # so that no cell's time goes on imports
        # Only now, so that a student's vpep/ or numpy.py cannot stand in for the real one.
        for name, path in self.files.items():
            Path(cwd, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, Path(cwd, name))
        self._execute(_IMPORT_FROM_HERE, 300)
        for source in self._history:
            self._execute(source, self._timeout)

    def _execute(self, source: str, timeout: int) -> NotebookNode:
        assert self._client is not None
        self._client.timeout = timeout
        self._client.reset_execution_trackers()
        return self._client.execute_cell(new_code_cell(source), 0, store_history=False)


def error(cell: NotebookNode) -> tuple[str, str]:
    """The name and the message of the error that ended a cell; two empty strings if none did."""
    errors = [(out.ename, out.evalue) for out in cell.outputs if out.output_type == "error"]
    return errors[-1] if errors else ("", "")
