"""Check what a profile is made from."""

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arrays import Array
from .validate import count, fits_in_memory, nonnegative

TABLE_BYTES = 32  # for each entry, while a table is computed and its equal rows are merged


def check_size(shape: tuple[int, int], entry_bytes: int, what: str, cure: str) -> None:
    """Refuse a table that would not fit in memory."""
    fits_in_memory(shape[0] * shape[1] * entry_bytes, f"{what} of shape {shape}", cure)


def as_shape(shape: tuple[int, int]) -> tuple[int, int]:
    """The size of a matrix."""
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be a pair (M, N), not {shape!r}.")
    return count(shape[0], "M in shape"), count(shape[1], "N in shape")


def as_table(values: ArrayLike, name: str) -> Array:
    """A table of variances."""
    table = nonnegative(values, name)
    if table.ndim != 2 or table.size == 0:
        raise ValueError(f"{name} must be a table with rows and columns, not shape {table.shape}.")
    return table


def as_sizes(sizes: ArrayLike | None, name: str, length: int) -> Array:
    """How many rows or columns each block covers; one each by default."""
    if sizes is None:
        return np.ones(length, dtype=int)
    array = np.asarray(sizes)
    if array.shape != (length,) or array.dtype.kind not in "iu" or (array < 1).any():
        raise ValueError(f"{name} must be {length} positive whole numbers, one per block.")
    return array
