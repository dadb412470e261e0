"""What the book adds to nbval. ``pyproject.toml`` loads this plugin into every run of pytest.

Under ``pytest --nbval-lax book``, a cell also fails if it writes to stderr or if a widget hides an
error. Each notebook's time and memory are printed, and the outputs of a chapter that passes whole
go into the cache from which the site is built.
"""

import pytest

_NBVAL_CELL_TIMEOUT = 2000  # its default
CELL_TIMEOUT = 900  # seconds: only there to stop a cell that hangs


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--live-sliders",
        action="store_true",
        help="run notebooks as a reader does, with no slider frames, and cache no outputs",
    )
    parser.addoption(
        "--corners",
        action="store_true",
        help="move every experiment to the ends of its ranges; implies --live-sliders",
    )
    parser.addoption(
        "--edit-models",
        action="store_true",
        help="run each chapter with another noise and another profile; implies --live-sliders",
    )


def pytest_configure(config: pytest.Config) -> None:
    if not (config.getoption("nbval", False) or config.getoption("nbval_lax", False)):
        return
    # Imported only now, so that the package can be tested without the book's requirements.
    from . import collection, results, running

    config.option.live_sliders |= config.option.edit_models or config.option.corners
    if config.option.nbval_cell_timeout == _NBVAL_CELL_TIMEOUT:
        config.option.nbval_cell_timeout = CELL_TIMEOUT
    config.pluginmanager.register(collection)
    config.pluginmanager.register(running)
    if not hasattr(config, "workerinput"):  # under xdist, one process keeps all the results
        config.pluginmanager.register(results.Results(config))
