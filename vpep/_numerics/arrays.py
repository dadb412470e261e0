"""The types and the small operations on arrays that every module uses."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None


def read_only(array: Array) -> Array:
    """A view that cannot be written to; the array behind it is left as it was."""
    view = array.view()
    view.flags.writeable = False
    return view


def even_sizes(total: int, parts: int) -> Array:
    """Split ``total`` into ``parts`` whole numbers that differ by at most one."""
    return np.diff(np.arange(parts + 1) * total // parts)


def block_sums(values: Array, sizes: Array) -> Array:
    """Sum the last axis over consecutive blocks of these sizes."""
    values = np.asarray(values, dtype=float)
    if values.shape[-1:] != (sizes.sum(),):
        raise ValueError(f"expected {sizes.sum()} entries on the last axis, not {values.shape}.")
    return np.add.reduceat(values, np.cumsum(sizes) - sizes, axis=-1)


def quotient(top: Array | float, bottom: Array) -> Array:
    """``top / bottom`` where ``bottom`` is positive, and zero elsewhere."""
    return np.divide(top, bottom, out=np.zeros(np.shape(bottom)), where=bottom > 0)


def in_halves(function: Callable[..., tuple[Array, ...]], *columns: Array) -> Any:
    """The results of a function of equally long vectors, half at a time to bound the memory."""
    halves = map(function, *(np.array_split(column, 2) for column in columns))
    return tuple(np.hstack(list(halves)))


def set_fields(frozen: object, **fields: Any) -> None:
    """Fill in a frozen dataclass, from its own ``__init__``."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
