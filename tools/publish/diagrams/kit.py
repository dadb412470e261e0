"""What every diagram is drawn with.

A canvas is 360 units wide, with y running downwards. Colours keep one meaning each, and a word or
a texture always says the same thing:

- `BLUE`: the linear module, what is known, memory;
- `RED`: the prior module, what is random (and then speckled), what is new;
- `GREEN`: the coordinate being followed;
- `GREY`: the rest.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import BoxStyle, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike

Point = tuple[float, float]
Align = Literal["left", "center", "right"]

WIDTH = 360  # units are points, so a diagram's natural width is 480 CSS pixels
SMALL, NORMAL, LARGE = 14.0, 15.5, 17.0
INK, MUTED, PAPER = "#1f2328", "#50575e", "#ffffff"
_FONT = Path(mpl.get_data_path()) / "fonts" / "ttf" / "cmss10.ttf"  # has ASCII only
# Mathtext spaces these as relations, even in a superscript or a subscript.
_KERNING = {
    r"^\top": r"^{\!\!\top\!}",
    r"_\perp": r"_{\!\!\perp\!}",
    "{t-1}": r"{t\!-\!1}",
    "{t+1}": r"{t\!+\!1}",
}


@dataclass(frozen=True)
class Tone:
    """A colour for lines, a darker one for words, and its tints for fills."""

    line: str
    ink: str

    def tint(self, strength: float = 0.17) -> str:
        r, g, b = (1 - strength * (1 - channel) for channel in to_rgb(self.line))
        return to_hex((r, g, b))


BLUE = Tone("#0072B2", "#005a8d")
RED = Tone("#D55E00", "#a84700")
GREEN = Tone("#009E73", "#006b4e")
GREY = Tone("#8a9199", MUTED)
# These three mean nothing. They tell the parts of the book apart.
ORANGE = Tone("#E69F00", "#7d5600")
SKY = Tone("#56B4E9", "#1b628b")
PURPLE = Tone("#CC79A7", "#8c3c68")


@dataclass(frozen=True)
class Node:
    """Where a shape was drawn: its centre and size. The sides take an offset along them."""

    x: float
    y: float
    width: float
    height: float

    def top(self, shift: float = 0) -> Point:
        return self.x + shift, self.y - self.height / 2

    def bottom(self, shift: float = 0) -> Point:
        return self.x + shift, self.y + self.height / 2

    def left(self, shift: float = 0) -> Point:
        return self.x - self.width / 2, self.y + shift

    def right(self, shift: float = 0) -> Point:
        return self.x + self.width / 2, self.y + shift

    def towards(self, point: Point) -> Point:
        """The place on a circle's rim that faces a point."""
        x, y = (self.x, self.y) + self.width / 2 * _unit(np.subtract(point, (self.x, self.y)))
        return x, y


@dataclass(frozen=True)
class Label:
    """One line of text, and the room that it takes."""

    text: str
    size: float
    extent: Bbox


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.hypot(*vector)


def _rounded(points: np.ndarray, radius: float) -> Outline:
    """A line through the points, with its corners rounded."""
    vertices, codes = [points[0]], [Outline.MOVETO]
    for before, corner, after in zip(points, points[1:], points[2:]):
        reach = min(radius, np.hypot(*(before - corner)) / 2, np.hypot(*(after - corner)) / 2)
        start, end = (corner + reach * _unit(other - corner) for other in (before, after))
        vertices += [start, corner, end]
        codes += [Outline.LINETO, Outline.CURVE3, Outline.CURVE3]
    return Outline([*vertices, points[-1]], [*codes, Outline.LINETO])


