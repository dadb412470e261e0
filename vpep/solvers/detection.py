"""Detect QAM symbols in a batch of small complex channels, with soft bits (chapter 14).

The work is done on the real form, in units where each real noise has variance one. A candidate's
*misfit* is its squared residual in those units. The constants were tuned on simulated channels.
"""

import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from scipy.special import chdtri

from .._inputs.validate import count, fits_in_memory
from .._numerics.arrays import Array
from ..record import ConvergenceWarning
from ._transmissions import as_transmissions

_PRIOR = 2.0  # the precision of one part of a symbol of unit energy
_FALSE_ALARM = 0.03  # how often the sent vector fails the test of the misfit
# Three kinds of run, each as its iterations, its damping and its cap on γ/π. The cautious one
# gives honest odds. The other two commit early, which finds the sent vector more often.
_CAUTIOUS = (5, 0.3, 0.7)
_BOLD = (12, 0.95, 1e4)
_RESTART = (5, 0.85, 1e4)
_SHAKE = 1.75  # a restart moves the first belief's mean by this many standard deviations
_DRAWS = 32
_WIDEN = 1.5  # so many rounded draws from the first belief, made this much wider
# The candidates hold part of the mass that the linear and the cautious belief count, so this much
# is taken off the logarithms of their evidence. The first is divided by the number of real
# unknowns, since the draws cover only a small problem.
_DISCOUNTS = 48, 1.5
_CHUNK = 2**19  # matrix entries worked on at once


@dataclass(frozen=True, eq=False)
class Detection:
    """What :func:`detect` found.

    Attributes
    ----------
    symbols : ndarray
        ``[..., users]``, each user's most probable symbol. The constellation has unit mean energy.
    llr : ndarray
        ``[..., users, bits]``, log P(1)/P(0) for each bit, between about −60 and 60. The labels
        are the Gray labels of 3GPP TS 38.211: even bits set the real part, odd bits the imaginary.
    suspect : ndarray
        ``[...]``, whether even the best candidate leaves more of y unexplained than the noise
        should. The sent vector itself does so 3% of the time.
    """

    symbols: Array
    llr: Array
    suspect: Array


def detect(
    H: ArrayLike, y: ArrayLike, noise_variance: ArrayLike, qam: int = 16, restarts: int = 16
) -> Detection:
    r"""Find the QAM symbols x in y = Hx + w, and the odds of each of their bits.

    This is the EP detector of Céspedes et al. (2014), with a test of its answer. At the sent
    vector, :math:`2\|y - Hx\|^2/\sigma^2` is χ². Where no candidate passes that test, EP starts
    again from a shaken first belief. The candidates are every iteration's decisions, some draws
    from the first belief, and the neighbours of the best. The odds pool them, by their likelihoods,
    with two Gaussian beliefs that stand for the vectors that were never tried. They are
    approximate: where many symbols are wrong, a ratio above 3 promises too much, and in a tiny
    system with more users than antennas they are too cautious.

    Each vector's answer is repeatable, and does not depend on the rest of the batch. The memory
    needed beyond the arguments and the result does not grow with the batch.

    Parameters
    ----------
    H : array_like
        ``[..., antennas, users]``, the complex channels, with any transmit powers included.
    y : array_like
        ``[..., antennas]``. Its batch shape and that of H are broadcast together.
    noise_variance : float or array_like
        :math:`\sigma^2 = E|w_i|^2`, for all vectors or for each. It may be zero: noise more than
        120 dB below the total received power is raised to that level. A value that is too small
        makes right answers look suspect, and they then give way to a linear receiver's.
    qam : {4, 16, 64, 256}
        The number of points in the constellation, whose mean energy is one. QPSK is 4.
    restarts : int
        The most restarts that one vector may have. Only suspect vectors pay for them. Even with
        none, a suspect vector gets a second, more heavily damped run from the usual start.

    Returns
    -------
    Detection

    Warns
    -----
    ConvergenceWarning
        If most of a batch of ten or more vectors is still suspect after the restarts.

    Examples
    --------
    >>> H, x = np.array([[1, 0.9j], [0.5, 1]]), np.array([3 - 1j, -1 + 1j]) / np.sqrt(10)
    >>> found = detect(H, H @ x + 0.02, noise_variance=1e-3)
    >>> (found.symbols * np.sqrt(10)).round()
    array([ 3.-1.j, -1.+1.j])
    >>> (found.llr > 0).astype(int)
    array([[0, 1, 1, 0],
           [1, 0, 0, 0]])
    """
    if not (isinstance(qam, int | np.integer) and qam in (4, 16, 64, 256)):
        raise ValueError(f"qam={qam!r} is unknown; use 4 (QPSK), 16, 64 or 256.")
    restarts = count(restarts, "restarts", 0)
    H, y, noise = as_transmissions(H, y, noise_variance)
    M, N = H.shape[-2:]
    size = noise.size
    levels, labels = _gray_levels(int(qam))
    bits = 2 * labels.shape[1]
    fits_in_memory(8.0 * size * N * (bits + 2), "The result", "detect the batch in parts")
    fits_in_memory(400.0 * N * max(M, N), f"A channel of shape {(M, N)}", "use fewer users")
    symbols = np.empty((size, N), complex)
    llr = np.empty((size, N, bits))
    suspect = np.empty(size, bool)
    step = 1 + _CHUNK // (4 * N * max(M, N, _DRAWS // 2))
    for start in range(0, size, step):
        part = np.arange(start, min(start + step, size))
        at = np.unravel_index(part, noise.shape) if noise.ndim else None
        search = _Search(*_whitened(H[at], y[at], noise[at]), levels)
        odds, suspect[part] = search.level_odds(restarts)
        symbols[part] = [1, 1j] @ levels[odds.argmax(axis=-1)].reshape(-1, 2, N)
        ratios = np.log(odds @ labels) - np.log(odds @ (1 - labels))
        llr[part] = ratios.reshape(len(part), 2, N, -1).transpose(0, 2, 3, 1).reshape(-1, N, bits)
    if size >= 10 and suspect.mean() > 0.5:
        warnings.warn(
            f"No candidate explains y in {suspect.mean():.0%} of the vectors. Check that "
            f"noise_variance is not too small and that the symbols are {qam}-QAM of unit energy; "
            "if both hold, there are too many users for these antennas.",
            ConvergenceWarning,
            stacklevel=2,
        )
    shape = (*noise.shape, N)
    return Detection(symbols.reshape(shape), llr.reshape(*shape, bits), suspect.reshape(shape[:-1]))


