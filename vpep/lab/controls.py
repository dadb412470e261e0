"""The controls of an :class:`~vpep.lab.experiments.Experiment`.

Each lists the values that a published page stores. Under a kernel, a control of real numbers also
reaches every value between them.
"""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.validate import count, number, real_array, require_text
from .._numerics.arrays import Array

__all__ = ["Choice", "Play", "ProfileEditor", "Range", "Switch"]


class Choice:
    """A menu. ``options`` is a list, or a dict from each name to the value that it stands for.

    Examples
    --------
    >>> Choice("signs", {"equal": (1, 1), "opposite": (1, -1)}, start="opposite").start
    (1, -1)
    """

    def __init__(self, label: str, options: Iterable[Any], start: Any = None) -> None:
        require_text(label=label)
        self.label = label
        named = options if isinstance(options, Mapping) else {one: one for one in options}
        if isinstance(options, str) or len(named) < 2:
            raise ValueError(f"{label} needs a list of two or more values, not {options!r}.")
        self.names = list(named)
        self.values = list(named.values())
        self.first = 0 if start is None else self._place(start)

    @property
    def start(self) -> Any:
        """The value at which the control starts."""
        return self.values[self.first]

    def place_of(self, value: Any) -> int:
        """Where a value, or its name, stands in the list."""
        same = [place for place, one in enumerate(self.values) if one is value]
        return same[0] if same else self._place(value)

    def checked(self, value: Any) -> Any:
        """The value, or the one that a name stands for, if the control can take it."""
        return self.values[self.place_of(value)]

    def _place(self, name: Any) -> int:
        if name not in self.names:
            raise ValueError(f"{self.label} cannot be {name!r}; choose from {self.names}.")
        return self.names.index(name)


class Switch(Choice):
    """A box to tick, whose value is True or False.

    Examples
    --------
    >>> Switch("remove the memory").start
    False
    """

    def __init__(self, label: str, start: bool = False) -> None:
        super().__init__(label, [False, True], start)


class Range(Choice):
    """A slider over increasing ``values``, on a logarithmic scale if ``log`` is true.

    Under a kernel it is continuous, unless all the values are integers.

    Examples
    --------
    >>> noise = Range("noise variance", [0.001, 0.01, 0.1], start=0.01, log=True)
    >>> noise.start, noise.continuous
    (0.01, True)
    """

    def __init__(
        self, label: str, values: Sequence[float], start: float | None = None, *, log: bool = False
    ) -> None:
        numbers = real_array(values, label)
        if numbers.ndim != 1 or np.any(np.diff(numbers) <= 0):
            raise ValueError(f"{label} needs a list of increasing numbers, not {values!r}.")
        if log and np.any(numbers <= 0):
            raise ValueError(f"{label} is logarithmic, so its values must be positive.")
        self.log = log
        self.continuous = not all(isinstance(value, Integral) for value in values)
        kind = float if self.continuous else int
        super().__init__(label, [kind(value) for value in values], start)

    def checked(self, value: Any) -> Any:
        """The value, if it lies within the range."""
        if self.continuous:
            return number(value, self.label, self.values[0], self.values[-1])
        return super().checked(value)

    def _place(self, name: Any) -> int:
        near = np.flatnonzero(np.isclose(self.values, name, rtol=1e-9, atol=1e-15))
        return int(near[0]) if near.size else super()._place(name)


class Play(Range):
    """A slider from 0 to ``last``, with a button that steps through it.

    Examples
    --------
    >>> Play("iteration t", last=3).values
    [0, 1, 2, 3]
    """

    def __init__(self, label: str, last: int, start: int = 0) -> None:
        super().__init__(label, range(count(last, "last") + 1), start)


class ProfileEditor:
    """A table with a slider for the variance of each block. Its value is that table, as an array.

    Parameters
    ----------
    label : str
    tables : dict
        Tables of one shape, by name, for a menu. The editor starts at the first.
    levels : sequence of float, optional
        If given, a published page has the sliders too, and stores every table whose entries are
        among the levels. Otherwise it has only the menu.

    Examples
    --------
    >>> editor = ProfileEditor("profile", {"flat": [[1, 1]], "uneven": [[9, 1]]})
    >>> editor.start, editor.bounds
    (array([[1., 1.]]), (1.0, 9.0))
    """

    def __init__(
        self, label: str, tables: Mapping[str, ArrayLike], levels: Sequence[float] | None = None
    ) -> None:
        require_text(label=label)
        if not isinstance(tables, Mapping) or not tables:
            raise TypeError(f'{label} needs tables by name, as in {{"flat": [[1, 1], [1, 1]]}}.')
        self.label = label
        self.tables = {name: real_array(table, name) for name, table in tables.items()}
        for name, table in self.tables.items():
            if table.ndim != 2 or table.shape != self.start.shape or not np.all(table > 0):
                raise ValueError(f"{name} must be a table of positive numbers, like the first.")
        entries = np.ravel(list(self.tables.values()))
        self.blocks: list[Range] = []  # on a published page, row by row
        if levels is not None:
            for (row, column), value in np.ndenumerate(self.start):
                name = f"{label}, row {row + 1}, column {column + 1}"
                self.blocks.append(Range(name, levels, value, log=True))
            entries = np.append(entries, levels)
        self.bounds = float(entries.min()), float(entries.max())
        if self.bounds[0] == self.bounds[1]:
            raise ValueError(f"{label} has nothing to vary; give it an uneven table, or levels.")

    @property
    def start(self) -> Array:
        """The table at which the editor starts."""
        return next(iter(self.tables.values()))

    def checked(self, value: Any) -> Array:
        """The table, or the one that a name stands for, if the sliders can reach it."""
        if isinstance(value, str) and value in self.tables:
            return self.tables[value]
        table = real_array(value, self.label)
        low, high = self.bounds
        if table.shape != self.start.shape or table.min() < low or table.max() > high:
            raise ValueError(
                f"{self.label} must have the shape {self.start.shape}, "
                f"and entries from {low:g} to {high:g}."
            )
        return table


Control = Choice | ProfileEditor
