"""Keep the outputs of the notebooks that passed whole, and print what each cost."""

from pathlib import Path, PurePosixPath

import nbformat
import pytest

from ..cache import Cache
from ..costs import Cost, record_costs


class Results:
    """The hooks of the one process that hears from every worker."""

    def __init__(self, config: pytest.Config) -> None:
        self.root = config.rootpath
        self.cache = Cache(self.root)
        self.costs: dict[str, Cost] = {}
        self.failed: set[str] = set()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed and report.fspath.endswith(".ipynb"):
            self.failed.add(report.fspath)
        result = vars(report).pop("notebook_result", None)  # pytest keeps reports to the end
        if result is None:
            return
        cost = Cost(**result["cost"])
        self.costs[report.fspath] = cost
        if result["executed"]:
            self.cache.drop_outdated()
            self.cache.store(Path(result["path"]), nbformat.reads(result["executed"], 4), cost)

    def pytest_sessionfinish(self) -> None:
        if self.costs:
            record_costs(self.root, self.costs)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if not (self.costs or self.failed):
            return
        title = f"notebooks that ran whole: {len(self.costs)}; that failed: {len(self.failed)}"
        terminalreporter.section(title)
        for name, cost in sorted(self.costs.items()):
            terminalreporter.write_line(cost.row(PurePosixPath(name).name, "ran"))
        for name in sorted(self.failed):
            terminalreporter.write_line(f"{PurePosixPath(name).name} failed", red=True)
