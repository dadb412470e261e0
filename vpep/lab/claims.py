"""Give a notebook's assertions a name, so that a failure tells the reader what went wrong."""

import ast
import linecache
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

import numpy as np

from .._inputs.validate import require_text
from .._running.surroundings import writes_to_notebook

__all__ = ["claim"]

_MOST_ENTRIES = 12  # of an array, in a message
_HERE = Path(__file__).parent


@contextmanager
def claim(text: str, *, expected: bool = True) -> Iterator[None]:
    """Name the assertions in a ``with`` block. The block ends at the first that fails.

    In a script the failure is raised again, with the claim and the values that were compared. In a
    notebook the same is written to stderr, so the later cells still run, and the book's tests fail.

    Parameters
    ----------
    text : str
        What the assertions establish.
    expected : bool
        False if the claim is about a model that the reader has since changed. A failure is then
        only remarked on.

    Examples
    --------
    >>> with claim("the error halves"):
    ...     assert 3 / 5 < 0.5
    Traceback (most recent call last):
    AssertionError: This claim failed: the error halves
    assert 3 / 5 < 0.5
      3 / 5 is 0.6
    """
    require_text(text=text)
    try:
        yield
    except AssertionError as error:
        details = _details(error)
        if not expected:
            print(f"This is a claim about the model as printed, not yours: {text}\n{details}")
        elif writes_to_notebook():
            print(f"This claim failed: {text}\n{details}", file=sys.stderr)
        else:
            raise AssertionError(f"This claim failed: {text}\n{details}") from error


def _details(error: AssertionError) -> str:
    """The statement that failed, with its own message or else the values of its parts."""
    frames = list(traceback.walk_tb(error.__traceback__))
    theirs = [pair for pair in frames if Path(pair[0].f_code.co_filename).parent != _HERE]
    frame, line = theirs[-1]
    statement = _statement_at(frame, line)
    lines = [] if statement is None else [ast.unparse(statement)]
    if str(error):
        lines.append(f"  {error}")
    elif isinstance(statement, ast.Assert):
        for part in _compared(statement.test):
            with suppress(Exception):  # a part that the assertion never reached may have no value
                source = ast.unparse(part)
                value = eval(source, frame.f_globals | frame.f_locals)
                lines.append(f"  {source} is {_brief(value)}")
    return "\n".join(lines)


def _statement_at(frame: FrameType, line: int) -> ast.stmt | None:
    """The innermost statement on a line, if the source can be had."""
    with suppress(SyntaxError, IndexError):
        tree = ast.parse("".join(linecache.getlines(frame.f_code.co_filename)))
        statements = [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]
        return [one for one in statements if one.lineno <= line <= (one.end_lineno or 0)][-1]
    return None


def _compared(test: ast.expr) -> list[ast.expr]:
    """The sides of each comparison in a test, or the arguments of a call like ``np.allclose``."""
    match test:
        case ast.BoolOp(values=parts):
            return [side for part in parts for side in _compared(part)]
        case ast.UnaryOp(op=ast.Not(), operand=inner):
            return _compared(inner)
        case ast.Compare(left=left, comparators=others):
            return [side for side in (left, *others) if not isinstance(side, ast.Constant)]
        case ast.Call(args=[ast.GeneratorExp(elt=each, generators=loops)]):
            return [ast.ListComp(side, loops) for side in _compared(each)]
        case ast.Call(args=[_, *_] as arguments):
            return [side for argument in arguments for side in _compared(argument)]
        case ast.Constant():
            return []
    return [test]


def _brief(value: object) -> str:
    return np.array2string(np.asarray(value), precision=4, threshold=_MOST_ENTRIES)
