"""A tiny book with one of everything, for testing the machinery without running the chapters."""

import os
import shutil
import subprocess
import sys

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools import ROOT

TOC = """
format: jb-book
root: book/index
parts:
  - caption: First part
    numbered: 1
    chapters: [{file: book/sliders}]
  - caption: Second part
    numbered: 1
    chapters: [{file: book/markup}]
"""

SLIDERS = """
from vpep.lab import plots
from vpep.lab.sliders import slider

scale = 1

def draw(noise, rng, colour="C0"):
    fig, ax = plots.figure(height=1.5)
    plots.simulation(ax, range(20), scale * noise * rng.standard_normal(20), color=colour)
    ax.set_ylim(-3, 3)
    return fig

words = {"caption": "One draw, $1 <b>or</b> $2.", "alt": "Twenty points scattered about a line."}
slider(draw, noise=[0.1, 0.5, 1.0], rng=0, **words)
slider(draw, noise=[0.1, 0.5], colour=["C0", "C1"], start={"colour": "C1"}, rng=0, **words)
"""

FRAGILE = """
import os

def fragile(step):
    if step == 2 and os.environ["VPEP_FRAMES"] != "1":
        raise ValueError("no picture <here>")
    return draw(step, np.random.default_rng(0))

slider(fragile, step=[1, 2], **words)
"""

EXPERIMENT = """
from vpep.lab.controls import Choice, Play, ProfileEditor, Range, Switch
from vpep.lab.experiments import Experiment
from vpep.lab.panels import Panel

def compute(slope, table, rng):
    return slope * table[0, 0], rng.random()

def draw(result, plot, t, colour, flip):
    plot.points(t, -result[0] if flip else result[0], color=colour, label="a <b>dot</b>")
    plot.line([0, 2], result[1])
    return f"height {result[0]:g} at t = {t}"

dot = Experiment(
    compute,
    draw,
    caption="A dot.",
    rng=0,
    draws=2,
    slope=Range("slope", [0.5, 1.0, 2.0], start=1.0, log=True),
    t=Play("time", 2),
    colour=Choice("colour", {"blue": "C0", "red": "C1"}),
    flip=Switch("flip"),
    table=ProfileEditor("profile", {"flat": [[1, 1]], "uneven": [[2, 1]]}),
    plot=Panel("One dot beside a level line.", xlim=(-1, 3), ylim=(-5, 5), xlabel="time"),
)
dot.show()
"""

MARKUP = r"""
# Markup

A [link](sliders.ipynb), `code`, a resolvent, equation {eq}`wide`, and a long inline formula
$\boldsymbol{a} + b + c + d + e + f + g + h + i + j + k + l + m + n + o + p + q + r + s + t + u$.

$$
y = a + b + c + d + e + f + g + h + i + j + k + l + m + n + o + p + q + r + s
$$ (wide)

| a_rather_long_heading | another_rather_long_heading | a_third_rather_long_heading |
|---|---|---|
| $x$ | `code` | [link](sliders.ipynb) |

:::{figure} diagrams/ep-loop.svg
:alt: Two boxes, one above the other, joined by two arrows.
:class: diagram

A diagram, with $x$ in its caption.
:::

:::{prf:theorem} A result
:nonumber:
With $x$, `code` and a [link](sliders.ipynb).
:::

:::{admonition} A question about $x$
:class: dropdown
An answer.
:::

:::{exercise} A task
:label: task
Find $x$.
:::

:::{solution} task
:class: dropdown
It is $x = 1$:

$$
x = a + b + c + d + e + f + g + h + i + j + k + l + m + n + o + p + q + r + s
$$
:::
"""

TABLE = """
from vpep.lab import plots

# A comment that is long enough to need more room than the narrow screen of a phone has to offer.
plots.table(["a_long_heading"] * 6, [[0.123456] * 6], caption="A table wider than a phone.")
"""


def write_notebook(path, *cells):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=list(cells), metadata={"kernelspec": kernel}), path)


def write(root):
    """Write the sample's sources, with the real book's configuration and style."""
    shutil.copytree(ROOT / "book" / "_static", root / "book" / "_static")
    shutil.copytree(ROOT / "book" / "diagrams", root / "book" / "diagrams")
    shutil.copy(ROOT / "_config.yml", root)
    (root / "_toc.yml").write_text(TOC)
    (root / "book" / "index.md").write_text(
        '# A sample\n\nAlso <span class="whole-book">on paper</span>.'
    )
    write_notebook(
        root / "book" / "sliders.ipynb",
        new_markdown_cell("# Sliders"),
        new_code_cell(SLIDERS.strip()),
        new_code_cell("import numpy as np" + FRAGILE.rstrip()),
        new_code_cell("scale = 0"),
    )
    folded = {"tags": ["solution", "hide-cell"], "jupyter": {"source_hidden": True}}
    write_notebook(
        root / "book" / "markup.ipynb",
        new_markdown_cell(MARKUP.strip()),
        new_code_cell("print(1)", metadata=folded),
        new_code_cell(TABLE.strip()),
        new_code_cell(EXPERIMENT.strip()),
    )
    write_notebook(root / "book" / "unlisted.ipynb", new_markdown_cell("# Not for readers"))


def build(root, *options, **variables):
    """Run the real build command on a book, and return the finished process."""
    unset = dict.fromkeys(["VPEP_REPOSITORY", "GITHUB_REPOSITORY", "VPEP_SEED", "VPEP_EFFORT"], "")
    command = [sys.executable, "-m", "tools.publish.build", "--root", root, "--jobs", "1", *options]
    environment = os.environ | unset | variables
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
