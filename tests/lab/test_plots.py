import base64
import io
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from bs4 import BeautifulSoup
from matplotlib.colors import to_hex
from PIL import Image

from vpep.lab import plots
from vpep.lab._pictures import raster

AWKWARD = '<b>"γ" & $x$</b>'


@pytest.fixture
def shown(monkeypatch):
    """The HTML that has been displayed, parsed."""
    pages = []
    monkeypatch.setattr(
        plots, "display", lambda out: pages.append(BeautifulSoup(out._repr_html_(), "html.parser"))
    )
    return pages


def test_the_look_reaches_artists_added_later():
    fig, axes = plots.figure(3, 2)
    assert axes.shape == (2, 3) and fig.canvas.manager is None  # unknown to pyplot
    colours = [to_hex(axes[0, 0].plot([0, 1], label="line")[0].get_color()) for _ in range(3)]
    assert colours == ["#0072b2", "#d55e00", "#009e73"]
    assert not axes[0, 0].legend().get_frame_on()


def test_theory_is_a_line_and_simulation_is_markers_with_two_standard_errors():
    _, ax = plots.figure()
    line = plots.theory(ax, [1, 2], [5.0, 6.0])
    assert (line.get_linestyle(), line.get_marker()) == ("-", "None")
    summary = SimpleNamespace(mean=np.array([5.0, 6.0]), error=np.array([0.1, 0.5]))
    markers, _, (bars,) = plots.simulation(ax, [1, 2], summary)
    assert markers.get_linestyle() == "None"
    np.testing.assert_allclose(np.array(bars.get_segments())[:, :, 1], [[4.8, 5.2], [5, 7]])
    plain = plots.simulation(ax, [1, 2], np.array([5.0, 6.0]), ms=2)
    assert not plain.has_yerr and plain[0].get_marker() != markers.get_marker()


def test_integer_x_gets_integer_ticks_but_a_log_axis_keeps_its_own():
    _, (counts, sizes) = plots.figure(2)
    plots.theory(counts, range(3), [1.0, 2.0, 3.0])
    assert np.all(counts.get_xticks() % 1 == 0)
    sizes.set_xscale("log")
    plots.simulation(sizes, [10, 1000], [1.0, 2.0])
    assert np.all(np.log10(sizes.get_xticks()) % 1 == 0)


def test_heatmap_has_a_labelled_colour_bar():
    image = plots.heatmap(plots.figure()[1], np.eye(3), label="variance", vmax=2)
    assert image.colorbar.ax.get_ylabel() == "variance" and image.get_clim() == (0, 2)


def test_a_line_drawing_is_shown_as_vectors_and_text_stays_text(shown):
    fig, ax = plots.figure()
    plots.theory(ax, np.arange(50), np.sin(np.arange(50) / 5))
    assert plots.show(fig, AWKWARD, alt=AWKWARD) is None
    (page,) = shown
    assert page.figure.figcaption.text == page.img["alt"] == AWKWARD
    kind, data = page.img["src"].split(",")
    assert kind == "data:image/svg+xml;base64"
    tags = {
        node.tag.split("}")[1] for node in ElementTree.fromstring(base64.b64decode(data)).iter()
    }
    assert "path" in tags and not {"image", "text"} & tags  # so it needs no font either


@pytest.mark.parametrize("with_image", [False, True])
def test_a_cloud_or_an_image_is_shown_as_a_faithful_light_picture(shown, with_image):
    fig, (left, right) = plots.figure(2)
    plots.simulation(left, np.arange(2000), np.sin(np.arange(2000) / 200))
    if with_image:
        plots.heatmap(right, np.outer(range(40), range(60)), label="value")
    plots.show(fig, "A caption.", alt="A picture.")
    data = base64.b64decode(shown[0].img["src"].split(",")[1])
    picture = Image.open(io.BytesIO(data)).convert("RGB")
    assert picture.width == 3 * int(shown[0].img["width"])
    plain = io.BytesIO()
    fig.savefig(plain, dpi=300)
    assert len(data) < plain.tell() / 2
    assert np.abs(np.asarray(picture, float) - Image.open(plain).convert("RGB")).mean() < 2


def test_a_comparison_is_rounded_to_its_margin(shown):
    measured = SimpleNamespace(mean=np.array([[0.3341, -0.001]]), error=np.array([[0.002, 0.04]]))
    plots.comparison(["a", AWKWARD], [1 / 3, 0], measured, caption="Two.", rivals={"rival": 1})
    assert [[cell.text for cell in row.find_all("td")] for row in shown[0].tbody] == [
        ["a", "0.333", "0.334 ± 0.004", "1.000"],
        [AWKWARD, "0.00", "0.00 ± 0.08", "1.00"],
    ]
    with pytest.raises(ValueError, match="labels has 1 entries but measured has 2"):
        plots.comparison(["a"], 0, measured, caption="Two.")


def test_table_rounds_and_escapes(shown):
    row = [AWKWARD, 123456, np.float32(np.pi), 1.23456e-7, np.array(2 / 3), -0.0, np.nan, True]
    plots.table("abcdefgh", [row], caption=AWKWARD)
    cells = [cell.text for cell in shown[0].tbody.find_all("td")]
    assert cells == [AWKWARD, "123456", "3.142", "1.235e-7", "0.6667", "0", "nan", "True"]
    assert shown[0].b is None


def test_bad_input_names_the_argument():
    fig, ax = plots.figure()
    with pytest.raises(ValueError, match="alt must be"):
        plots.show(fig, "A caption.", alt=" ")
    with pytest.raises(TypeError, match="expected a matplotlib figure"):
        plots.show(ax, "A caption.", alt="A picture.")
    with pytest.raises(ValueError, match="one curve at a time"):
        plots.theory(ax, [1, 2], np.eye(2))
    with pytest.raises(ValueError, match="row 1 has 1 entries"):
        plots.table(["a", "b"], [[1]], caption="A caption.")


def test_a_picture_does_not_depend_on_the_one_drawn_before_it():
    def picture(slope, height):
        fig, ax = plots.figure(height=height)
        ax.plot([0, 1], [0, slope])
        fig.set_facecolor("none")  # so that nothing paints over an earlier picture
        return raster(fig, 50)

    first, other, again, _, after_a_taller = map(picture, [1, -1, 1, 1, 1], [1, 1, 1, 2, 1])
    assert first == again == after_a_taller != other
