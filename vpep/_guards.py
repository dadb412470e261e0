"""What EP and AMP check while they run, so that neither returns nonsense in silence."""

import warnings

import numpy as np

from ._validate import Array, number
from .channel import Message
from .model import Problem
from .record import ConvergenceWarning, DivergenceError


def _damping(damping: float) -> float:
    if number(damping, "damping", 0, 1) == 1:
        raise ValueError("damping=1 would keep the old message for ever; use a value below 1.")
    return float(damping)


def _finite(message: tuple[Array, Array], t: int) -> Message:
    mean, precision = np.broadcast_arrays(*message)
    if not (np.abs(mean).max() < 1e100 and np.isfinite(precision).all()):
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
