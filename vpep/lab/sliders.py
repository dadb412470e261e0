"""Turn a plotting function into an experiment with one or two sliders.

Under a kernel the sliders are live. A published page has no kernel, so when the environment
variable ``VPEP_FRAMES`` is ``1``, as it is in the book's build and tests, every setting is drawn in
advance and the pictures travel with the page.
"""

import inspect
import itertools
import json
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from html import escape
from numbers import Real
from typing import Any

import ipywidgets
import numpy as np
from IPython.display import display
from matplotlib.figure import Figure

from .._inputs.validate import require_text
from .._running.surroundings import for_published_page
from ._detach import detach
from ._frames import asset
from ._html import Output, captioned, distinct_texts, image_tag
from ._pictures import raster

__all__ = ["slider"]

_DPI = 200  # two pixels for each on the page; a page carries dozens of frames, so no more


def slider(
    draw: Callable[..., Figure],
    *,
    caption: str,
    alt: str,
    start: Mapping[str, Any] | None = None,
    labels: Mapping[str, str] | None = None,
    rng: np.random.Generator | int | None = None,
    **controls: Iterable[Any],
) -> None:
    """Display a figure that follows one or two sliders.

    Parameters
    ----------
    draw : callable
        ``draw(**values)`` returns a matplotlib figure. It sees the notebook's variables as they
        are bound now, so a later cell that reuses a name does not disturb it. If it has a
        parameter ``rng``, each call gets a new generator in the same state: the random draw stays
        fixed while a slider moves.
    caption, alt : str
        As for `vpep.lab.plots.show`.
    start : dict, optional
        The value at which a control starts, by name. The default is its first value.
    labels : dict, optional
        The text beside a control, by name. The default is the name itself.
    rng : numpy.random.Generator or int, optional
        The source, used once, of the seed of that fixed draw.
    **controls : sequence of numbers or strings
        The values of each slider, in order.

    Examples
    --------
    >>> from vpep.lab import plots
    >>> def draw(noise, rng):
    ...     fig, ax = plots.figure()
    ...     plots.simulation(ax, range(50), noise * rng.standard_normal(50))
    ...     return fig
    >>> slider(draw, noise=[0.1, 0.3, 1.0], rng=0, caption="The same draw, rescaled.",
    ...        alt="Fifty points scattered about zero.")  # doctest: +SKIP
    """
    require_text(caption=caption, alt=alt)
    knobs = _controls(controls, start or {}, labels or {})
    seed = np.random.default_rng(rng).integers(2**63)
    random = "rng" in inspect.signature(draw).parameters
    draw = detach(draw)

    def figure_at(indices: Iterable[int]) -> Figure:
        values = {knob.name: knob.values[index] for knob, index in zip(knobs, indices)}
        try:
            fig = draw(**values, rng=np.random.default_rng(seed)) if random else draw(**values)
        except Exception as error:
            error.add_note(f"while drawing the slider at {values}")
            raise
        if isinstance(fig, Figure) and "matplotlib.pyplot" in sys.modules:
            sys.modules["matplotlib.pyplot"].close(fig)  # or pyplot would display it again
        return fig

    build = _frames if for_published_page() else _live
    display(build(figure_at, knobs, caption, alt))


@dataclass(frozen=True)
class _Control:
    name: str
    label: str
    values: list[Any]
    start: int

    @property
    def texts(self) -> list[str]:
        return distinct_texts(self.values)


def _controls(
    controls: Mapping[str, Iterable[Any]], start: Mapping[str, Any], labels: Mapping[str, str]
) -> list[_Control]:
    if not 1 <= len(controls) <= 2:
        raise ValueError(
            f"a slider takes one or two controls, such as noise=[0.1, 1], but got {list(controls)}"
        )
    for argument, names in (("start", start), ("labels", labels)):
        if unknown := [name for name in names if name not in controls]:
            raise ValueError(f"{argument} names {unknown}, but the controls are {list(controls)}")
    knobs = []
    for name, given in controls.items():
        values = list(given) if np.iterable(given) and not isinstance(given, str) else []
        if len(values) < 2:
            raise ValueError(f"{name} must be a sequence of two or more values, not {given!r}")
        first = start.get(name, values[0])
        matches = [index for index, value in enumerate(values) if _same(value, first)]
        if not matches:
            raise ValueError(f"start puts {name} at {first!r}; choose one of its values, {values}")
        knobs.append(_Control(name, labels.get(name, name), values, matches[0]))
    return knobs


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, Real) and isinstance(b, Real):  # 0.3 is among np.linspace(0, 1, 11)
        return bool(np.isclose(float(a), float(b), rtol=1e-9, atol=1e-15))
    return bool(a == b)


def _live(
    figure_at: Callable[[Iterable[int]], Figure], knobs: list[_Control], caption: str, alt: str
) -> ipywidgets.Widget:
    """Widgets that redraw the figure whenever one of them is moved."""
    widgets = [
        ipywidgets.SelectionSlider(
            options=[(text, index) for index, text in enumerate(knob.texts)],
            value=knob.start,
            description=knob.label,
            continuous_update=False,
            style={"description_width": "initial"},
            layout={"width": "95%", "max_width": "700px"},
        )
        for knob in knobs
    ]

    def picture() -> str:
        fig = figure_at([widget.value for widget in widgets])
        return captioned(image_tag(raster(fig, _DPI), fig, alt), caption)

    view = ipywidgets.HTML(picture(), layout={"width": "100%", "max_width": "700px"})

    def redraw(_change: Any) -> None:
        try:
            view.value = picture()
        except Exception:  # Raised in a callback, it would reach only the log.
            message = escape(traceback.format_exc())
            view.value = f'<pre role="alert" style="white-space:pre-wrap">{message}</pre>'

    for widget in widgets:
        widget.observe(redraw, "value")
    return ipywidgets.VBox([*widgets, view], layout={"align_items": "center"})


def _frames(
    figure_at: Callable[[Iterable[int]], Figure], knobs: list[_Control], caption: str, alt: str
) -> Output:
    """HTML that holds the picture of every setting, and needs neither kernel nor network."""
    frames = []
    image = ""
    for indices in itertools.product(*(range(len(knob.values)) for knob in knobs)):
        fig = figure_at(indices)
        uri = raster(fig, _DPI)
        if indices == tuple(knob.start for knob in knobs):
            image = image_tag(uri, fig, alt)
            uri = ""  # the script takes this frame from the image
        frames.append(uri)
    left = max(len(knob.label) for knob in knobs)  # equal widths keep two tracks in line
    right = max(len(text) for knob in knobs for text in knob.texts) + 1
    inputs = "".join(
        f'<label style="display:flex;flex-wrap:wrap;gap:0 0.8em;margin:0.4em 0">'
        f'<span style="min-width:{left}ch">{escape(knob.label)}</span>'
        f'<input type="range" min="0" max="{len(knob.values) - 1}" value="{knob.start}" '
        f'aria-label="{escape(knob.label)}" data-texts="{escape(json.dumps(knob.texts))}" '
        'autocomplete="off" style="flex:1;min-width:8em">'
        f'<span aria-hidden="true" style="min-width:{right}ch">'
        f"{escape(knob.texts[knob.start])}</span></label>"
        for knob in knobs
    )
    script = asset("sliders.js")
    html = (
        f'<div class="vpep-slider">{captioned(inputs + image, caption)}'
        f'<script type="application/json">{json.dumps(frames)}</script>'
        f"<script>{script}</script></div>"
    )
    return Output(html, caption)
