"""Which problems a model drew itself. Their data cannot contradict it, and need no check."""

from typing import Any, TypeVar
from weakref import WeakSet

Drawn = TypeVar("Drawn")

# By identity, so that a copy of a problem under other assumptions is checked like any other.
_DRAWN: WeakSet[Any] = WeakSet()


def mark_as_drawn(problem: Drawn) -> Drawn:
    """Note that A, x and y follow the problem's own assumptions, and return it."""
    _DRAWN.add(problem)
    return problem


def is_drawn(problem: object) -> bool:
    """Whether this very problem was marked."""
    return problem in _DRAWN
