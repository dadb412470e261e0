"""A progress bar that appears only when the work is long."""

import os
import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

from .surroundings import writes_to_notebook

_PATIENCE = 2  # seconds of work before the bar appears


def progress_bar(steps: Iterable[Any] | None = None, *, show: bool, **options: Any) -> tqdm:
    """A bar over ``steps``, or one to ``update`` by hand. The ``options`` are tqdm's."""
    publishing = bool(os.environ.get("VPEP_FRAMES"))  # a published page would keep the bar
    if writes_to_notebook():
        options["file"] = sys.stdout  # a notebook paints stderr pink, even once the bar has gone
    return tqdm(steps, delay=_PATIENCE, leave=False, disable=publishing or not show, **options)
