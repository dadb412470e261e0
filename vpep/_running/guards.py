"""What EP and AMP check of their arguments, and of each message that a step returns."""

import numpy as np

from .._inputs.validate import count, fits_in_memory, number, numbers, pair
from .._numerics.arrays import Array
from ..messages import Cavity, Message
from ..model import Problem
from ..profiles import Profile
from ..record import DivergenceError

# A run is stopped well before anything overflows, whatever its units.
_LARGEST_MEAN = 1e100
_MOST_DEVIATIONS = 1e50


def as_damping(damping: float) -> float:
    """A share from 0 up to, but not including, 1."""
    damping = number(damping, "damping", 0, 1)
    if damping == 1:
        raise ValueError("damping=1 would keep the old message for ever; use a value below 1.")
    return damping


def as_iterations(iterations: int, problem: Problem, may_stop_early: bool = False) -> int:
    """The number of iterations, if their record fits in memory."""
    iterations = count(iterations, "iterations")
    M, N = problem.shape
    size = 16 * (10 * N + M)  # ten vectors over the columns and one over the rows, each twice
    if not may_stop_early:
        size *= iterations
    fits_in_memory(size, f"The record of {iterations} iterations", "ask for fewer iterations")
    return iterations


def as_predicted_iterations(iterations: int, profile: Profile, may_stop_early: bool) -> int:
    """The same for a prediction, which keeps four small arrays for each iteration."""
    iterations = count(iterations, "iterations")
    if not may_stop_early:
        size = iterations * (1000 + 64 * sum(profile.values.shape))
        fits_in_memory(size, f"A prediction of {iterations} iterations", "give a tolerance")
    return iterations


def advice(damping: float, other: str) -> str:
    """What to try after a failed run: ``other``, and damping unless that has been tried."""
    return f"try {other}" if damping else f"try damping=0.5, or {other}"


def finite_message(message: tuple[Array, Array], t: int, N: int, cure: str) -> Message:
    """A message from a rule or a memory treatment, which may be the user's own function."""
    name = "What a rule or a memory treatment returns"
    mean, precision = pair(message, name)
    mean = numbers(mean, name)
    precision = numbers(precision, name)
    if not {mean.shape, precision.shape} <= {(), (1,), (N,)}:
        raise ValueError(
            f"{name} must have one mean and one precision per column of A, "
            f"not shapes {mean.shape} and {precision.shape}."
        )
    mean = np.full(N, mean, dtype=float)
    precision = np.full(N, precision, dtype=float)
    finite = np.abs(mean).max() < _LARGEST_MEAN and np.isfinite(precision).all()
    if not (finite and np.abs(mean * np.sqrt(np.abs(precision))).max() < _MOST_DEVIATIONS):
        raise DivergenceError(f"The run diverged at iteration {t}; {cure}.")
    return Message(mean, precision)


def as_cavity(message: Message, block_sizes: Array | None) -> Cavity:
    """The message, with the blocks over which a rule may average."""
    cavity = Cavity(*message)
    cavity.block_sizes = block_sizes
    return cavity
