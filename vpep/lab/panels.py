"""The plots of an :class:`~vpep.lab.experiments.Experiment`: fixed axes, with marks that move.

Matplotlib takes a third of a second to lay out a figure, so it draws only what never changes, and
only once. What a control moves is written over that picture as a few lines of SVG.
"""

from collections.abc import Callable
from functools import cached_property
from html import escape
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex, to_rgb
from numpy.typing import ArrayLike

from .._inputs.validate import real_array, require_text
from .._numerics.arrays import Array
from . import plots
from ._pictures import sharpest

__all__ = ["Panel"]

_WIDTH = 3.5  # inches: two panels fill a page, and one fills a phone
_UNITS = 200  # in an inch; whole units are then finer than the eye
_FAR = 20_000  # units; a mark is cut off there, long after it has left the panel
_ARROWHEAD = np.array([[-20, 9], [0, 0], [-20, -9]])  # along and across the arrow
_LINE = 'fill="none" stroke-linejoin="round" stroke-linecap="round"'


class Panel:
    """One plot. Draw on ``ax`` what is fixed, and with the methods below what moves.

    A ``color`` is any of matplotlib's, such as ``"C1"``. A ``label`` is plain text, and goes into
    the key under the panel. Marks outside the limits are cut off.

    Parameters
    ----------
    alt : str
        What the plot looks like, for a reader who cannot see it.
    xlim, ylim : (float, float)
        The limits, which stay fixed so that a change can be seen.
    height : float
        In inches.
    **settings
        Passed to ``Axes.set``, such as ``xlabel``, ``title``, ``yscale`` or ``aspect``.

    Examples
    --------
    >>> panel = Panel("A falling curve.", xlim=(0, 5), ylim=(0.01, 1), yscale="log")
    >>> floor = panel.ax.axhline(0.02, color="0.5")
    >>> panel.line([0, 5], [1, 0.02], label="predicted")
    >>> "predicted" in panel.take_marks()
    True
    """

    def __init__(
        self,
        alt: str,
        *,
        xlim: tuple[float, float],
        ylim: tuple[float, float],
        height: float = 2.8,
        **settings: Any,
    ) -> None:
        require_text(alt=alt)
        self.alt = alt
        self._figure, self.ax = plots.figure(height=height)
        self._figure.set_figwidth(_WIDTH)
        self.ax.set(**settings)
        self.ax.set(xlim=xlim, ylim=ylim)
        self._marks: list[str] = []
        self._key: dict[str, str] = {}

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        label: str | None = None,
        color: Any = "C0",
        dashed: bool = False,
        width: float = 1.7,
    ) -> None:
        """A curve, or one for each row if x or y is a table."""
        curves = self._places(x, y)
        curves = curves.reshape(-1, *curves.shape[-2:])
        style = f'{_LINE} stroke="{to_hex(color)}" stroke-width="{_points(width)}"'
        if dashed:
            style += ' stroke-dasharray="14 12"'
        self._add("".join(map(_path, curves)), style, label, "M4 15H56")

    def points(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        label: str | None = None,
        color: Any = "C0",
        size: float = 4.5,
        square: bool = False,
    ) -> None:
        """Round or square markers, ``size`` points across."""
        cap = "square" if square else "round"
        style = f'stroke="{to_hex(color)}" stroke-width="{_points(size)}" stroke-linecap="{cap}"'
        places = self._places(x, y).reshape(-1, 2).tolist()
        self._add("".join(f"M{a} {b}h0" for a, b in places), style, label, "M30 15h0")

    def band(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        *,
        label: str | None = None,
        color: Any = "C0",
    ) -> None:
        """The area between two curves, lightly shaded."""
        outline = np.vstack([self._places(x, low), self._places(x, high)[::-1]])
        self._fill(_path(outline) + "z", color, 0.3, label)

    def bars(
        self,
        x: ArrayLike,
        high: ArrayLike,
        low: ArrayLike = 0,
        *,
        label: str | None = None,
        color: Any = "C0",
        width: float = 0.8,
    ) -> None:
        """Upright bars from ``low`` to ``high``."""
        middle = real_array(x, "x")
        starts = self._places(middle - width / 2, low)
        ends = self._places(middle + width / 2, high)
        self._fill("".join(map(_rectangle, starts, ends)), color, 0.8, label)

    def arrow(
        self,
        tip: ArrayLike,
        tail: ArrayLike = (0, 0),
        *,
        label: str | None = None,
        color: Any = "C0",
    ) -> None:
        """An arrow between two points (x, y)."""
        start, end = self._places(*np.transpose([tail, tip]))
        along = (end - start) / (np.hypot(*(end - start)) or 1)
        head = end + _ARROWHEAD @ [along, [-along[1], along[0]]]
        style = f'{_LINE} stroke="{to_hex(color)}" stroke-width="{_points(1.7)}"'
        self._add(_path(np.array([start, end])) + _path(head), style, label, "M4 15H56")

    def text(self, x: float, y: float, text: str, *, color: Any = "black") -> None:
        """Plain text, centred on a point."""
        ((a, b),) = self._places(x, y)
        self._marks.append(f'<text x="{a}" y="{b}" fill="{to_hex(color)}">{escape(text)}</text>')

    def table(
        self,
        values: ArrayLike,
        limits: tuple[float, float],
        *,
        colors: str = "Blues",
        words: Callable[[float], str] | None = "{:.2f}".format,
    ) -> None:
        """A shaded matrix, with entry [i, j] at x = j and y = i, and written out by ``words``."""
        values = real_array(values, "values")
        if values.ndim != 2:
            raise ValueError(f"values must be a table, but has shape {values.shape}.")
        shades = mpl.colormaps[colors]((values - limits[0]) / (limits[1] - limits[0]))
        rows, columns = np.indices(values.shape)
        starts = self._places(columns - 0.5, rows - 0.5)
        ends = self._places(columns + 0.5, rows + 0.5)
        for (i, j), value in np.ndenumerate(values):
            self._fill(_rectangle(starts[i, j], ends[i, j]), shades[i, j], 1, None)
            if words is not None:
                self.text(j, i, words(value), color=_ink_on(shades[i, j]))

    def take_marks(self) -> str:
        """The HTML of the marks and their key. The panel is then empty again."""
        width, height = self._size
        box = self._box
        frame = f'x="{box[0]}" y="{box[1]}" width="{box[2]}" height="{box[3]}"'
        marks = f'<svg {frame} viewBox="{" ".join(map(str, box))}">{"".join(self._marks)}</svg>'
        key = "".join(
            f'<span><svg viewBox="0 0 60 30" aria-hidden="true">{mark}</svg>{escape(label)}</span>'
            for label, mark in self._key.items()
        )
        self._marks = []
        self._key = {}
        return f'<svg viewBox="0 0 {width} {height}" aria-hidden="true">{marks}</svg>{key}'

    @cached_property
    def backdrop(self) -> str:
        """The HTML of the axes, and of all that was drawn on ``ax`` before the first mark."""
        source = sharpest(self._figure)
        self._figure.set_layout_engine("none")  # the marks rely on this layout
        width, height = self._size // 2
        return f'<img alt="{escape(self.alt)}" src="{source}" width="{width}" height="{height}">'

    @property
    def _size(self) -> Array:
        return np.round(self._figure.get_size_inches() * _UNITS).astype(int)

    @cached_property
    def _box(self) -> tuple[int, ...]:
        """The left, top, width and height of the axes."""
        self.backdrop  # noqa: B018  # lays the figure out
        left, bottom, width, height = self.ax.get_position().bounds
        shares = np.array([left, 1 - bottom - height, width, height])
        return tuple(np.round(shares * np.tile(self._size, 2)).astype(int).tolist())

    def _places(self, x: ArrayLike, y: ArrayLike) -> Array:
        """``[..., 2]``, where the points lie in the picture."""
        x = np.atleast_1d(real_array(x, "x"))
        y = np.atleast_1d(real_array(y, "y"))
        try:
            data = np.stack(np.broadcast_arrays(x, y), axis=-1)
        except ValueError:
            raise ValueError(f"x has shape {x.shape}, but y has shape {y.shape}.") from None
        left, top, width, height = self._box
        shares = (self.ax.transScale + self.ax.transLimits).transform(data.reshape(-1, 2))
        places = shares * [width, -height] + [left, top + height]
        return np.round(places.clip(-_FAR, _FAR)).astype(int).reshape(data.shape)

    def _fill(self, path: str, color: Any, opacity: float, label: str | None) -> None:
        self._add(path, f'fill="{to_hex(color)}" opacity="{opacity}"', label, "M10 3H50V27H10z")

    def _add(self, path: str, style: str, label: str | None, sample: str) -> None:
        self._marks.append(f'<path {style} d="{path}"/>')
        if label:
            self._key[label] = f'<path {style} d="{sample}"/>'


def _points(size: float) -> str:
    return f"{size * _UNITS / 72:.1f}"


def _path(places: Array) -> str:
    """A line through the places. Its steps are shorter to write than the places are."""
    steps = np.diff(np.round(places).astype(int), axis=0, prepend=0).ravel().tolist()
    return "M{} {}l0 0 ".format(*steps[:2]) + " ".join(map(str, steps[2:]))


def _rectangle(start: Array, end: Array) -> str:
    return f"M{start[0]} {start[1]}H{end[0]}V{end[1]}H{start[0]}z"


def _ink_on(color: Any) -> str:
    brightness = np.dot(to_rgb(color), [0.299, 0.587, 0.114])  # as the eye weighs the three
    return "black" if brightness > 0.5 else "white"
