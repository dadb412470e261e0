"""Keep a widget's function safe from later cells that reuse its notebook's names."""

from collections.abc import Callable
from types import FunctionType
from typing import Any


def detach(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a function, and those defined beside it, a private copy of their global names."""
    if not isinstance(function, FunctionType):
        return function
    shared = function.__globals__
    private = dict(shared)

    def rebind(f: FunctionType) -> FunctionType:
        copy = FunctionType(f.__code__, private, f.__name__, f.__defaults__, f.__closure__)
        copy.__kwdefaults__ = f.__kwdefaults__
        copy.__dict__.update(f.__dict__)
        return copy

    for name, value in shared.items():
        if isinstance(value, FunctionType) and value.__globals__ is shared:
            private[name] = rebind(value)
    return rebind(function)