class Canvas:
    """White paper. Later shapes cover earlier ones, and text covers them all."""

    def __init__(self, height: float) -> None:
        self.height = height
        self.labels: list[Label] = []
        self._figure = Figure(figsize=(WIDTH / 72, height / 72), facecolor=PAPER)
        inches = Affine2D().scale(1 / 72, -1 / 72).translate(0, height / 72)
        self._transform = inches + self._figure.dpi_scale_trans

    def _add(self, artist: Artist, layer: int = 1) -> None:
        artist.set(transform=self._transform, zorder=layer, snap=False)
        self._figure.add_artist(artist)

    def _patch(
        self, outline: Outline, fill: str | None, edge: str | None, width: float, dashed: bool
    ) -> None:
        look: dict[str, Any] = {"facecolor": fill or "none", "edgecolor": edge or "none"}
        look["linestyle"] = (0, (3.5 / width, 3 / width)) if dashed else "solid"
        self._add(PathPatch(outline, linewidth=width, joinstyle="round", **look))

    def text(
        self,
        x: float,
        y: float,
        text: str,
        colour: str = INK,
        size: float = NORMAL,
        align: Align = "center",
    ) -> None:
        """Write lines of text and ``$mathematics$``, centred on the height `y`."""
        font = FontProperties(fname=_FONT, size=size, math_fontfamily="cm")
        for loose, tight in _KERNING.items():
            text = text.replace(loose, tight)
        lines = text.split("\n")
        for index, line in enumerate(lines):
            baseline = y + size * (0.28 + 1.17 * (index - (len(lines) - 1) / 2))
            width, height, depth = text_to_path.get_text_width_height_descent(
                line, font, ismath="$" in line
            )
            left = x - width * {"left": 0, "center": 0.5, "right": 1}[align]
            extent = Bbox.from_bounds(left, baseline + depth - height, width, height)
            self.labels.append(Label(line, size, extent))
            self._add(Text(left, baseline, line, color=colour, fontproperties=font), layer=2)

    def note(
        self, x: float, y: float, text: str, tone: Tone = GREY, align: Align = "center"
    ) -> None:
        """Write a small remark."""
        self.text(x, y, text, tone.ink, SMALL, align)

    def heading(self, y: float, text: str) -> None:
        """Start a panel. Every panel but the first has a rule above it."""
        if y > 30:
            self.line((12, y - 18), (WIDTH - 12, y - 18), colour=GREY.tint(0.45), width=0.8)
        self.text(12, y, text, size=16, align="left")

    def box(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        text: str = "",
        tone: Tone | None = GREY,
        size: float = NORMAL,
        dashed: bool = False,
    ) -> Node:
        """Draw a rounded box about a centre. Without a tone it is white."""
        shape = BoxStyle.Round(pad=0, rounding_size=6)
        outline = shape(x - width / 2, y - height / 2, width, height, 1)
        self._patch(outline, tone.tint() if tone else PAPER, INK, 0.9, dashed)
        if text:
            self.text(x, y, text, size=size)
        return Node(x, y, width, height)

    def band(self, top: float, height: float, tone: Tone = GREY) -> None:
        """Tint a strip of the paper, to group what stands on it."""
        outline = BoxStyle.Round(pad=0, rounding_size=9)(6, top, WIDTH - 12, height, 1)
        self._patch(outline, tone.tint(0.11), None, 1, False)

    def circle(
        self, x: float, y: float, text: str = "", tone: Tone | None = None, radius: float = 17
    ) -> Node:
        self._patch(
            Outline.circle((x, y), radius), tone.tint(0.24) if tone else PAPER, INK, 0.9, False
        )
        if text:
            self.text(x, y, text, size=min(LARGE, radius + 3))
        return Node(x, y, 2 * radius, 2 * radius)

    def plus(self, x: float, y: float) -> Node:
        """Draw a junction that adds."""
        node = self.circle(x, y, radius=11)
        self.line((x - 6, y), (x + 6, y))
        self.line((x, y - 6), (x, y + 6))
        return node

    def dot(self, x: float, y: float, colour: str = INK, radius: float = 4) -> None:
        self._patch(Outline.circle((x, y), radius), colour, None, 1, False)

    def polygon(
        self,
        points: ArrayLike,
        fill: str | None,
        edge: str | None = INK,
        width: float = 0.9,
        dashed: bool = False,
    ) -> None:
        corners = np.asarray(points, float)
        self._patch(Outline([*corners, corners[0]], closed=True), fill, edge, width, dashed)

    def block(
        self,
        left: float,
        top: float,
        width: float,
        height: float,
        fill: str | None = None,
        text: str = "",
        edge: str | None = INK,
        dashed: bool = False,
    ) -> Node:
        """Draw a matrix or a part of one, from its top left corner."""
        right, bottom = left + width, top + height
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        self.polygon(corners, fill, edge, dashed=dashed)
        node = Node(left + width / 2, top + height / 2, width, height)
        if text:
            self.text(node.x, node.y, text)
        return node

    def grid(self, left: float, top: float, cell: Point, fills: Sequence[Sequence[str]]) -> Node:
        """Draw a matrix entry by entry, from a table of colours."""
        width, height = cell
        for i, row in enumerate(fills):
            for j, fill in enumerate(row):
                self.block(left + j * width, top + i * height, width, height, fill, edge=PAPER)
        return self.block(left, top, len(fills[0]) * width, len(fills) * height)

    def random(self, left: float, top: float, width: float, height: float) -> Node:
        """Draw a block that is still random: it is speckled."""
        node = self.block(left, top, width, height, RED.tint(0.13))
        across, down = max(round(width / 8), 1), max(round(height / 8), 1)
        cells = np.indices((across, down)).reshape(2, -1)
        x, y = cells + np.random.default_rng(0).uniform(0.2, 0.8, cells.shape)
        x, y = left + x * width / across, top + y * height / down
        self._add(Line2D(x, y, ls="", marker="o", ms=1.9, mew=0, color=RED.tint(0.7)))
        return node

    def line(
        self,
        *points: Point,
        colour: str = INK,
        width: float = 1.1,
        dashed: bool = False,
        radius: float = 9,
    ) -> None:
        """Join points, turning each corner along a curve of this radius."""
        self._patch(_rounded(np.array(points, float), radius), None, colour, width, dashed)

    def arrow(
        self,
        *points: Point,
        colour: str = INK,
        width: float = 1.2,
        dashed: bool = False,
        radius: float = 9,
    ) -> None:
        """Draw a line with a head at its last point."""
        along = _unit(np.subtract(points[-1], points[-2]))
        across = np.array([-along[1], along[0]])
        length = 5.5 + 1.7 * width
        tip = points[-1] - 0.8 * along
        neck, base = tip - 0.75 * length * along, tip - length * along
        shaft = *points[:-1], (neck[0], neck[1])
        self.line(*shaft, colour=colour, width=width, dashed=dashed, radius=radius)
        wing = 0.4 * length * across
        self.polygon([tip, base + wing, neck, base - wing], colour, colour, 0.5)

    def link(self, start: Node, end: Node, colour: str = INK, width: float = 1.2) -> None:
        """Draw an arrow from one circle to another."""
        ends = start.towards((end.x, end.y)), end.towards((start.x, start.y))
        self.arrow(*ends, colour=colour, width=width)

    def bracket(self, start: Point, end: Point, colour: str = MUTED) -> None:
        """Mark a span. The ticks point to the right of someone who walks from start to end."""
        dx, dy = 4 * _unit(np.subtract(end, start))
        first, last = ((x - dy, y + dx) for x, y in (start, end))
        self.line(first, start, end, last, colour=colour, width=1, radius=3)

    def density(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        bumps: Sequence[tuple[float, float, float]],
        tone: Tone,
    ) -> None:
        """Sketch a sum of bells on [-1, 1], each (centre, deviation, peak), standing on (x, y)."""
        z = np.linspace(-1, 1, 121)
        curve = np.sum([peak * np.exp(-0.5 * ((z - at) / sd) ** 2) for at, sd, peak in bumps], 0)
        points = np.column_stack([x + z * width / 2, y - height * curve / curve.max()])
        ends = (x + width / 2, y), (x - width / 2, y)
        self.polygon([*points, *ends], tone.tint(0.28), None)
        self.line(*ends, colour=GREY.line, width=0.8)
        self._patch(Outline(points), None, tone.line, 1.4, False)

    def svg(self) -> str:
        """The picture, the same on every run. Each label's text is kept in a comment."""
        buffer = io.StringIO()
        with style.context(["default", {"svg.hashsalt": "vpep", "svg.fonttype": "path"}]):
            blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
            self._figure.savefig(buffer, format="svg", metadata=blank)
        return "".join(line.strip() + "\n" for line in buffer.getvalue().splitlines())
