"""Live experiments: controls, a computation, and plots that follow them.

Under a kernel every move of a control computes anew. A published page has no kernel, so when the
environment variable ``VPEP_FRAMES`` is ``1``, as it is in the book's build, the marks of every
stored setting travel with the page. Needs the ``show`` extra.
"""

import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import numpy as np
from IPython.display import display

from .._inputs.validate import count, generator, require_text
from .._numerics.arrays import Seed
from .._running.surroundings import for_published_page
from ._detach import detach
from ._frames import Frame
from ._live import LiveView
from ._stored import stored_view
from .controls import Choice, Control, ProfileEditor
from .panels import Panel

__all__ = ["Experiment"]

_REMEMBERED = 64  # results, so that a control that only draws computes nothing
_MINUS = re.compile(r"(?<![\w)])-(?=\d)")  # Python writes a hyphen for a minus sign


class Experiment:
    """Controls and panels, joined by two functions. Each is passed, by name, what it asks for.

    Parameters
    ----------
    compute : function
        The mathematics. It may ask for any control's value, and for ``rng``, a generator that
        starts in the same state until the reader asks for a new draw.
    draw : function
        Puts marks on the panels, and may return a sentence to show under them. It may ask for any
        panel, for any control's value, and for ``result``, which ``compute`` returned.
    caption : str
        What the experiment shows.
    rng : int or Generator, optional
        The source, used once, of the draws' seeds.
    draws : int
        How many draws a published page stores. Under a kernel there is no end to them.
    **parts : control or Panel
        From :mod:`vpep.lab.controls` and :mod:`vpep.lab.panels`, in the order of display.

    Attributes
    ----------
    controls : dict
        The controls, by name.
    values : dict
        The controls' present values.
    result
        What ``compute`` returned for them.

    Notes
    -----
    Both functions see the notebook's variables as they are bound now, so a later cell that reuses
    a name does not disturb them. A warning from either is shown under the panels.

    Examples
    --------
    >>> import vpep
    >>> from vpep.lab.controls import Range
    >>> from vpep.lab.panels import Panel
    >>> def predict(noise):
    ...     model = vpep.Model(vpep.profiles.flat((9, 9)), vpep.priors.gaussian(), noise)
    ...     return vpep.state_evolution(model, 3).mse
    >>> def draw(result, errors):
    ...     errors.line(range(3), result)
    ...     return f"The last error is {result[-1]:.2f}."
    >>> noisy = Experiment(
    ...     predict,
    ...     draw,
    ...     caption="More noise leaves more error.",
    ...     noise=Range("noise variance", [0.01, 0.1, 1.0], log=True),
    ...     errors=Panel("A level line that rises with the noise.", xlim=(0, 2), ylim=(0, 1)),
    ... )
    >>> noisy.set(noise=1.0)
    >>> noisy.result.round(3)
    array([0.618, 0.618, 0.618])
    """

    def __init__(
        self,
        compute: Callable[..., Any],
        draw: Callable[..., str | None],
        *,
        caption: str,
        rng: Seed = None,
        draws: int = 1,
        **parts: Control | Panel,
    ) -> None:
        require_text(caption=caption)
        self._caption = caption
        self._panels = {name: part for name, part in parts.items() if isinstance(part, Panel)}
        self.controls = {name: part for name, part in parts.items() if isinstance(part, Control)}
        self._compute = detach(compute)
        self._draw = detach(draw)
        if odd := parts.keys() - self._panels.keys() - self.controls.keys():
            raise TypeError(f"{min(odd)} must be a Panel or a control, such as Range(...).")
        self._inputs = _asked_for(compute, "compute", [*self.controls, "rng"])
        self._to_draw = _asked_for(draw, "draw", [*parts, "result"])
        self._check(parts)
        self._draws = count(draws, "draws")
        self._seed = int(generator(rng).integers(2**63))
        self._results: dict[str, tuple[Any, list[str]]] = {}
        self._view: LiveView | None = None
        self._draw_number = 0
        self.values = {name: control.start for name, control in self.controls.items()}

    @property
    def result(self) -> Any:
        """What ``compute`` returns for the present values."""
        return self._computed(self.values, self._draw_number)[0]

    def set(self, **values: Any) -> None:
        """Move some controls from code."""
        if unknown := values.keys() - self.controls.keys():
            raise ValueError(f"There is no control {min(unknown)}; there are {list(self.values)}.")
        checked = {name: self.controls[name].checked(value) for name, value in values.items()}
        self.values = self.values | checked
        if self._view is not None:
            self._view.move(checked, strict=True)

    def show(self) -> None:
        """Display the controls and the panels."""
        backdrops = [panel.backdrop for panel in self._panels.values()]
        random = "rng" in self._inputs
        if for_published_page():
            draws = self._draws if random else 1
            display(stored_view(self.controls, draws, backdrops, self._frame, self._caption))
        else:
            self._view = LiveView(self.controls, random, backdrops, self._moved, self._caption)
            self._view.move(self.values, strict=True)
            display(self._view.widget)

    def _check(self, parts: Mapping[str, Any]) -> None:
        for name in parts:
            if name not in self._inputs + self._to_draw:
                raise ValueError(f"Neither compute nor draw has a parameter {name}.")
        if not (self._panels and self.controls):
            raise ValueError("An experiment needs at least one control and one Panel.")

    def _moved(self, values: dict[str, Any], draw_number: int) -> Frame:
        self.values = values
        self._draw_number = draw_number
        return self._frame(values, draw_number)

    def _computed(self, values: Mapping[str, Any], draw_number: int) -> tuple[Any, list[str]]:
        """The result, and the warnings that came with it."""
        arguments = {name: values[name] for name in self._inputs if name != "rng"}
        key = repr([draw_number, *(_identity(self.controls[n], v) for n, v in arguments.items())])
        if key not in self._results:
            if "rng" in self._inputs:
                arguments["rng"] = np.random.default_rng([self._seed, draw_number])
            if len(self._results) == _REMEMBERED:
                self._results.clear()
            self._results[key] = _with_warnings(self._compute, arguments)
        return self._results[key]

    def _frame(self, values: Mapping[str, Any], draw_number: int) -> Frame:
        try:
            result, alerts = self._computed(values, draw_number)
            offered = {**values, **self._panels, "result": result}
            sentence, more = _with_warnings(self._draw, {n: offered[n] for n in self._to_draw})
        except Exception as error:
            error.add_note(f"while the experiment was at {dict(values)}")
            raise
        finally:
            marks = [panel.take_marks() for panel in self._panels.values()]
        notes = "".join(f" <strong>Warning: {escape(text)}</strong>" for text in alerts + more)
        return Frame(marks, escape(_MINUS.sub("−", sentence or "")) + notes)


def _asked_for(function: Callable[..., Any], role: str, offered: list[str]) -> list[str]:
    """The names of the parameters that the experiment must fill."""
    parameters = inspect.signature(function).parameters
    for name, parameter in parameters.items():
        if name not in offered and parameter.default is parameter.empty:
            raise ValueError(f"{role} asks for {name}, but can be given only {offered}.")
    return [name for name in parameters if name in offered]


def _with_warnings(function: Callable[..., Any], arguments: dict) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        value = function(**arguments)
    return value, list(dict.fromkeys(str(warning.message) for warning in caught))


def _identity(control: Control, value: Any) -> Any:
    """Something short that tells this value from the control's others."""
    if isinstance(control, ProfileEditor):
        return value.tolist()
    return value if type(control) is not Choice else control.place_of(value)
