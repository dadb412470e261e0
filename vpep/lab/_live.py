"""An experiment under a kernel: ipywidgets that compute whenever one of them is moved."""

import traceback
from collections.abc import Callable, Mapping
from html import escape
from typing import Any, NamedTuple

import ipywidgets
import numpy as np
import traitlets

from ._frames import Frame, asset, picture
from ._html import captioned, distinct_texts
from .controls import Choice, Control, Play, ProfileEditor, Range, Switch

_STEPS = 200  # along a continuous slider
_PLAY_INTERVAL = 700  # milliseconds
_LOOK = {"style": {"description_width": "initial"}, "layout": {"width": "auto", "flex": "1 1 auto"}}


class _Knob(NamedTuple):
    """A control's widget, the input to watch, and how to read and write its value."""

    widget: ipywidgets.Widget
    input: traitlets.HasTraits
    read: Callable[[], Any]
    write: Callable[[Any], None]


class _Table(traitlets.HasTraits):
    """A whole profile as one value, so that loading another from the menu computes only once."""

    value: Any = traitlets.List()


class LiveView:
    """The widgets. ``frame_at(values, draw_number)`` is called after every move."""

    def __init__(
        self,
        controls: Mapping[str, Control],
        random: bool,
        backdrops: list[str],
        frame_at: Callable[[dict[str, Any], int], Frame],
        caption: str,
    ) -> None:
        self._start = {name: control.start for name, control in controls.items()}
        self._knobs = {name: _knob(control) for name, control in controls.items()}
        self._backdrops = backdrops
        self._frame_at = frame_at
        self._caption = caption
        self._draw_number = 0
        self._moving = False
        for knob in self._knobs.values():
            knob.input.observe(lambda _: self._redraw(), "value")
        buttons = [_button("New draw", self._new_draw)] if random else []
        buttons.append(_button("Reset", self._reset))
        self._picture = ipywidgets.HTML().add_class("vpep-picture")
        style = ipywidgets.HTML(f"<style>{asset('experiments.css')}</style>")
        rows = [knob.widget for knob in self._knobs.values()]
        parts = [style, *rows, ipywidgets.HBox(buttons), self._picture]
        self.widget = ipywidgets.VBox(parts).add_class("vpep-live")

    def move(self, values: Mapping[str, Any], strict: bool = False) -> None:
        """Set several controls, and redraw once. If ``strict``, an error is raised, not shown."""
        self._moving = True
        try:
            for name, value in values.items():
                self._knobs[name].write(value)
        finally:
            self._moving = False
        self._redraw(strict)

    def _new_draw(self) -> None:
        self._draw_number += 1
        self._redraw()

    def _reset(self) -> None:
        self._draw_number = 0
        self.move(self._start)

    def _redraw(self, strict: bool = False) -> None:
        if self._moving:
            return
        self.widget.add_class("vpep-busy")
        try:
            values = {name: knob.read() for name, knob in self._knobs.items()}
            frame = self._frame_at(values, self._draw_number)
            self._picture.value = captioned(picture(self._backdrops, frame), self._caption)
        except Exception:
            if strict:
                raise
            # Raised in a callback, it would reach only the log.
            self._picture.value = f'<pre role="alert">{escape(traceback.format_exc())}</pre>'
        finally:
            self.widget.remove_class("vpep-busy")


def _button(text: str, action: Callable[[], None]) -> ipywidgets.Button:
    button = ipywidgets.Button(description=text)
    button.on_click(lambda _: action())
    return button


def _knob(control: Control) -> _Knob:
    if isinstance(control, ProfileEditor):
        return _editor(control)
    if isinstance(control, Switch):
        return _plain(ipywidgets.Checkbox(control.start, description=control.label, indent=False))
    if isinstance(control, Play):
        return _player(control)
    if isinstance(control, Range) and control.continuous:
        bounds = control.values[0], control.values[-1]
        return _continuous(control.label, control.start, bounds, control.log)
    return _selection(control)


