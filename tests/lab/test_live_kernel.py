"""A slider under a real kernel. `make test-lowest` runs this on Colab's kernel and ipywidgets."""

from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

SLIDER = """
import gc, ipywidgets
from vpep.lab import plots
from vpep.lab.sliders import slider

def draw(slope):
    fig, ax = plots.figure(height=1.5)
    ax.plot([0, 1], [0, slope])
    return fig

slider(draw, slope=[0.5, 2.0], labels={"slope": "the slope"}, caption="A line.", alt="It rises.")
"""
# `set_state` is what a message from the browser calls.
MOVE = """
(box,) = (thing for thing in gc.get_objects() if type(thing) is ipywidgets.VBox)
knob, view = box.children
before = view.value
knob.set_state({"index": 1})
print(view.value != before)
"""


def test_a_slider_reaches_the_front_end_and_follows_its_messages(monkeypatch):
    monkeypatch.delenv("VPEP_FRAMES", raising=False)
    notebook = new_notebook(cells=[new_code_cell(SLIDER), new_code_cell(MOVE)])
    NotebookClient(notebook, kernel_name="python3", startup_timeout=300).execute()
    (shown,), (moved,) = (cell.outputs for cell in notebook.cells)
    models = notebook.metadata.widgets["application/vnd.jupyter.widget-state+json"]["state"]
    box = models[shown.data["application/vnd.jupyter.widget-view+json"]["model_id"]]["state"]
    knob, view = (models[name.removeprefix("IPY_MODEL_")]["state"] for name in box["children"])
    assert knob["description"] == "the slope" and knob["_options_labels"] == ["0.5", "2"]
    assert '<img alt="It rises." src="data:image/webp' in view["value"]
    assert moved.text == "True\n"
