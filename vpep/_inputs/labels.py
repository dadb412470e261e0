"""Entries are paired by position, so the labels of pandas and xarray objects must agree.

Both kinds are known by their attributes; neither library is imported.
"""

from collections import Counter
from typing import Any

import numpy as np


def labels(value: Any, axis: int) -> list[Any] | None:
    """The labels along one axis of a frame, a series or an xarray object; None if it has none."""
    if dims := _dimensions(value):
        return _coordinates(value, axis).get(dims[axis]) if axis < len(dims) else None
    index = getattr(value, ("index", "columns")[axis], None) if axis < 2 else None
    return None if index is None or callable(index) else _listed(index)


def difference(ours: list[Any] | None, theirs: list[Any] | None) -> str | None:
    """How the second list of labels differs from the first; None if it does not, or is absent."""
    if ours is None or theirs is None or ours == theirs:
        return None
    first = Counter(ours)
    second = Counter(theirs)
    if first == second:
        repeats = ", and some repeat" if len(first) < len(ours) else ""
        return f"they are in another order{repeats}"
    unmatched = list((first - second) + (second - first))
    if first.keys() == second.keys():
        return f"some repeat a different number of times, such as {unmatched[0]!r}"
    shared = (first & second).total()
    return (
        f"{len(ours)} and {len(theirs)} labels have {shared} in common, and {unmatched[0]!r} is "
        "unmatched, as when dropna, a filter or reset_index is applied to each separately"
    )


def same_labels(A: Any, axis: int, vector: Any, name: str) -> None:
    """Refuse a vector whose labels are not those of A's rows (``axis=0``) or columns (1)."""
    shape = getattr(vector, "shape", ())
    if len(getattr(A, "shape", ())) != 2 or not shape or sum(side > 1 for side in shape) > 1:
        return  # there are no labels, or the check of the shapes has more to say
    along = int(np.argmax(shape))
    part = ("rows", "columns")[axis]
    ours = labels(A, axis)
    theirs = labels(vector, along)
    fault = difference(ours, theirs)
    dims = _dimensions(A)
    dim = _dimensions(vector)[along : along + 1]
    if (dim and dim[0] in dims and dim[0] != dims[axis]) or (
        fault and theirs == labels(A, 1 - axis)
    ):
        raise ValueError(f"{name} is labelled like A's other axis, not its {part}; pass A.T.")
    if dims and dim:  # xarray may also hold labels in coordinates that are not the index
        mine = _coordinates(A, axis)
        yours = _coordinates(vector, along)
        for key in filter(yours.__contains__, mine):
            fault = fault or difference(mine[key], yours[key])
    if not fault:
        return
    if not (ours and theirs) or any(len(set(side)) < len(side) for side in (ours, theirs)):
        cure = f"Take A and {name} from one table, after any sorting or dropping"
    elif not set(ours) & set(theirs):
        cure = "Give both the same labels"
    elif dims or dim:
        cure = (
            f'Match them as xarray objects, with A, {name} = xarray.align(A, {name}, join="inner")'
        )
    elif set(ours) <= set(theirs) and along == 0:
        cure = f"To match them, pass {name}.loc[A.{('index', 'columns')[axis]}]"
    else:
        cure = f'Match them with A, {name} = A.align({name}, join="inner", axis={axis})'
    raise ValueError(
        f"The labels of A's {part} and of {name} differ: {fault}. {cure}; or, if they do "
        f"correspond by position, pass {name}.to_numpy()."
    )


def _dimensions(value: Any) -> tuple[Any, ...]:
    """The names of an xarray object's axes; empty for anything else."""
    dims = getattr(value, "dims", None)
    return dims if isinstance(dims, tuple) and hasattr(value, "coords") else ()


def _coordinates(value: Any, axis: int) -> dict[Any, list[Any]]:
    """By name, every coordinate of an xarray object that runs along one axis."""
    dim = value.dims[axis]
    indexes = getattr(value, "indexes", {})
    return {
        key: _listed(indexes[key] if key == dim and key in indexes else np.asarray(coordinate))
        for key, coordinate in value.coords.items()
        if key == dim or getattr(coordinate, "dims", None) == (dim,)
    }


def _listed(index: Any) -> list[Any]:
    """As a list in which a missing label (NaN, NaT, NA) is None, and so equal to itself."""

    def plain(label: Any) -> Any:
        if isinstance(label, tuple):
            return tuple(map(plain, label))
        if isinstance(label, np.number | np.str_):
            label = label.item()
        try:
            return label if label == label else None
        except TypeError:  # pandas' NA is neither true nor false
            return None

    return list(map(plain, index))


def is_missing(label: Any) -> bool:
    """Whether this is None, NaN or pandas' NA."""
    return label is None or (label == label) is False or str(label) == "<NA>"