def _plain(widget: ipywidgets.Widget) -> _Knob:
    return _Knob(widget, widget, lambda: widget.value, lambda new: setattr(widget, "value", new))


def _continuous(label: str, start: float, bounds: tuple[float, float], log: bool) -> _Knob:
    """A slider beside a box for typing. The box has the value, as a slider snaps to steps."""
    scale: Callable[..., Any] = np.log10 if log else np.asarray
    low, high = scale(bounds).tolist()
    step = (high - low) / _STEPS
    kind = ipywidgets.FloatLogSlider if log else ipywidgets.FloatSlider
    slider = kind(start, description=label, min=low, max=high, step=step, readout=False, **_LOOK)
    box = ipywidgets.BoundedFloatText(start, min=bounds[0], max=bounds[1], layout={"width": "7em"})

    def is_near(value: float) -> bool:
        return bool(abs(scale(value) - scale(slider.value)) <= step / 2)

    def follow_slider(_: Any) -> None:
        if not is_near(box.value):  # take the roundest number that this position can stand for
            rounded = [float(f"{slider.value:.{digits}e}") for digits in range(17)]
            box.value = next(filter(is_near, rounded if log else [0.0, *rounded]))

    def follow_box(_: Any) -> None:
        if not is_near(box.value):
            slider.value = box.value

    slider.observe(follow_slider, "value")
    box.observe(follow_box, "value")
    knob = _plain(box)
    return _Knob(ipywidgets.HBox([slider, box]), box, knob.read, knob.write)


def _selection(control: Choice) -> _Knob:
    options = [(text, number) for number, text in enumerate(distinct_texts(control.names))]
    kind = ipywidgets.SelectionSlider if isinstance(control, Range) else ipywidgets.Dropdown
    widget = kind(options=options, value=control.first, description=control.label, **_LOOK)

    def write(value: Any) -> None:
        widget.value = control.place_of(value)

    return _Knob(widget, widget, lambda: control.values[widget.value], write)


def _player(control: Play) -> _Knob:
    last = control.values[-1]
    slider = ipywidgets.IntSlider(control.start, max=last, description=control.label, **_LOOK)
    player = ipywidgets.Play(value=control.start, max=last, interval=_PLAY_INTERVAL)
    ipywidgets.link((player, "value"), (slider, "value"))
    knob = _plain(slider)
    return _Knob(ipywidgets.HBox([slider, player]), slider, knob.read, knob.write)


def _editor(editor: ProfileEditor) -> _Knob:
    shape = editor.start.shape
    blocks = [
        _continuous(f"block {row + 1}, {column + 1}", value, editor.bounds, log=True)
        for (row, column), value in np.ndenumerate(editor.start)
    ]
    table = _Table(value=editor.start.tolist())

    def follow_table(_: Any) -> None:
        for block, value in zip(blocks, np.ravel(table.value).tolist()):
            block.input.unobserve(follow_blocks, "value")
            block.write(value)
            block.input.observe(follow_blocks, "value")
        names = [name for name, one in editor.tables.items() if np.array_equal(one, table.value)]
        menu.value = names[0] if names else None

    def follow_blocks(_: Any) -> None:
        table.value = np.reshape([block.read() for block in blocks], shape).tolist()

    def follow_menu(_: Any) -> None:
        if menu.value is not None:
            table.value = editor.tables[menu.value].tolist()

    def write(new: Any) -> None:
        table.value = new.tolist()

    menu = ipywidgets.Dropdown(options=list(editor.tables), description=editor.label, **_LOOK)
    menu.observe(follow_menu, "value")
    table.observe(follow_table, "value")
    for block in blocks:
        block.input.observe(follow_blocks, "value")
    layout = {"grid_template_columns": f"repeat({shape[1]}, minmax(0, 1fr))"}
    grid = ipywidgets.GridBox([block.widget for block in blocks], layout=layout)
    return _Knob(ipywidgets.VBox([menu, grid]), table, lambda: np.array(table.value), write)
