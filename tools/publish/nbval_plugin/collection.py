"""Which notebooks run, in what order, and in which process."""

import importlib
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest
from nbval.plugin import IPyNbFile

from ..costs import read_costs
from .running import Cell, Notebook
from .solutions import ASSIGNMENTS, is_solution

_LAST_SECONDS = pytest.StashKey[dict[str, float]]()


def pytest_configure(config: pytest.Config) -> None:
    if hasattr(config, "workerinput"):  # every worker must arrive at the same order
        config.stash[_LAST_SECONDS] = config.workerinput["last_seconds"]
        return
    costs = read_costs(config.rootpath)
    config.stash[_LAST_SECONDS] = {name: cost.seconds for name, cost in costs.items()}
    if config.getoption("dist", "no") not in ("no", "each"):
        config.option.dist = "loadfile"  # a notebook's cells share a kernel
        config.option.loadscopereorder = False
    # Matplotlib indexes the fonts on first use, and would say so in some chapter's output.
    importlib.import_module("matplotlib.font_manager")


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node: Any) -> None:
    node.workerinput["last_seconds"] = node.config.stash[_LAST_SECONDS]


def pytest_ignore_collect(collection_path: Path, config: pytest.Config) -> bool | None:
    """Pass over what lies beside the solutions, which may be blank copies or students' work."""
    root = config.rootpath
    if collection_path.suffix == ".ipynb" and collection_path.is_relative_to(root / ASSIGNMENTS):
        return None if is_solution(collection_path, root) else True
    return None


@pytest.hookimpl(wrapper=True)
def pytest_collect_file(
    parent: pytest.Collector,
) -> Generator[None, list[pytest.Collector], list[pytest.Collector]]:
    """Put the book's kind of notebook in place of each that nbval has found."""
    found = yield
    return [
        Notebook.from_parent(parent, path=one.path) if isinstance(one, IPyNbFile) else one
        for one in found
    ]


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Start with any notebook not yet timed, then the longest, so that the workers end together."""
    last_seconds = config.stash[_LAST_SECONDS]

    def seconds(item: pytest.Item) -> float:
        if not isinstance(item, Cell):
            return 0
        return last_seconds.get(item.notebook.nodeid, float("inf"))

    items.sort(key=seconds, reverse=True)  # a stable sort, which keeps the cells in order
