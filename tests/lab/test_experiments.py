"""Experiments from Python, in both modes. The tests in publish/browser move them for real."""

import base64
import itertools
import json
import re
import warnings
import zlib

import ipywidgets
import matplotlib.style
import numpy as np
import pytest

from vpep.lab import experiments
from vpep.lab.controls import Choice, Play, ProfileEditor, Range, Switch
from vpep.lab.experiments import Experiment
from vpep.lab.panels import Panel

TABLES = {"flat": [[1, 1]], "uneven": [[4, 1]]}


def panel(**settings):
    return Panel("A dot in a square.", **{"xlim": (0, 1), "ylim": (0, 1)} | settings)


def shown(experiment, monkeypatch, frames):
    outputs = []
    monkeypatch.setenv("VPEP_FRAMES", frames)
    monkeypatch.setattr(experiments, "display", outputs.append)
    experiment.show()
    return outputs[0]


def descendants(widget, kind):
    found = [widget] if isinstance(widget, kind) else []
    return found + [
        w for child in getattr(widget, "children", []) for w in descendants(child, kind)
    ]


def sentence(widget):
    html = descendants(widget, ipywidgets.HTML)[-1].value
    return re.search(r'role="(?:status|alert)">(.*?)</p', html, re.DOTALL)[1]


@pytest.fixture
def calls():
    return []


@pytest.fixture
def everything(calls):
    def compute(size, table, rng):
        calls.append(size)
        return size, table.tolist(), rng.random()

    def draw(result, plot, t, flip, name):
        plot.points(0.5, 0.5)
        return f"{result[0]:g} {result[1]} {t} {flip} {name}"

    return Experiment(
        compute,
        draw,
        caption="Every control.",
        rng=0,
        draws=2,
        size=Range("size", [0.1, 1.0, 10.0], start=1.0, log=True),
        t=Play("time", 1),
        flip=Switch("flip"),
        name=Choice("name", {"first": "a", "second": "b"}),
        table=ProfileEditor("profile", TABLES, levels=[1, 4]),
        plot=panel(),
    )


def test_a_page_stores_every_setting_in_the_order_of_its_inputs(everything, calls, monkeypatch):
    html = shown(everything, monkeypatch, "1").html
    packed = re.search(r'<script type="text/plain">(.*?)</script>', html)[1]
    marks, sentences = json.loads(zlib.decompress(base64.b64decode(packed)))
    axes = range(2), [0.1, 1, 10], [0, 1], [False, True], "ab", [1.0, 4.0], [1.0, 4.0]
    expected = [
        f"{s:g} [[{a}, {b}]] {t} {f} {n}" for _, s, t, f, n, a, b in itertools.product(*axes)
    ]
    assert [sentences["texts"][k] for k in sentences["which"]] == expected
    assert len(marks["texts"]) == 1  # what does not change is stored once
    assert len(calls) == 2 * 3 * 4  # and a control that only draws computes nothing
    assert len(re.findall("<input|<select", html)) == 6


def test_under_a_kernel_it_computes_between_the_stored_values(everything, calls, monkeypatch):
    widget = shown(everything, monkeypatch, "0")
    assert calls == [1.0]
    size, left, right = descendants(widget, ipywidgets.FloatLogSlider)
    size.value = 2.51  # a slider gives the roundest number near its position
    right.value = 3.001
    assert sentence(widget) == "2.5 [[1.0, 3.0]] 0 False a"
    assert everything.values["size"] == 2.5 and everything.result[1] == [[1, 3]]

    menu = descendants(widget, ipywidgets.Dropdown)[-1]
    assert menu.value is None
    menu.value = "uneven"
    assert (left.value, right.value) == (4, 1) and len(calls) == 4

    everything.set(name="second", t=1)
    assert sentence(widget) == "2.5 [[4.0, 1.0]] 1 False b" and len(calls) == 4


def test_the_draw_stays_until_a_new_one_is_asked_for_and_reset_restores_it(everything, monkeypatch):
    widget = shown(everything, monkeypatch, "0")
    new_draw, reset = descendants(widget, ipywidgets.Button)
    first = everything.result
    everything.set(size=3.0)
    assert everything.result[2] == first[2]
    new_draw.click()
    assert everything.result[2] != first[2]
    reset.click()
    assert everything.result == first


