"""The slider's two modes from Python. The tests in browser/ move them for real."""

import itertools
import json

import numpy as np
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure

from vpep import sliders

WORDS = {"caption": "A caption.", "alt": "A picture."}


def picture(text):
    fig = Figure(figsize=(1, 0.3))
    fig.text(0, 0, str(text))
    return fig


@pytest.fixture
def make(monkeypatch):
    """Call `slider` in one of its modes, and return what it displays."""

    def make(draw, *, frames, **options):
        shown = []
        monkeypatch.setenv("VPEP_FRAMES", str(int(frames)))
        monkeypatch.setattr(sliders, "display", shown.append)
        assert sliders.slider(draw, **WORDS, **options) is None
        (output,) = shown
        return BeautifulSoup(output._repr_html_(), "html.parser") if frames else output.children

    return make


def test_frames_run_every_setting_with_one_random_draw(make):
    calls = []

    def draw(a, b, rng):
        calls.append((a, b, rng.random()))
        return picture((a, b))

    source = np.random.default_rng(1)
    page = make(draw, frames=True, a=[1, 2, 3], b=["x", "y"], start={"a": 2}, rng=source)
    assert [call[:2] for call in calls] == list(itertools.product([1, 2, 3], "xy"))
    assert len({call[2] for call in calls}) == 1
    frames = json.loads(page.find("script", type="application/json").string)
    assert len(set(frames)) == 6 and frames.index("") == 2
    make(draw, frames=True, a=[1, 2], b=["x", "y"], rng=source)
    assert calls[-1][2] != calls[0][2]
    make(draw, frames=True, a=[1, 2], b=["x", "y"], rng=1)
    assert calls[-1][2] == calls[0][2]


def test_an_error_in_any_frame_fails_and_names_the_setting(make):
    with pytest.raises(ZeroDivisionError, match="at {'a': 0}"):
        make(lambda a: picture(1 / a), frames=True, a=[2, 1, 0])


def test_labels_and_values_stay_text(make):
    text = '"></script><b>'
    page = make(lambda a: picture(1), frames=True, a=[text, "y"], labels={"a": text})
    assert page.b is None
    assert page.input["aria-label"] == json.loads(page.input["data-texts"])[0] == text


def test_live_draws_on_demand_and_shows_errors(make):
    calls = []

    def draw(a):
        calls.append(a)
        return picture(1 / float(a))

    knob, view = make(draw, frames=False, a=np.linspace(0, 1, 11), start={"a": 0.3})
    assert calls == [pytest.approx(0.3)]
    first = view.value
    knob.index = 4
    assert view.value != first and "<img" in view.value
    knob.index = 0
    assert "ZeroDivisionError" in view.value and "<img" not in view.value
    knob.index = 3
    assert view.value == first


def test_a_later_cell_that_reuses_a_name_does_not_disturb_a_live_slider(make):
    notebook = {"picture": picture, "scale": 1}
    exec("def helper(a): return scale * a\ndef draw(a): return picture(helper(a))", notebook)
    knob, view = make(notebook["draw"], frames=False, a=[1, 2])
    first = view.value
    notebook["scale"] = 5
    knob.index = 1
    knob.index = 0
    assert view.value == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "one or two controls"),
        ({"a": [1, 2], "b": [1, 2], "c": [1, 2]}, "one or two controls"),
        ({"a": 3}, "a must be a sequence"),
        ({"a": "text"}, "a must be a sequence"),
        ({"a": [1, 2], "start": {"a": 3}}, "choose one of its values"),
        ({"a": [1, 2], "labels": {"b": "B"}}, "labels names"),
    ],
)
def test_bad_controls(make, options, message):
    with pytest.raises(ValueError, match=message):
        make(picture, frames=False, **options)


def test_draw_must_return_its_figure(make):
    with pytest.raises(TypeError, match="return from draw"):
        make(lambda a: None, frames=True, a=[1, 2])
