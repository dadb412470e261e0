"""The book's figures and tables: theory is a line, simulation is markers.

Needs the ``show`` extra (matplotlib and ipywidgets). Captions, labels and table cells are plain
text, and are escaped before they reach a page.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import matplotlib as mpl
import numpy as np
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cbook import normalize_kwargs
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.ticker import AutoLocator, MaxNLocator
from numpy.typing import ArrayLike

from .._inputs.validate import require_text
from ._html import WIDTH, Output, as_text, captioned, image_tag
from ._listing import Listing, listing
from ._pictures import sharpest

__all__ = ["comparison", "figure", "heatmap", "show", "simulation", "source", "table", "theory"]

# Okabe and Ito's colours: blue, vermilion, green, purple, orange, sky blue, black, yellow.
_COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442"]
_MARKERS = "os^Dv<>P"
_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=_COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10.5,
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.7,
    "image.cmap": "cividis",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.7,
    "lines.markersize": 4.5,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
}
# Black ink on white paper, even if the reader has chosen a dark style for other plots.
_INKS = ("axes.edgecolor", "axes.labelcolor", "text.color", "xtick.color", "ytick.color")
_STYLE |= dict.fromkeys(_INKS, "black") | {"axes.facecolor": "white", "savefig.facecolor": "auto"}


def figure(
    columns: int = 1, rows: int = 1, *, height: float | None = None, **subplots_kw: Any
) -> tuple[Figure, Any]:
    """Start a figure in the book's look.

    The look is set in ``matplotlib.rcParams``, so that it holds for whatever is drawn afterwards.
    The figure is unknown to ``pyplot``: nothing appears until it is passed to `show`.

    Parameters
    ----------
    columns, rows : int
        The grid of panels.
    height : float, optional
        In inches; the width is always 7. The default suits the grid.
    **subplots_kw
        Passed to ``Figure.subplots``, for example ``sharey=True``.

    Returns
    -------
    fig : matplotlib.figure.Figure
    axes : Axes, or an array of them when there are several panels

    Examples
    --------
    >>> fig, (left, right) = figure(2, sharey=True)
    >>> line = theory(left, [1, 2, 3], [1.0, 0.5, 0.25], label="predicted")
    >>> line.get_color()
    '#0072B2'
    """
    mpl.rcParams.update(_STYLE)
    if height is None:
        height = {1: 3.4, 2: 3.0}.get(columns, 2.6) * (1 + 0.7 * (rows - 1))
    fig = Figure(figsize=(WIDTH, height), layout="constrained", facecolor="white")
    FigureCanvasAgg(fig)
    return fig, fig.subplots(rows, columns, **subplots_kw)


def theory(
    ax: Axes, x: ArrayLike, y: ArrayLike, *, label: str | None = None, color: Any = None, **kw: Any
) -> Line2D:
    """Draw a prediction as a line.

    Parameters
    ----------
    ax : Axes
    x, y : array_like
        One curve. Integer `x` gets integer ticks.
    label, color, **kw
        Passed to ``Axes.plot``. The default colour is the next in the palette.

    Returns
    -------
    matplotlib.lines.Line2D
    """
    x, y = _curve(ax, x, y, "y")
    return ax.plot(x, y, label=label, color=color, **kw)[0]


def simulation(
    ax: Axes, x: ArrayLike, data: Any, *, label: str | None = None, color: Any = None, **kw: Any
) -> ErrorbarContainer:
    """Draw measurements as markers, with bars of two standard errors when those are known.

    Parameters
    ----------
    ax : Axes
    x : array_like
        Integer `x` gets integer ticks.
    data : array_like or vpep.lab.trials.Summary
        The values, or any object with the arrays ``mean`` and ``error`` (the standard error).
    label, color, **kw
        Passed to ``Axes.errorbar``. Each series on a panel gets its own marker shape, so that
        colour is never the only difference.

    Returns
    -------
    matplotlib.container.ErrorbarContainer
    """
    summary = hasattr(data, "error")
    x, y = _curve(ax, x, data.mean if summary else data, "data")
    drawn = sum(isinstance(container, ErrorbarContainer) for container in ax.containers)
    defaults = {"marker": _MARKERS[drawn % len(_MARKERS)], "linestyle": "none", "zorder": 3}
    options: dict[str, Any] = defaults | {"elinewidth": 1.0, "capsize": 2}
    options |= normalize_kwargs(kw, Line2D)
    bars = 2 * np.asarray(data.error) if summary else None
    return ax.errorbar(x, y, yerr=bars, label=label, color=color, **options)


def heatmap(ax: Axes, values: ArrayLike, *, label: str, **imshow_kw: Any) -> AxesImage:
    """Draw a matrix as an image with a colour bar.

    Parameters
    ----------
    ax : Axes
    values : array_like, two-dimensional
    label : str
        What the colour measures.
    **imshow_kw
        Passed to ``Axes.imshow``. The image fills the panel unless ``aspect="equal"`` is given.

    Returns
    -------
    matplotlib.image.AxesImage
    """
    image = ax.imshow(values, **{"aspect": "auto", **imshow_kw})
    ax.grid(False)
    if "extent" not in imshow_kw:
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(_integer_ticks())
    # An inset follows the image's own height, whatever its aspect.
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label)
    return image


def show(fig: Figure, caption: str, *, alt: str) -> None:
    """Display a figure with its caption, alike in JupyterLab and on the published page.

    Parameters
    ----------
    fig : matplotlib.figure.Figure
    caption : str
        The point that the figure makes.
    alt : str
        What the figure looks like, for a reader who cannot see it.
    """
    require_text(caption=caption, alt=alt)
    image = image_tag(sharpest(fig), fig, alt)
    display(Output(captioned(image, caption), caption))


def table(header: Sequence[Any], rows: Iterable[Iterable[Any]], *, caption: str) -> None:
    """Display a small table, with floats rounded to four significant digits.

    Parameters
    ----------
    header : sequence of str
        The name of each column.
    rows : iterable of sequences
        Numbers or text, one entry for each column.
    caption : str
        The point that the table makes.
    """
    require_text(caption=caption)
    lines = [[as_text(value) for value in row] for row in (header, *rows)]
    for number, line in enumerate(lines):
        if len(line) != len(lines[0]):
            raise ValueError(
                f"rows: row {number} has {len(line)} entries but header has {len(lines[0])}; "
                "give each row one entry for each column"
            )
    head = "".join(f'<th scope="col">{escape(c)}</th>' if c else "<td></td>" for c in lines[0])
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in line) + "</tr>"
        for line in lines[1:]
    )
    html = (
        f'<div role="group" aria-label="{escape(caption)}" tabindex="0" style="overflow-x:auto">'
        f'<table class="vpep-table" style="margin:0 auto"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )
    text = "\n".join([*(" | ".join(line) for line in lines), caption])
    display(Output(captioned(html, caption), text))


def comparison(
    labels: Sequence[Any],
    predicted: ArrayLike,
    measured: Any,
    *,
    caption: str,
    rivals: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Display predictions beside measurements, with a margin of two standard errors.

    Parameters
    ----------
    labels : sequence of str
        The name of each row.
    predicted : array_like
        The prediction, in the shape of the measurement or one that broadcasts to it.
    measured : vpep.lab.trials.Summary
        One entry for each label; a table of entries is read row by row.
    caption : str
        The point that the table makes.
    rivals : dict, optional
        Other predictions, by name, each in a column of its own.
    """
    rivals = rivals or {}
    shape = np.shape(measured.mean)
    if len(labels) != np.size(measured.mean):
        raise ValueError(
            f"labels has {len(labels)} entries but measured has {np.size(measured.mean)}; "
            "give each measurement one label"
        )
    columns = [np.broadcast_to(p, shape).ravel() for p in (predicted, *rivals.values())]
    rows = []
    for label, mean, error, *values in zip(
        labels, np.ravel(measured.mean), np.ravel(measured.error), *columns
    ):
        # As many decimals as show the margin's first digit, or its first two if that is a 1.
        digits = int(np.clip(-np.floor(np.log10(max(error, 1e-6))), 0, 6))
        found, margin, first, *others = (
            f"{round(float(value), digits) + 0.0:.{digits}f}"
            for value in (mean, 2 * error, *values)
        )
        rows.append([label, first, f"{found} ± {margin}", *others])
    table(["", "predicted", "measured", *rivals], rows, caption=caption)


def source(*functions: Callable[..., Any]) -> None:
    """Display functions as they stand in the package's own files, without their docstrings.

    Examples
    --------
    >>> import vpep
    >>> source(vpep.priors.binary)
    # vpep/priors.py
    def binary() -> GaussianMixture:
        return pam(2)
    """
    display(Listing(listing(functions)))


def _curve(ax: Axes, x: ArrayLike, y: ArrayLike, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Check that x and y make one curve, and put ticks on whole numbers if x counts something."""
    x = np.atleast_1d(x)
    y = np.atleast_1d(y)
    if x.ndim != 1 or y.shape != x.shape:
        raise ValueError(
            f"x has shape {x.shape} and {name} has shape {y.shape}; "
            "pass one curve at a time, as two one-dimensional arrays of equal length"
        )
    automatic = type(ax.xaxis.get_major_locator()) is AutoLocator
    if x.dtype.kind in "iu" and automatic:
        ax.xaxis.set_major_locator(_integer_ticks())
    return x, y


def _integer_ticks() -> MaxNLocator:
    return MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10])
