"""Move a live notebook's experiments to the ends of their ranges. This runs inside its kernel."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from vpep.lab.controls import Control, ProfileEditor
from vpep.lab.experiments import Experiment

_MOST_BLOCKS = 4  # a larger profile has too many corners to try them all


def slowest_move(names: dict[str, Any]) -> float:
    """The most processor seconds that one move took. An error in an experiment is raised."""
    slowest = 0.0
    for experiment in [one for one in names.values() if isinstance(one, Experiment)]:
        for setting in _settings(experiment.controls):
            start = time.process_time()
            experiment.set(**setting)
            slowest = max(slowest, time.process_time() - start)
    return slowest


def _settings(controls: dict[str, Control]) -> Iterator[dict[str, Any]]:
    """Each control alone at each of its ends, and then all of them at once."""
    start = {name: control.start for name, control in controls.items()}
    ends = {name: _ends(control) for name, control in controls.items()}
    for name, values in ends.items():
        yield from (start | {name: value} for value in values)
    for side in (0, -1):
        yield {name: values[side] for name, values in ends.items()}


def _ends(control: Control) -> list[Any]:
    if not isinstance(control, ProfileEditor):
        return [control.values[0], control.values[-1]]
    size = control.start.size
    patterns = itertools.product(control.bounds, repeat=min(size, _MOST_BLOCKS))
    return [np.resize(pattern, control.start.shape) for pattern in patterns]
