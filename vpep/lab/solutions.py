"""Keep the result of an exercise out of sight until the reader asks for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape

from IPython import get_ipython
from IPython.display import display
from IPython.utils.capture import capture_output

from .._running.surroundings import for_published_page
from ._html import Output

__all__ = ["folded"]


@contextmanager
def folded(title: str = "Show the solution's result") -> Iterator[None]:
    """Put the text, figures and tables that a ``with`` block shows behind one line to click.

    JupyterLab unfolds a cell's output whenever the cell runs, so "Run All" would give every answer
    away. A published page folds the whole cell instead, and a terminal cannot fold.

    Examples
    --------
    >>> with folded():
    ...     print("the answer")
    the answer
    """
    if for_published_page() or not hasattr(get_ipython(), "kernel"):
        yield
        return
    with capture_output(stderr=False) as captured:
        yield
    parts = [f"<pre>{escape(captured.stdout)}</pre>"] if captured.stdout else []
    for output in captured.outputs:
        parts.append(output.data.get("text/html") or escape(output.data["text/plain"]))
    display(Output(f"<details><summary>{escape(title)}</summary>{''.join(parts)}</details>", title))
