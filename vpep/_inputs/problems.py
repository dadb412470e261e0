"""Check that a problem is one, and that it carries what a computation needs."""

from typing import Any

from .._numerics.arrays import Array
from ..messages import Message
from ..model import Model, Problem
from ..profiles import Profile
from .validate import pair, per_column, precisions


def as_problem(problem: Problem) -> Problem:
    """The problem itself, if it is one."""
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must be a vpep.Problem, not a {type(problem).__name__}; "
            "draw one with model.sample(), or build one with vpep.Problem(A, y, ...)."
        )
    return problem


def as_model(model: Model) -> Model:
    """The model itself, if it is one."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be a vpep.Model, not a {type(model).__name__}.")
    return model


def as_run(run: Any) -> Any:
    """The run itself, if it is one of EP's. It is known by its residuals, which AMP's lacks."""
    if not hasattr(run, "residual") or not hasattr(run, "problem"):
        raise TypeError(f"run must come from vpep.diagonal_ep, not be a {type(run).__name__}.")
    return run


def incoming(problem: Problem, message: Message) -> Message:
    """The message into a linear module, with a finite mean and a positive precision per column."""
    N = as_problem(problem).shape[1]
    mean, precision = pair(message, "message")
    need_linear(problem, "A linear module on its own")
    return Message(per_column(mean, "The message's mean", N), precisions(precision, N))


def need_linear(subject: Model | Problem, purpose: str) -> None:
    """Refuse a likelihood, for which ``purpose`` has not been derived."""
    if subject.likelihood is not None:
        raise ValueError(
            f"{purpose} is derived only for y = Ax + w, not for the likelihood "
            f"{subject.likelihood!r}. diagonal_ep, state_evolution, fixed_point and fit take one."
        )


def need_x(problem: Problem, purpose: str) -> Array:
    """The true signal, which ``purpose`` cannot do without."""
    if problem.x is None:
        raise ValueError(f"{purpose} needs the true signal; pass x to Problem.")
    return problem.x


def need_profile(problem: Problem, purpose: str) -> Profile:
    """The variance profile, which ``purpose`` cannot do without."""
    if problem.profile is None:
        raise ValueError(f"{purpose} needs the variance profile; pass profile to Problem.")
    return problem.profile
