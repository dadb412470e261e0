"""What EP and AMP check while they run, so that neither returns nonsense in silence."""

import warnings

import numpy as np

from ._validate import Array, count, fits_in_memory, number, numbers, pair
from .channel import Message
from .model import Problem
from .record import ConvergenceWarning, DivergenceError


def _damping(damping: float) -> float:
    damping = number(damping, "damping", 0, 1)
    if damping == 1:
        raise ValueError("damping=1 would keep the old message for ever; use a value below 1.")
    return damping


def _iterations(iterations: int, problem: Problem, may_stop_early: bool = False) -> int:
    """The number of iterations, if their record fits in memory."""
    iterations, (M, N) = count(iterations, "iterations"), problem.shape
    size = 16 * (10 * N + M) * (1 if may_stop_early else iterations)
    fits_in_memory(size, f"The record of {iterations} iterations", "ask for fewer iterations")
    return iterations


def _finite(message: tuple[Array, Array], t: int, N: int) -> Message:
    """A message from a rule or a memory treatment, which may be the user's own function."""
    name = "What a rule or a memory treatment returns"
    mean, precision = (numbers(part, name) for part in pair(message, name))
    if not {mean.shape, precision.shape} <= {(), (1,), (N,)}:
        raise ValueError(
            f"{name} must have one mean and one precision per column of A, "
            f"not shapes {mean.shape} and {precision.shape}."
        )
    mean, precision = np.full(N, mean, dtype=float), np.full(N, precision, dtype=float)
    # Stop well before anything overflows: 10⁵⁰ standard deviations out, whatever the units.
    sound = np.abs(mean).max() < 1e100 and np.isfinite(precision).all()
    if not (sound and np.abs(mean * np.sqrt(np.abs(precision))).max() < 1e50):
        raise DivergenceError(f"The run diverged at iteration {t}; try damping=0.5.")
    return Message(mean, precision)


def _warn_if_diverged(problem: Problem, estimate: Array, cure: str) -> None:
    """An estimate that explains y worse than the prior's mean does is not an estimate."""
    if problem._prefers_the_prior(estimate):
        warnings.warn(
            f"The run diverged: its estimate fits y worse than the prior's mean does; {cure}.",
            ConvergenceWarning,
            stacklevel=3,
        )
