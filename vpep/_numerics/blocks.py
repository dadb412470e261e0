"""Consecutive blocks of rows or columns."""

import numpy as np

from .arrays import Array

_SMALL_BLOCK = 16  # a mean over fewer members than this is mostly noise
_POOL = 100  # small blocks are pooled in runs of at least this many members


def merge_equal_rows(table: Array, sizes: Array) -> tuple[Array, Array]:
    """Store each run of equal rows once."""
    starts = np.flatnonzero(np.r_[True, (table[1:] != table[:-1]).any(axis=1)])
    return table[starts], np.add.reduceat(sizes, starts)


def pools(sizes: Array) -> Array:
    """``[block]``, a number that is the same for the blocks that share one mean."""
    pool = np.arange(len(sizes))
    small = sizes < _SMALL_BLOCK
    ends = np.cumsum(sizes[small])
    members = ends.max(initial=0)
    if members < _SMALL_BLOCK:
        pool[small] = sizes.argmax()
    else:
        runs = max(members // _POOL, 1)
        pool[small] = len(sizes) + (ends - 1) * runs // members
    return pool
