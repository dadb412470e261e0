"""The statistical checks with which the book's notebooks assert their claims (chapter 1).

The environment variable ``VPEP_EFFORT`` multiplies the number of draws in every experiment. At 1,
the reader's setting, a check asks only that the draws do not contradict a claim. From 8 up, the
thorough setting, they must also establish it.
"""

import os
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.special import stdtrit

from .._inputs.drawn import mark_as_drawn
from .._inputs.validate import count, generator, number, real_array
from .._numerics.arrays import Array, Seed, even_sizes
from .._numerics.matrix import times
from .._numerics.sampling import stratified
from ..model import Model, Problem
from .trials import Summary

_FALSE_ALARM = 1e-4
_A_FIFTH_OFF = (0.8, 1.25)
_CLEARLY = 3  # standard errors
_MOST_BLOCKS = 8  # more than this are too small to stratify, and give way to a few equal runs
_RUNS = 4
THOROUGH = 8  # the effort from which the draws must establish each claim


def effort() -> float:
    """The setting ``VPEP_EFFORT``, by which :func:`scaled` multiplies. It is 1 if not set."""
    setting = os.environ.get("VPEP_EFFORT") or "1"
    try:
        return number(float(setting), "VPEP_EFFORT", low=1)
    except ValueError:
        raise ValueError(f"VPEP_EFFORT must be a number from 1 up, not {setting!r}.") from None


def thorough() -> bool:
    """Whether the effort is high enough for the strict form of every check."""
    return effort() >= THOROUGH


def scaled(draws: int) -> int:
    """The number of draws to make in an experiment that has ``draws`` at the reader's setting.

    Write ``%env VPEP_EFFORT=4`` in a notebook, and run it again, to halve every error bar.
    """
    return round(count(draws, "draws") * effort())


def chapter_rng(chapter: int) -> np.random.Generator:
    """A chapter's random generator. The environment variable VPEP_SEED reseeds the whole book."""
    seed = os.environ.get("VPEP_SEED") or "0"
    if not seed.isdecimal():
        raise ValueError(f"VPEP_SEED must be a whole number from 0 up, not {seed!r}.")
    return np.random.default_rng([int(seed), chapter])


def stratified_sample(model: Model, rng: Seed = None, *, dtype: DTypeLike = np.float64) -> Problem:
    """Draw a problem whose x and w have nearly the ideal histograms (chapter 1).

    Most of the scatter between draws comes from the energy that x happens to have. Here each
    block of n columns takes one value from each n-th of the prior, in random order, and likewise
    for w. Every entry keeps its law, and the limit is the same, so fewer draws are needed. A
    profile with more than eight blocks on a side is cut into four equal runs instead.
    """
    rng = generator(rng)
    profile = model.profile

    def by_block(draw: Callable[..., Array], sizes: Array) -> Array:
        if len(sizes) > _MOST_BLOCKS:
            sizes = even_sizes(sizes.sum(), _RUNS)
        return np.concatenate([stratified(draw, n, rng) for n in sizes])

    A = profile.sample(rng, dtype=dtype)
    x = by_block(lambda n: model.prior.sample(n, rng), profile.column_sizes).astype(float)
    w = np.sqrt(model.noise_variance) * by_block(rng.standard_normal, profile.row_sizes)
    z = times(A, x) + w
    y = z if model.likelihood is None else model.likelihood.sample(z, rng)
    problem = Problem(A, y, model.prior, model.noise_variance, profile, x, model.likelihood)
    return mark_as_drawn(problem)


