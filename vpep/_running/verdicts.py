"""Judge a finished run of EP or AMP, so that neither returns nonsense in silence."""

from collections.abc import Sequence

import numpy as np

from .._addresses import load
from .._numerics.arrays import Array
from .._numerics.matrix import times
from ..messages import Message
from ..record import Estimates, Run
from .alerts import warn

# The disagreement that sound runs stay under, late on.
_BAR_MATCHED = 0.1  # if each reply matches its own coordinate's mean and variance
_BAR_MEANS = 1.0  # if it matches only the mean, as the rules that share a variance do
_BAR_GROSS = 3.0  # for any other run, whose modules need not agree even at a fixed point
_LONG_RUN = 20  # iterations after which the first two bars apply
_SHORT_RUN = 10  # and before which not even the third does
_LATE = 6  # the iterations that are looked at
_SAME = 1e-6  # standard deviations, within which two means are the same
_KNOWS_MORE = 2.0  # a memory treatment that multiplies the precision by this brings its own news

# The squared misfit to y, over the variance claimed, that leaves room for a noise ten times the
# assumed one; and what chance adds to that when M is small, times M.
_EXCESS = 30
_EXCESS_BY_CHANCE = 300


def disagreement(run: Run) -> Array:
    """``[t]``, the mean square gap between the two modules' estimates over the variance claimed."""
    claimed = np.maximum(run.denoised_variance.mean(axis=1), run.linear_variance.mean(axis=1))
    return np.mean((run.linear_mean - run.denoised_mean) ** 2, axis=1) / claimed


def oscillation(run: Run, replies: Sequence[Message]) -> float:
    """The modules' disagreement, if it is large and the estimate is going to and fro; else zero."""
    if run.converged or run.iterations < _SHORT_RUN or _kept_apart(run):
        return 0.0
    bar = _usual_disagreement(run, replies)
    gaps = disagreement(run)[-_LATE:]
    if run.iterations >= _LONG_RUN and bar < _BAR_GROSS:
        gap = gaps[2:].max()
    elif run.iterations >= _LONG_RUN or bar < _BAR_GROSS:  # only a gross and lasting gap counts
        gap = np.median(gaps)
        bar = _BAR_GROSS
    else:
        return 0.0
    path = run.denoised_mean[-_LATE - 1 :]
    moves = np.linalg.norm(np.diff(path, axis=0), axis=1)
    wandering = np.linalg.norm(path[-1] - path[0]) < moves.sum() / 2  # a slow run goes straight
    earlier, later = np.split(moves, 2)
    dying = gaps[-1] < bar and later.sum() < earlier.sum() / 2
    return float(gap) if gap > bar and wandering and not dying else 0.0


def _kept_apart(run: Run) -> bool:
    """Whether the denoiser was told far more than the linear module knew, as by the oracle."""
    surer = run.denoiser_precision[-_LATE:] > _KNOWS_MORE * run.cavity_precision[-_LATE:]
    return bool(surer.mean() > 0.5)


def _usual_disagreement(run: Run, replies: Sequence[Message]) -> float:
    """The bar that suits this run's rule, told from its replies."""
    r = run.denoiser_input
    pi = run.denoiser_precision
    if not (np.array_equal(r, run.cavity_mean) and np.array_equal(pi, run.cavity_precision)):
        return _BAR_GROSS
    reply, gamma = np.swapaxes(replies, 0, 1)
    miss = gamma * (reply - run.denoised_mean) + pi * (r - run.denoised_mean)
    rounding = 1e-12 * (np.abs(gamma * reply) + np.abs(pi * r))
    if np.any(np.abs(miss) > _SAME * np.sqrt(np.abs(gamma + pi)) + rounding):
        return _BAR_GROSS
    clipped = (gamma[-1] <= run.clip[0]) | (gamma[-1] >= run.clip[1])
    matched = np.isclose((gamma[-1] + pi[-1]) * run.variance, 1)
    return _BAR_MATCHED if np.all(matched | clipped) else _BAR_MEANS


def warn_if_unsound(result: Estimates, cure: str, swing: float = 0.0) -> None:
    """Warn once, if y refutes the estimate or its error bars, or of an :func:`oscillation`."""
    if result.problem.likelihood is None:
        worse, excess = _misfit(result)
    else:
        worse, excess = load("beyond._row_module").misfit(result)
    if worse:
        warn(f"The run diverged: its estimate fits y worse than the prior's mean does; {cure}.")
    elif excess > _EXCESS + _EXCESS_BY_CHANCE / result.problem.shape[0]:
        warn(
            f"The run diverged or is overconfident: its estimate misses y by {excess:.3g} "
            f"times the variance it claims. Check noise_variance and the prior, or {cure}."
        )
    elif swing:
        warn(
            f"The run is oscillating: its two modules still disagree by {swing:.2g} times the "
            f"variance they claim, so the estimate depends on where it stops; {cure}."
        )


def _misfit(result: Estimates) -> tuple[bool, float]:
    """Whether the prior's mean fits y better, and the squared misfit over the variance claimed."""
    problem = result.problem
    M, N = problem.shape
    noise = problem.working_noise
    energy = problem.column_energy
    misfit = np.mean((problem.y - times(problem.A, result.estimate)) ** 2)
    blind = np.mean((problem.y - times(problem.A, np.full(N, float(problem.prior.mean)))) ** 2)
    chance = 4 / M * (noise + energy.sum() / M * problem.prior.variance)  # two deviations, squared
    return misfit > blind + noise + chance, misfit / (noise + energy @ result.variance / M)
