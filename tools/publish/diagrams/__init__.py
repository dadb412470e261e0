"""The book's schematics: ``python -m tools.publish.diagrams`` draws them into ``book/diagrams``.

To add one, write a function that returns a `kit.Canvas`, and list it in its module's ``DIAGRAMS``.
The function ``ep_loop`` makes the file ``ep-loop.svg``. The files are committed, because JupyterLab
shows them without a build.
"""

from pathlib import Path

from . import (
    algorithm,
    converters,
    dynamics,
    ensembles,
    landscapes,
    maps,
    matrices,
    messages,
    practice,
    receivers,
    stability,
)

FOLDER = Path(__file__).resolve().parents[3] / "book" / "diagrams"
_MODULES = (
    *(maps, algorithm, matrices, dynamics, messages),
    *(receivers, practice, landscapes, stability, ensembles, converters),
)
DIAGRAMS = {
    draw.__name__.replace("_", "-"): draw for module in _MODULES for draw in module.DIAGRAMS
}


def write(folder: Path = FOLDER) -> list[Path]:
    """Draw every diagram, and return the files that had to change."""
    folder.mkdir(parents=True, exist_ok=True)
    changed = []
    for name, draw in DIAGRAMS.items():
        path, svg = folder / f"{name}.svg", draw().svg()
        if not path.exists() or path.read_text(encoding="utf-8") != svg:
            path.write_text(svg, encoding="utf-8", newline="\n")
            changed.append(path)
    return changed
