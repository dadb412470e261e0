"""nbval's notebook and cell, with the book's stricter rules and a record of what ran."""

import copy
from collections.abc import Generator, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import nbformat
import pytest
from nbval.cover import setup_coverage
from nbval.kernel import CURRENT_ENV_KERNEL_NAME
from nbval.plugin import IPyNbCell, IPyNbFile, NbCellError

from tools.course.grading.environment import ENVIRONMENT as GRADERS_ENVIRONMENT
from tools.course.grading.environment import ONE_THREAD

from ..costs import Cost
from . import edits, messages, solutions
from .kernel import Kernel, KernelDied

_OUTPUT_TIMEOUT = 60  # seconds between two messages; nbval's 5 is too few on a busy machine


class CellFailed(Exception):
    """Its arguments say what a cell did wrong."""


class Notebook(IPyNbFile):
    """A chapter or a solution. ``executed`` is a copy that gains the outputs as the cells pass."""

    kernel: Kernel

    @property
    def is_solution(self) -> bool:
        return solutions.is_solution(self.path, self.config.rootpath)

    def collect(self) -> Iterator["Cell"]:
        found = list(super().collect())
        if self.config.option.edit_models:
            edits.edit_model(self.nb)
        self.numbers = [n for n, cell in enumerate(self.nb.cells, 1) if cell.cell_type == "code"]
        for number, item in zip(self.numbers, found):
            name = f"cell {number}"
            yield Cell.from_parent(
                self, name=name, cell_num=number, cell=item.cell, options=item.options
            )

    def setup(self) -> None:
        option = self.config.option
        frames = {"VPEP_FRAMES": "0" if option.live_sliders else "1"}
        variables = GRADERS_ENVIRONMENT if self.is_solution else ONE_THREAD
        name = option.nbval_kernel_name or CURRENT_ENV_KERNEL_NAME
        self.kernel = Kernel(name, self.path.parent, variables | frames)
        self.setup_sanitize_files()
        if getattr(option, "cov_source", None):
            setup_coverage(self.config, self.kernel, self.fspath)
        self.executed = copy.deepcopy(self.nb)
        self.executed.metadata.language_info = self.kernel.language_info()
        self.displays: dict[str, list[nbformat.NotebookNode]] = {}
        self.passed: dict[int, float] = {}  # the seconds that each took, by the cell's number

    def teardown(self) -> None:
        super().teardown()
        if hasattr(self.kernel, "km"):  # nbval leaves a dead kernel's channels open
            self.kernel.stop()

    def result(self) -> dict[str, Any]:
        """The cost of the whole run, and the outputs if the site can use them, as plain data."""
        slowest = max(self.passed, key=self.passed.__getitem__)
        seconds, megabytes = self.kernel.usage()
        move = self._slowest_move() if self.config.option.corners else None
        cost = Cost(seconds, megabytes, self.passed[slowest], slowest, move)
        for_the_site = not (self.is_solution or self.config.option.live_sliders)
        text = nbformat.writes(self.executed) if for_the_site else None
        return {"path": str(self.path), "cost": asdict(cost), "executed": text}

    def _slowest_move(self) -> float:
        source = Path(__file__).with_name("corners.py").read_text(encoding="utf-8")
        reply = self.kernel.evaluate(
            f"_corners = {{}}; exec({source!r}, _corners)", "_corners['slowest_move'](globals())"
        )
        if reply["status"] != "ok":
            raise CellFailed("is followed by an experiment that fails:", *reply["traceback"])
        return float(reply["data"]["text/plain"])


class Cell(IPyNbCell):
    """A code cell, numbered as JupyterLab's status bar does: from 1, and counting every cell."""

    result: dict[str, Any] | None = None  # only the last cell of a notebook that passed has one

    @property
    def notebook(self) -> Notebook:
        return self.parent

    def setup(self) -> None:
        if self.notebook.timed_out or not self.notebook.kernel.is_alive():
            pytest.skip("an earlier cell hung, or killed the kernel")
        self.output_timeout = min(_OUTPUT_TIMEOUT, self.config.option.nbval_cell_timeout)

    def runtest(self) -> None:
        notebook = self.notebook
        start, _ = notebook.kernel.usage()
        self._run()
        executed = notebook.executed.cells[self.cell_num - 1]
        executed.outputs = messages.outputs(notebook.kernel.messages, notebook.displays)
        executed.execution_count = notebook.numbers.index(self.cell_num) + 1
        if notebook.is_solution and (shortfalls := solutions.shortfalls(executed)):
            raise CellFailed(*shortfalls)
        end, _ = notebook.kernel.usage()
        notebook.passed[self.cell_num] = end - start
        if list(notebook.passed) == notebook.numbers:
            self.result = notebook.result()

    def _run(self) -> None:
        """Have nbval run the cell, and fail also on what nbval lets through."""
        complaints = []
        try:
            super().runtest()
        except KernelDied:
            raise CellFailed("killed the kernel") from None
        except NbCellError as error:
            complaints.append(f"failed: {error}\n{error.inner_traceback or ''}")
        faults = messages.faults(self.notebook.kernel.messages)
        if self.notebook.timed_out:
            timeout = self.config.option.nbval_cell_timeout
            raise CellFailed(f"did not end within {timeout:g} s", *faults)
        if faults or complaints:
            raise CellFailed(*(faults or complaints))

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> str:
        error = excinfo.value
        faults = error.args if isinstance(error, CellFailed) else [f"could not be run: {error!r}"]
        first_line = self.cell.source.strip().partition("\n")[0]
        place = f"{self.path.name}, cell {self.cell_num}, which begins `{first_line}`,"
        return "\n".join(f"{place} {fault}" for fault in faults)

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, 0, f"{self.path.name}, cell {self.cell_num}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Send a notebook's result with its last report, which xdist carries out of the worker."""
    report = yield
    if isinstance(item, Cell) and call.when == "call" and item.result:
        vars(report)["notebook_result"] = item.result
    return report
