"""The search behind :func:`vpep.detect`, on real problems whose noise has variance one.

A candidate's *misfit* is its squared residual. The loop is not that of :func:`vpep.diagonal_ep`:
it runs a whole batch of small problems at once, skips a negative precision where that clips it,
and keeps every iteration's decisions as candidates.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from scipy.special import chdtri

from .._numerics.arrays import Array
from ..messages import Message
from ._site_algebra import divide_out, match_mean


class _Schedule(NamedTuple):
    iterations: int
    damping: float
    cap: float  # on γ/π


_PRIOR = 2.0  # the precision of one part of a symbol of unit energy
_LEAST_PRECISION = 1e-12  # keeps a cavity's precision positive
_LEAST_LOG_ODDS = -60  # keeps every ratio of odds finite
_ENDLESS = 10**6  # more restarts than this would take hours, and are refused
_HOPELESS = 1000  # once so many have not been enough

# The values from here on were tuned on simulated channels.
_FALSE_ALARM = 0.03  # how often the sent vector fails the test of the misfit
# A cautious run gives honest odds. The others commit early, and find the sent vector more often.
_CAUTIOUS = _Schedule(iterations=5, damping=0.3, cap=0.7)
_BOLD = _Schedule(iterations=12, damping=0.95, cap=1e4)
_RESTART = _Schedule(iterations=5, damping=0.85, cap=1e4)
_SHAKE = 1.75  # a restart moves the first belief's mean by this many standard deviations
DRAWS = 32  # rounded draws from the first belief, which are candidates too
_WIDEN = 1.5  # multiplies that belief's standard deviations for them
# The candidates hold part of the mass that the linear and the cautious belief count, so this much
# is taken off the logarithms of their evidence.
_LINEAR_DISCOUNT = 48  # over the number of unknowns, since the draws cover only a small problem
_CAUTIOUS_DISCOUNT = 1.5


class _Belief(NamedTuple):
    mean: Array
    variance: Array
    pivots: Array  # their product is the square root of the covariance's determinant
    log_cavity: Array  # [level, vector, j], which is zero at the mean


class Search:
    """A batch of real problems, and the least misfit seen with each coordinate at each level."""

    def __init__(self, A: Array, y: Array, levels: Array) -> None:
        self.A = A
        self.y = y
        self.levels = levels
        self.everyone = np.arange(len(y))
        self.limit = chdtri(y.shape[1], _FALSE_ALARM)  # the most misfit that passes the test
        self.gram = A.mT @ A
        self.matched = (y[:, None] @ A)[:, 0]
        self.first_root = _root(self.gram.copy(), _PRIOR)
        self.least = np.full((*self.matched.shape, len(levels)), np.inf)

    def level_odds(self, restarts: int) -> tuple[Array, Array]:
        """``[vector, j, level]``, the odds against the best level; and which vectors failed."""
        beliefs = self._run(self.everyone, _CAUTIOUS)
        linear = beliefs[0]
        untried = self._untried(linear, cautious=beliefs[-1])
        self._retry_failures(restarts)
        self._try_draws(linear)
        self._try_neighbours()
        excess = self._best_misfit(self.everyone) / self.limit
        # Where the misfit is too large, the noise is taken to be larger in proportion.
        weights = np.logaddexp(-self.least / 2, untried) / np.maximum(excess, 1)[:, None, None]
        return _odds(weights, axis=-1), excess > 1

    def _best_misfit(self, vectors: Array) -> Array:
        return self.least[vectors, 0].min(axis=-1)  # every candidate has some level at j = 0

    def _retry_failures(self, restarts: int) -> None:
        """Give the vectors that fail the test a bold run, and then restarts while they fail."""
        N = self.matched.shape[1]
        shakes = np.random.default_rng(0)
        failing = self.everyone
        for attempt in range(restarts + 1):
            failing = failing[self._best_misfit(failing) > self.limit]
            if not failing.size:
                return
            if attempt == _HOPELESS and restarts > _ENDLESS:
                raise ValueError(
                    f"restarts must be at most {_ENDLESS} here: a vector is still suspect after "
                    f"{_HOPELESS}, and may stay so, as even the sent one sometimes is."
                )
            if attempt == 0:
                self._run(failing, _BOLD)
            else:  # every vector gets the same shakes, so its neighbours in the batch do not matter
                self._run(failing, _RESTART, _SHAKE * shakes.standard_normal(N))

    def _run(self, vectors: Array, schedule: _Schedule, shake: ArrayLike = 0) -> list[_Belief]:
        """Iterate EP on some of the problems, and enter each iteration's decisions."""
        A = self.A[vectors]
        y = self.y[vectors]
        matched = self.matched[vectors]
        gamma = np.full_like(matched, _PRIOR)  # the sites are exp(-γx²/2 + hx)
        h = np.zeros_like(matched)
        beliefs = []
        for t in range(schedule.iterations):
            if t == 0:
                belief, cavity = self._believe(self.first_root[vectors], matched, gamma, h, shake)
            else:
                belief, cavity = self._believe(_root(self.gram[vectors], gamma), matched, gamma, h)
            beliefs.append(belief)
            decisions = belief.log_cavity.argmax(axis=0)
            self._enter(vectors, A, y, decisions[:, None])

            eta, v = self._denoise(belief.log_cavity)
            v = np.maximum(v, 1 / (_PRIOR + (1 + schedule.cap) * cavity.precision))
            wanted = 1 / v - cavity.precision
            step = np.where(wanted > 0, 1 - schedule.damping, 0)  # a negative precision is skipped
            gamma += step * (wanted - gamma)
            h += step * (match_mean(cavity, wanted, eta) - h)
        return beliefs

    def _believe(
        self, W: Array, matched: Array, gamma: Array, h: Array, shake: ArrayLike = 0
    ) -> tuple[_Belief, Message]:
        """The linear module's belief, whose covariance is WᵀW, and its cavity."""
        white = (W @ (matched + h)[..., None])[..., 0] + shake
        mean = (white[:, None] @ W)[:, 0]
        variance = np.einsum("bij,bij->bj", W, W)
        pivots = np.einsum("bjj->bj", W).copy()
        cavity, slope = divide_out(mean, variance, gamma, h, _LEAST_PRECISION)
        offset = self.levels[:, None, None] - mean
        log_cavity = offset * (slope - cavity.precision / 2 * offset)
        return _Belief(mean, variance, pivots, log_cavity), cavity

    def _denoise(self, log_cavity: Array) -> tuple[Array, Array]:
        """The mean and variance of a coordinate whose levels are equally likely beforehand."""
        levels = self.levels[:, None, None]
        chance = _odds(log_cavity, axis=0)
        chance /= chance.sum(axis=0)
        eta = np.sum(chance * levels, axis=0)
        return eta, np.sum(chance * (levels - eta) ** 2, axis=0)

    def _untried(self, linear: _Belief, cautious: _Belief) -> Array:
        """``[vector, j, level]``, the log-weight of the vectors that never become candidates."""
        N = self.matched.shape[1]
        return np.logaddexp(
            self._log_weights(linear, gaussian=True) - _LINEAR_DISCOUNT / N,
            self._log_weights(cautious, gaussian=False) - _CAUTIOUS_DISCOUNT,
        )

    def _log_weights(self, belief: _Belief, gaussian: bool) -> Array:
        """Each level's share of the evidence, Σ exp(−misfit/2) over all x, as a logarithm.

        The sum is estimated as if x were Gaussian, or else by EP.
        """
        mean, variance, pivots, log_cavity = belief
        total = log_cavity.max(axis=0) + np.log(_odds(log_cavity, axis=0).sum(axis=0))
        if gaussian:
            each = np.log(len(self.levels) * np.sqrt(_PRIOR)) - _PRIOR * mean**2 / 2
        else:
            each = total - np.log(variance) / 2
        misfit = squared_length(self.y - (self.A @ mean[..., None])[..., 0])
        evidence = np.sum(each + np.log(pivots), axis=1) - misfit / 2
        return np.moveaxis(log_cavity - total + evidence[:, None], 0, -1)

    def _try_draws(self, linear: _Belief) -> None:
        """Round some draws. In a small problem they find rivals to a candidate that has passed."""
        z = _WIDEN * np.random.default_rng(1).standard_normal((DRAWS, linear.mean.shape[1]))
        draws = linear.mean[:, None] + z @ self.first_root
        spacing = self.levels[1] - self.levels[0]
        chosen = np.clip(np.rint((draws - self.levels[0]) / spacing), 0, len(self.levels) - 1)
        self._enter(self.everyone, self.A, self.y, chosen.astype(int))

    def _try_neighbours(self) -> None:
        """Move each coordinate of the best candidate one level, alone or with those tied to it."""
        C = self.first_root.mT @ self.first_root
        best = self.least.argmin(axis=-1)[:, None]
        tied = np.rint(C / np.einsum("bjj->bj", C)[..., None]).astype(int)
        alone = np.eye(C.shape[1], dtype=int)
        for move in (alone, -alone, tied, -tied):
            chosen = np.clip(best + move, 0, len(self.levels) - 1)
            self._enter(self.everyone, self.A, self.y, chosen)

    def _enter(self, vectors: Array, A: Array, y: Array, chosen: Array) -> None:
        """Record the candidates ``chosen[vector, candidate, j]``, given as indices of levels."""
        N = chosen.shape[-1]
        misfit = squared_length(y[:, None] - self.levels[chosen] @ A.mT)
        places = (vectors[:, None, None] * N + np.arange(N)) * len(self.levels) + chosen
        np.minimum.at(self.least.reshape(-1), places.ravel(), misfit.repeat(N))


def _root(gram: Array, gamma: ArrayLike) -> Array:
    """Turn each matrix, in place, into the triangular W with WᵀW = (gram + Γ)⁻¹."""
    gram = np.ascontiguousarray(gram)  # LAPACK overwrites only what it need not copy
    np.einsum("bjj->bj", gram)[:] += gamma
    for matrix in gram.mT:  # four times as fast as numpy.linalg.inv, in spite of the loop
        factor, _ = lapack.dpotrf(matrix, 0, 1, 1)  # upper, with the rest cleared, in place
        lapack.dtrtri(factor, 0, 0, 1)  # upper, with its own diagonal, in place
    return gram


def _odds(logarithms: Array, axis: int) -> Array:
    """The odds against the likeliest entry along an axis."""
    log_odds = logarithms - logarithms.max(axis=axis, keepdims=True)
    return np.exp(np.maximum(log_odds, _LEAST_LOG_ODDS))


def squared_length(vectors: Array) -> Array:
    """The sum of squares along the last axis."""
    return np.einsum("...i,...i->...", vectors, vectors)
