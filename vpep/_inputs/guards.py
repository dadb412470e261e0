"""What EP and AMP check while they run, so that neither returns nonsense in silence."""

import warnings
from contextlib import suppress

import numpy as np

from .._numerics.arrays import Array
from .._numerics.matrix import times
from ..channel import Message
from ..model import Problem
from ..record import ConvergenceWarning, DivergenceError, Estimates, Run
from ..rows import score_and_curvature
from .drawn import is_drawn
from .plausibility import implausible
from .validate import count, fits_in_memory, number, numbers, pair


def as_damping(damping: float) -> float:
    """A share from 0 up to, but not including, 1."""
    damping = number(damping, "damping", 0, 1)
    if damping == 1:
        raise ValueError("damping=1 would keep the old message for ever; use a value below 1.")
    return damping


def as_iterations(iterations: int, problem: Problem, may_stop_early: bool = False) -> int:
    """The number of iterations, if their record fits in memory."""
    iterations, (M, N) = count(iterations, "iterations"), problem.shape
    size = 16 * (10 * N + M) * (1 if may_stop_early else iterations)
    fits_in_memory(size, f"The record of {iterations} iterations", "ask for fewer iterations")
    return iterations


def advice(damping: float, other: str) -> str:
    """What to try after a failed run: ``other``, and damping unless that has been tried."""
    return f"try {other}" if damping else f"try damping=0.5, or {other}"


def finite_message(message: tuple[Array, Array], t: int, N: int, cure: str) -> Message:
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
        raise DivergenceError(f"The run diverged at iteration {t}; {cure}.")
    return Message(mean, precision)


def warn_if_implausible(problem: Problem, learns_prior: bool, learns_noise: bool) -> None:
    """Warn, before a run, if y contradicts those assumptions that the run will not revise."""
    if is_drawn(problem):
        return
    if not problem.column_energy.any():  # nothing is measured, so the answer is the prior anyway
        return
    if problem.likelihood is not None:  # y is not in the units of Ax; the run's end is checked
        return
    prior = None if learns_prior else problem.prior
    noise = None if learns_noise else problem.noise_variance
    with suppress(NotImplementedError):  # from a user's prior that cannot be sampled
        if fault := implausible(problem.A, problem.y, prior, noise):
            text = f"The data contradict the model: {fault}."
            warnings.warn(text, ConvergenceWarning, stacklevel=3)


def disagreement(run: Run) -> Array:
    """``[t]``, the mean square gap between the two modules' estimates over the variance claimed."""
    claimed = np.maximum(run.denoised_variance.mean(axis=1), run.linear_variance.mean(axis=1))
    return np.mean((run.linear_mean - run.denoised_mean) ** 2, axis=1) / claimed


def oscillation(run: Run, usual: float | None) -> float:
    """The modules' disagreement, if it is large and the estimate is going to and fro; else zero.

    ``usual`` is the most that a sound run shows late on, or None if the modules need not agree even
    at a fixed point. In that case, or in a short run, only a gross and lasting gap counts.
    """
    if run.converged or run.iterations < (10 if usual else 20):
        return 0.0
    gaps, path = disagreement(run)[-6:], run.denoised_mean[-7:]
    gap, bar = (gaps[-4:].max(), usual) if usual and run.iterations >= 20 else (np.median(gaps), 3)
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    wandering = np.linalg.norm(path[-1] - path[0]) < steps.sum() / 2  # a slow run goes straight
    dying = gaps[-1] < bar and steps[3:].sum() < steps[:3].sum() / 2
    return float(gap) if gap > bar and wandering and not dying else 0.0


def warn_if_unsound(result: Estimates, cure: str, swing: float = 0.0) -> None:
    """Warn once, if y refutes the estimate or its error bars, or of an :func:`oscillation`."""
    M = result.problem.shape[0]
    worse, excess = _linear_misfit(result) if result.problem.likelihood is None else _misfit(result)
    if worse:
        text = f"The run diverged: its estimate fits y worse than the prior's mean does; {cure}."
    # The bar leaves room for a noise ten times the assumed one, and for chance when M is small.
    elif excess > 30 + 300 / M:
        text = (
            f"The run diverged or is overconfident: its estimate misses y by {excess:.3g} "
            f"times the variance it claims. Check noise_variance and the prior, or {cure}."
        )
    elif swing:
        text = (
            f"The run is oscillating: its two modules still disagree by {swing:.2g} times the "
            f"variance they claim, so the estimate depends on where it stops; {cure}."
        )
    else:
        return
    warnings.warn(text, ConvergenceWarning, stacklevel=3)


def _linear_misfit(result: Estimates) -> tuple[bool, float]:
    """Whether the prior's mean fits y better, and the squared misfit over the variance claimed."""
    problem, (M, N) = result.problem, result.problem.shape
    prior, noise, energy = problem.prior, problem.working_noise, problem.column_energy
    misfit, baseline = (
        np.mean((problem.y - times(problem.A, guess)) ** 2)
        for guess in (result.estimate, np.full(N, prior.mean))
    )
    chance = 4 / M * (noise + energy.sum() / M * prior.variance)
    return misfit > baseline + noise + chance, misfit / (noise + energy @ result.variance / M)


def _misfit(result: Estimates) -> tuple[bool, float]:
    """The same under a likelihood, for which the squared misfit is f²/β."""
    problem, (M, N) = result.problem, result.problem.shape
    prior, noise, energy = problem.prior, problem.working_noise, problem.column_energy

    def judge(x: Array, variance: float) -> tuple[Array, Array, Array]:
        assert problem.likelihood is not None
        z = times(problem.A, x)
        return score_and_curvature(problem.likelihood, problem.y, z, np.full(M, noise + variance))

    broad = energy.sum() / M * prior.variance
    fit, blind = (judge(x, broad)[0].sum() for x in (result.estimate, np.full(N, prior.mean)))
    _, score, curvature = judge(result.estimate, energy @ result.variance / M)
    return fit < blind - 4, score @ score / (np.abs(curvature).sum() + 1e-300)
