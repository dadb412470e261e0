"""Check what defines a likelihood, and that it could have produced y."""

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.validate import real_array
from .._numerics.arrays import Array, read_only


def require(y: Array, possible: Array, reason: str) -> None:
    """Name the first row, counted from 0, that is not ``possible``."""
    if len(rows := np.flatnonzero(~possible)):
        others = f" (and {len(rows) - 1} more rows are impossible too)" if len(rows) > 1 else ""
        raise ValueError(f"y is {y[rows[0]]:.10g} in row {rows[0]}{others}, but {reason}.")


def two_labels(y: Array) -> None:
    """y must be 0 and 1, or -1 and 1. If it mixes them, the rarer of 0 and -1 is at fault."""
    low = -1 if np.sum(y == -1) >= np.sum(y == 0) else 0
    reason = "there must be two classes, labelled 0 and 1, or -1 and 1, or False and True"
    require(y, (y == 1) | (y == low), reason)


def as_edges(edges: ArrayLike) -> Array:
    """A quantiser's thresholds. Infinite ends, as for ``numpy.histogram``, are refused."""
    try:
        return _increasing(edges, "edges")
    except ValueError as error:
        raise ValueError(f"{error} List only the finite thresholds between cells.") from None


def as_levels(levels: ArrayLike | None, cells: int) -> Array:
    """What a quantiser reports for each cell."""
    levels = _increasing(np.arange(cells) if levels is None else levels, "levels")
    if len(levels) != cells:
        raise ValueError(f"{cells - 1} edges make {cells} cells, but levels has {len(levels)}.")
    return levels


def _increasing(values: ArrayLike, name: str) -> Array:
    values = np.atleast_1d(real_array(values, name))
    if values.ndim != 1 or not len(values) or (np.diff(values) <= 0).any():
        raise ValueError(f"{name} must be a list of one or more strictly increasing numbers.")
    return read_only(values)