def fragile():
    def compute(a):
        if a == 2:
            warnings.warn("a is <large>", stacklevel=1)
        return 1 / (a - 3)

    def draw(result, plot):
        return f"{result} <b>"

    return Experiment(compute, draw, caption="Fragile.", a=Range("a", [1, 2, 3]), plot=panel())


def test_the_reader_sees_warnings_and_errors_as_text(monkeypatch):
    widget = shown(fragile(), monkeypatch, "0")
    (slider,) = descendants(widget, ipywidgets.SelectionSlider)
    slider.index = 1
    assert sentence(widget) == "−1.0 &lt;b&gt; <strong>Warning: a is &lt;large&gt;</strong>"
    slider.index = 2
    assert "ZeroDivisionError" in sentence(widget)
    slider.index = 0
    assert sentence(widget) == "−0.5 &lt;b&gt;"


def test_an_error_from_code_or_in_the_build_is_raised_with_its_setting(monkeypatch):
    with pytest.raises(ZeroDivisionError) as caught:
        shown(fragile(), monkeypatch, "1")
    assert "{'a': 3}" in caught.value.__notes__[0]
    live = fragile()
    shown(live, monkeypatch, "0")
    with pytest.raises(ZeroDivisionError):
        live.set(a=3)


@pytest.mark.parametrize(
    "settings",
    [{}, {"yscale": "log", "ylim": (0.01, 10)}, {"ylim": (2, -1), "aspect": "equal"}],
    ids=["linear", "log", "inverted and square"],
)
def test_a_mark_lies_where_matplotlib_would_put_it(settings):
    plot = panel(xlabel="a label", ylabel="another", **settings)
    x, y = np.random.default_rng(0).uniform(0.1, 0.9, (2, 5))
    plot.points(x, y)
    ours = np.array(re.findall(r"M(\d+) (\d+)h0", plot.take_marks()), dtype=float)
    figure = plot.ax.figure
    figure.canvas.draw()
    inches = plot.ax.transData.transform(np.c_[x, y]) / figure.dpi
    assert np.allclose(ours / 200, inches * [1, -1] + [0, figure.get_figheight()], atol=0.01)
    assert "<path" not in plot.take_marks()


def test_a_panel_keeps_black_ink_under_a_dark_style():
    with matplotlib.style.context("dark_background"):
        plot = panel(xlabel="x")
    assert plot.ax.xaxis.label.get_color() == "black" and plot.ax.get_facecolor() == (1, 1, 1, 1)


def test_close_values_have_distinct_readouts(monkeypatch):
    close = Range("a", [1.00001, 1.00002, 2.0])
    experiment = Experiment(lambda a: a, lambda plot: None, caption="Close.", a=close, plot=panel())
    assert "1.00001&quot;, &quot;1.00002" in shown(experiment, monkeypatch, "1").html


def build(compute=lambda a: a, **parts):
    parts = {"a": Switch("a"), "plot": panel()} | parts
    return Experiment(compute, lambda plot: None, caption="Wrong.", **parts)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Range("a", [2, 1]), "increasing"),
        (lambda: Range("a", [0, 1], log=True), "must be positive"),
        (lambda: Range("a", [1, 2], start=3), r"cannot be 3; choose from \[1, 2\]"),
        (lambda: Choice("a", "xy"), "two or more"),
        (lambda: ProfileEditor("S", [[1, 2]]), "tables by name"),
        (lambda: ProfileEditor("S", {"odd": [[1, 0]]}), "positive numbers"),
        (lambda: ProfileEditor("S", {"flat": [[1, 1]]}), "nothing to vary"),
        (lambda: ProfileEditor("S", TABLES).checked([[9, 1]]), "entries from 1 to 4"),
        (lambda: build(a=[1, 2]), "a must be a Panel or a control"),
        (lambda: build(b=Switch("b")), "has a parameter b"),
        (lambda: build(lambda a, c: a), "compute asks for c"),
        (lambda: build().set(b=1), "no control b"),
        (lambda: build(a=Range("a", [0.0, 1.0])).set(a=2), "between 0 and 1"),
        (lambda: panel().line([0, 1], [0, np.nan]), "y contains NaN"),
        (lambda: panel().line([0, 1], [0, 1, 2]), "x has shape"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


def test_too_many_settings_are_refused_before_any_is_computed(monkeypatch):
    with pytest.raises(ValueError, match="9000 settings"):
        shown(build(lambda a: 1 / 0, a=Range("a", range(9000))), monkeypatch, "1")
