"""How :func:`vpep.fit` handles a likelihood: as a regression reweighted each sweep (chapter 19)."""

from dataclasses import replace

import numpy as np

from .._numerics.arrays import Array
from ..beyond.likelihoods import Likelihood
from ..beyond.row_sites import least_background, score_and_curvature, site
from ..messages import Message, damp
from ._annealing import FASTEST_FALL, FIRST_NOISE
from ._design import Design
from .evidence import Outcome

# These values were tuned on simulations.
_WIDEST = 6  # the most variance of a learned non-zero, over the energy of the guess of z
_INTERCEPT_VARIANCE = 100  # over the mean square of that guess
_KEEP = 0.3  # the old site's share in the new, at first
_KEEP_MORE = 0.15  # added to that share whenever the sites swing,
_KEEP_MOST = 0.85  # up to this
_FASTEST_RISE = 2  # a learned noise is multiplied by at most this in a sweep
_UNFELT = 0.01  # a change of the noise, for each row, so small that it is made at once

# Guards against rounding, and against zeros.
_FLOOR = 1e-10  # the least learned noise, as a share of the power of the guess
_LEAST_FREE = 1e-12  # the least share of a row's precision that is not its own site's
_TINY = 1e-300


class RowSites:
    """The rows' pseudo-measurements and precisions, and the variance of w.

    ``design`` is the regression on the ``guess`` of z, which sets the units and the start.
    Labels of one class alone would push the intercept to infinity, and separable classes would do
    so to x. So the intercept has a broad Gaussian prior, and a learned prior a ``widest`` variance.
    """

    def __init__(
        self,
        design: Design,
        y: Array,
        guess: Array,
        weights: Array,
        likelihood: Likelihood,
        noise_variance: float | None,
    ) -> None:
        used = weights > 0
        self.design = design
        self.likelihood = likelihood
        self.given = noise_variance
        self.P = design.dense()[used]
        self.y = y[used]
        self.weights = weights[used]
        self.mean = guess[used].astype(float)
        first_noise = FIRST_NOISE * design.power
        self.precision = np.full(len(self.y), 1 / first_noise)
        self.noise = max(noise_variance or 0, first_noise * self.weights.mean())
        size = max(float(np.mean(self.mean**2)), design.power)
        self.widest = _WIDEST * len(self.y) * size
        self.anchor = 1 / (_INTERCEPT_VARIANCE * size)  # the precision of the intercept's prior
        self.keep = _KEEP
        self.last = np.inf  # how far the sites moved in the last sweep

    def regression(self) -> tuple[Array, Array, float]:
        """P, y and one noise variance for the next sweep, with the intercept integrated out."""
        P = self.P
        y = self.mean
        precision = self.precision
        self._offset = np.zeros(P.shape[1]), 0.0, 0.0
        if self.design.intercept:  # its prior is one more row, which measures it to be 0
            total = precision.sum() + self.anchor
            centre = np.einsum("i,ij", precision, P) / total
            level = precision @ y / total
            P = np.vstack([P - centre, -centre])
            y = np.r_[y - level, -level]
            precision = np.r_[precision, self.anchor]
            self._offset = (centre, level, 1 / total)
        noise = float(1 / self.precision.mean())
        root = np.sqrt(precision * noise)
        return np.asfortranarray(root[:, None] * P), root * y, noise

    def update(self, now: Outcome) -> tuple[Outcome, float]:
        """Renew the sites. Returns the sweep's outcome in terms of y, and how far they moved."""
        centre, level, level_variance = self._offset
        rows = self.P - centre
        fitted = np.einsum("ij,j", rows, now.means[0]) + level
        variance = now.covariance.along(rows) + level_variance
        # Divide each row's site out of the belief N(fitted, variance), for its cavity N(mean, V).
        free = (1 - variance * self.precision).clip(_LEAST_FREE)
        mean = self.mean - (self.mean - fitted) / free
        V = variance / free
        least = least_background(self.likelihood, mean, self.P.shape[1])
        total = np.maximum(V + self.noise / self.weights, least)
        log_mass, score, curvature = score_and_curvature(self.likelihood, self.y, mean, total)

        outcome = replace(
            now,
            log_evidence=self._evidence_of_y(now, log_mass, mean, free),
            noise_variance=self.noise,
            offset=(centre, level - self.design.level, level_variance),
            surprise=float(np.mean(score**2) / np.mean(np.abs(curvature) + _TINY)),
        )
        new = site(mean, V, score, curvature)
        moved = self._distance(new, mean + V * score - fitted, variance)
        self._move_towards(new, moved)
        unrest = self._renew_noise(score, curvature)
        return outcome, float(moved + unrest)

    def _evidence_of_y(self, now: Outcome, log_mass: Array, mean: Array, free: Array) -> float:
        """The sweep's evidence is that of the pseudo-measurements. Exchange it for that of y."""
        stand_in = np.log(free) - self.precision * free * (self.mean - mean) ** 2
        evidence = now.log_evidence + np.sum(log_mass - stand_in / 2)
        evidence += self.design.rows / 2 * np.log(2 * np.pi * now.noise_variance)
        _, _, level_variance = self._offset
        if level_variance != 0:  # there is an intercept
            evidence += np.log(self.anchor * level_variance) / 2
        return float(evidence)

    def _distance(self, new: Message, shift: Array, variance: Array) -> float:
        """How far the new sites are from the old, if they would move Ax by ``shift``."""
        in_mean = np.sum(shift**2 * new.precision) / (1 + variance @ self.precision)
        change = np.sum(np.abs(new.precision - self.precision))
        return in_mean + change**2 / new.precision.sum() ** 2

    def _move_towards(self, new: Message, distance: float) -> None:
        if distance > self.last:  # swinging: hold on more firmly
            self.keep = min(self.keep + _KEEP_MORE, _KEEP_MOST)
        self.last = distance
        self.mean, self.precision = damp(new, Message(self.mean, self.precision), self.keep)

    def _renew_noise(self, score: Array, curvature: Array) -> float:
        """Move the variance of w towards its given or learned value. Returns how far off it was."""
        sharpness = float(np.sum((curvature / self.weights) ** 2)) + _TINY
        if self.given is None:  # half a step of Fisher scoring
            step = np.sum((score**2 - curvature) / self.weights) / sharpness / 2
            wanted = max(self.noise + step, _FLOOR * self.design.power)
            wanted = min(wanted, _FASTEST_RISE * self.noise)
        else:
            wanted = self.given
        change = (wanted - self.noise) ** 2 * sharpness
        unrest = min(change, self.noise**2 * sharpness)
        if self.given is not None and change > 0:
            unrest += 1  # far above any tolerance: no run settles short of the given noise

        if self.given is None or change > _UNFELT * len(score):
            self.noise = max(wanted, self.noise / FASTEST_FALL)
        else:
            self.noise = wanted
        return unrest