def assert_agrees(
    measured: Summary,
    predicted: ArrayLike,
    *,
    rtol: float = 0.0,
    atol: float = 0.0,
    within: float | None = None,
    goal: float | None = None,
) -> None:
    r"""Fail unless every entry's mean is within sampling error of its prediction.

    .. math::
        |\text{mean} - \text{predicted}| \le
        k \cdot \text{error} + \text{rtol} \cdot |\text{predicted}| + \text{atol}

    k is the quantile of Student's t at which a true claim fails once in 10⁴ tries, all entries
    counted. It is above 4, and far above for a few draws, so a small experiment agrees with almost
    anything. At the thorough setting, or if the environment variable ``VPEP_STRICT`` is ``1``, the
    check therefore also fails if it would accept 0.8 or 1.25 times the prediction.

    Parameters
    ----------
    measured : Summary
        The draws.
    predicted : array_like
        What their mean should be.
    rtol, atol : float
        An allowance for the bias of a finite N, added to the sampling error.
    within : float, optional
        A cap on the whole tolerance, however wide the error bars. It is a share of the prediction,
        or an absolute distance where that is zero.
    goal : float, optional
        The same cap, but only at the thorough setting.

    Examples
    --------
    >>> from vpep import repeat
    >>> assert_agrees(repeat(lambda rng: rng.normal(3.0), draws=900, rng=0), 3.0, within=0.05)
    """
    predicted = _prediction(measured, predicted)
    allowed = _allowed(measured, predicted, rtol, atol)
    scale = np.where(predicted == 0, 1, np.abs(predicted))
    if within is not None:
        allowed = np.minimum(allowed, number(within, "within") * scale)
    if goal is not None and thorough():
        allowed = np.minimum(allowed, number(goal, "goal") * scale)
    if not np.all(np.abs(measured.mean - predicted) <= allowed):
        raise AssertionError(f"measured {measured.mean}, predicted {predicted} ± {allowed}")
    strict = thorough() or os.environ.get("VPEP_STRICT") == "1"
    if strict and predicted.any():
        for factor in _A_FIFTH_OFF:
            if not _rejects(measured, factor * predicted, rtol, atol):
                raise AssertionError(
                    f"This check would also accept {factor} times its prediction: measured "
                    f"{measured.mean} ± {measured.error}. Use more draws, or pair or pool them."
                )


def assert_rejects(
    measured: Summary, rival: ArrayLike, *, rtol: float = 0.0, atol: float = 0.0
) -> None:
    """Fail unless :func:`assert_agrees`, with the same allowances, would refuse ``rival``.

    Examples
    --------
    >>> from vpep import repeat
    >>> assert_rejects(repeat(lambda rng: rng.normal(3.0), draws=900, rng=0), 3.5)
    """
    rival = _prediction(measured, rival)
    if not _rejects(measured, rival, rtol, atol):
        raise AssertionError(f"{measured.mean} ± {measured.error} does not rule out {rival}")


def assert_above(measured: Summary, bound: ArrayLike) -> None:
    r"""Fail unless every entry's mean exceeds ``bound`` by more than three standard errors."""
    if not np.all(measured.mean - _CLEARLY * measured.error > _prediction(measured, bound)):
        raise AssertionError(f"{measured.mean} ± {measured.error} is not clearly above {bound!r}")


def assert_below(measured: Summary, bound: ArrayLike) -> None:
    r"""Fail unless every entry's mean is under ``bound`` by more than three standard errors."""
    if not np.all(measured.mean + _CLEARLY * measured.error < _prediction(measured, bound)):
        raise AssertionError(f"{measured.mean} ± {measured.error} is not clearly below {bound!r}")


def assert_at_least(measured: Summary, bound: ArrayLike) -> None:
    """Fail if any entry's mean is under ``bound`` by more than sampling error.

    At the thorough setting this is :func:`assert_above`, which wants every mean clearly over it.
    """
    if thorough():
        assert_above(measured, bound)
    elif np.any(measured.mean + _margin(measured) < _prediction(measured, bound)):
        raise AssertionError(f"{measured.mean} ± {measured.error} is clearly below {bound!r}")


def assert_at_most(measured: Summary, bound: ArrayLike) -> None:
    """Fail if any entry's mean is over ``bound`` by more than sampling error.

    At the thorough setting this is :func:`assert_below`, which wants every mean clearly under it.
    """
    if thorough():
        assert_below(measured, bound)
    elif np.any(measured.mean - _margin(measured) > _prediction(measured, bound)):
        raise AssertionError(f"{measured.mean} ± {measured.error} is clearly above {bound!r}")


def _prediction(measured: Summary, predicted: ArrayLike) -> Array:
    if np.size(measured.mean) == 0:
        raise ValueError("measured is empty, so the check could not fail.")
    return np.broadcast_to(real_array(predicted, "predicted"), np.shape(measured.mean))


def _margin(measured: Summary) -> Array:
    """How far chance can take each mean, but for one false alarm in 10⁴ tries."""
    tail = _FALSE_ALARM / (2 * max(np.size(measured.mean), 1))
    return -stdtrit(len(measured.samples) - 1, tail) * measured.error


def _allowed(measured: Summary, predicted: Array, rtol: float, atol: float) -> Array:
    return _margin(measured) + rtol * np.abs(predicted) + atol


def _rejects(measured: Summary, predicted: Array, rtol: float, atol: float) -> bool:
    gap = np.abs(measured.mean - predicted)
    return bool(np.any(gap > _allowed(measured, predicted, rtol, atol)))