def _gray_levels(qam: int) -> tuple[Array, Array]:
    """The levels of one part, and their bits. Each bit is a sign, after one more fold in half."""
    side = math.isqrt(qam)
    folds = [np.arange(1.0 - side, side, 2)]
    while (side := side // 2) > 1:
        folds.append(side - np.abs(folds[-1]))
    return folds[0] / np.sqrt(2 * (qam - 1) / 3), 1.0 * (np.transpose(folds) < 0)


def _whitened(H: Array, y: Array, noise: Array) -> tuple[Array, Array]:
    """The real form with unit noise, less the part of y that no x could explain."""
    N = H.shape[-1]
    both = np.concatenate([H, y[..., None]], axis=-1, dtype=complex)
    both = np.ascontiguousarray(both)  # for the views of its parts
    unit = np.maximum(np.abs(both.view(float)).max(axis=(1, 2)), np.sqrt(noise))
    unit[unit == 0] = 1
    both.view(float)[:] /= unit[:, None, None]  # so that squares neither overflow nor vanish
    power = _squared(both.view(float).reshape(len(both), -1))
    noise = np.maximum(noise / unit / unit, 1e-12 * np.maximum(power, 1))
    if both.shape[1] > N:
        both = np.asarray(np.linalg.qr(both, mode="r"))[:, :N]
    both *= np.sqrt(2 / noise)[:, None, None]
    a = both.real[..., :N]
    b = both.imag[..., :N]
    return np.block([[a, -b], [b, a]]), np.hstack([both.real[..., N], both.imag[..., N]])


class _Belief(NamedTuple):
    mean: Array
    variance: Array
    pivots: Array  # their product is the square root of the covariance's determinant
    cavity: Array  # [level, vector, j], its logarithm, which is zero at the mean


class _Search:
    """A batch of real problems, and the least misfit seen with each coordinate at each level."""

    def __init__(self, A: Array, y: Array, levels: Array) -> None:
        self.A = A
        self.y = y
        self.levels = levels
        self.gram = A.mT @ A
        self.matched = (y[:, None] @ A)[:, 0]
        self.first_root = _root(self.gram.copy(), _PRIOR)
        self.least = np.full((*self.matched.shape, len(levels)), np.inf)

    def level_odds(self, restarts: int) -> tuple[Array, Array]:
        """``[vector, j, level]``, the odds against the best level; and which vectors failed."""
        rows = np.arange(len(self.y))
        N = self.matched.shape[1]
        limit = chdtri(self.y.shape[1], _FALSE_ALARM)
        shakes = np.random.default_rng(0)
        linear, *_, cautious = self.run(rows, *_CAUTIOUS)
        untried = np.logaddexp(
            self.weights(linear, gaussian=True) - _DISCOUNTS[0] / N,
            self.weights(cautious, gaussian=False) - _DISCOUNTS[1],
        )
        for attempt in range(restarts + 1):
            rows = rows[self.least[rows, 0].min(axis=-1) > limit]
            if not rows.size:
                break
            if attempt == 0:
                self.run(rows, *_BOLD)
            else:  # every vector gets the same shakes, so its neighbours in the batch do not matter
                self.run(rows, *_RESTART, _SHAKE * shakes.standard_normal(N))
        self.try_draws(linear)
        self.try_neighbours()
        excess = self.least[:, :1].min(axis=-1, keepdims=True) / limit
        # Where the misfit is too large, the noise is taken to be larger in proportion.
        weights = np.logaddexp(-self.least / 2, untried) / np.maximum(excess, 1)
        return _odds(weights, axis=-1), excess.ravel() > 1

    def run(
        self, rows: Array, iterations: int, damping: float, cap: float, shake: ArrayLike = 0
    ) -> list[_Belief]:
        """Iterate EP on some of the problems, and enter each iteration's decisions."""
        a = self.levels[:, None, None]
        A = self.A[rows]
        y = self.y[rows]
        matched = self.matched[rows]
        gamma = np.full_like(matched, _PRIOR)
        gamma_r = np.zeros_like(matched)
        beliefs = []
        for t in range(iterations):
            W = _root(self.gram[rows], gamma) if t else self.first_root[rows]
            white = (W @ (matched + gamma_r)[..., None])[..., 0] + (0 if t else shake)
            mean = (white[:, None] @ W)[:, 0]
            d = np.einsum("bij,bij->bj", W, W)
            pi = np.maximum(1 / d - gamma, 1e-12)
            slope = gamma * mean - gamma_r
            cavity = (a - mean) * (slope - pi / 2 * (a - mean))
            self.enter(rows, A, y, cavity.argmax(axis=0)[:, None])
            beliefs.append(_Belief(mean, d, np.einsum("bjj->bj", W).copy(), cavity))
            p = _odds(cavity, axis=0)
            p /= p.sum(axis=0)
            eta = np.sum(p * a, axis=0)
            v = np.maximum(np.sum(p * (a - eta) ** 2, axis=0), 1 / (_PRIOR + (1 + cap) * pi))
            share = (1 - damping) * (1 / v > pi)  # a negative precision is skipped
            gamma += share * (1 / v - pi - gamma)
            gamma_r += share * (eta / v - pi * mean - slope - gamma_r)
        return beliefs

    def weights(self, belief: _Belief, gaussian: bool) -> Array:
        """Each level's share of the evidence, Σ exp(−misfit/2) over all x, as a logarithm.

        The sum is estimated as if x were Gaussian, or else by EP.
        """
        mean, d, pivots, cavity = belief
        total = cavity.max(axis=0) + np.log(_odds(cavity, axis=0).sum(axis=0))
        if gaussian:
            each = np.log(len(self.levels) * np.sqrt(_PRIOR)) - _PRIOR * mean**2 / 2
        else:
            each = total - np.log(d) / 2
        misfit = _squared(self.y - (self.A @ mean[..., None])[..., 0])
        evidence = np.sum(each + np.log(pivots), axis=1) - misfit / 2
        return np.moveaxis(cavity - total + evidence[:, None], 0, -1)

    def try_draws(self, linear: _Belief) -> None:
        """Round some draws. In a small problem they find rivals to a candidate that has passed."""
        z = _WIDEN * np.random.default_rng(1).standard_normal((_DRAWS, linear.mean.shape[1]))
        draws = linear.mean[:, None] + z @ self.first_root
        low, second = self.levels[:2]
        chosen = np.clip(np.rint((draws - low) / (second - low)), 0, len(self.levels) - 1)
        self.enter(np.arange(len(draws)), self.A, self.y, chosen.astype(int))

    def try_neighbours(self) -> None:
        """Move each coordinate of the best candidate one level, alone or with those tied to it."""
        C = self.first_root.mT @ self.first_root
        best = self.least.argmin(axis=-1)[:, None]
        tied = np.rint(C / np.einsum("bjj->bj", C)[..., None]).astype(int)
        alone = np.eye(C.shape[1], dtype=int)
        for move in (alone, -alone, tied, -tied):
            chosen = np.clip(best + move, 0, len(self.levels) - 1)
            self.enter(np.arange(len(C)), self.A, self.y, chosen)

    def enter(self, rows: Array, A: Array, y: Array, chosen: Array) -> None:
        """Record the candidates ``chosen[vector, candidate, j]``, given as indices of levels."""
        N = chosen.shape[-1]
        misfit = _squared(y[:, None] - self.levels[chosen] @ A.mT)
        places = (rows[:, None, None] * N + np.arange(N)) * len(self.levels) + chosen
        np.minimum.at(self.least.reshape(-1), places.ravel(), misfit.repeat(N))


def _root(gram: Array, gamma: ArrayLike) -> Array:
    """Turn each matrix, in place, into the triangular W with WᵀW = (gram + Γ)⁻¹."""
    gram = np.ascontiguousarray(gram)  # LAPACK overwrites only what it need not copy
    np.einsum("bjj->bj", gram)[:] += gamma
    for matrix in gram.mT:  # four times as fast as numpy.linalg.inv, in spite of the loop
        lapack.dtrtri(lapack.dpotrf(matrix, 0, 1, 1)[0], 0, 0, 1)
    return gram


def _odds(logarithms: Array, axis: int) -> Array:
    return np.exp(np.maximum(logarithms - logarithms.max(axis=axis, keepdims=True), -60))


def _squared(vectors: Array) -> Array:
    return np.einsum("...i,...i->...", vectors, vectors)
