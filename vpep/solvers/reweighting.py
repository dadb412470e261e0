"""How :func:`vpep.fit` handles a likelihood: as a regression reweighted each sweep (chapter 19)."""

from dataclasses import replace

import numpy as np

from .._numerics.arrays import Array
from ..beyond.likelihoods import Likelihood
from ..beyond.row_sites import least_background, score_and_curvature, site
from ._design import Design
from .evidence import Outcome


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
        self.precision = np.full(len(self.y), 4 / design.power)
        size = max(float(np.mean(self.mean**2)), design.power)
        self.widest = 6 * len(self.y) * size
        self.anchor = 1 / (100 * size)
        self.keep = 0.3
        self.last = np.inf  # the old site's share in the new, and the last move
        self.noise = max(noise_variance or 0, design.power / 4 * self.weights.mean())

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
        free = (1 - variance * self.precision).clip(1e-12)
        mean = self.mean - (self.mean - fitted) / free
        V = variance / free
        total = np.maximum(
            V + self.noise / self.weights, least_background(self.likelihood, mean, self.P.shape[1])
        )
        log_mass, score, curvature = score_and_curvature(self.likelihood, self.y, mean, total)

        # The sweep's evidence is that of the pseudo-measurements. Exchange theirs for that of y.
        stand_in = np.log(free) - self.precision * free * (self.mean - mean) ** 2
        evidence = now.log_evidence + np.sum(log_mass - stand_in / 2)
        evidence += self.design.rows / 2 * np.log(2 * np.pi * now.noise_variance)
        evidence += np.log(self.anchor * level_variance) / 2 if level_variance else 0
        offset = centre, level - self.design.level, level_variance
        now = replace(now, log_evidence=float(evidence), noise_variance=self.noise, offset=offset)

        new = site(mean, V, score, curvature)
        least = 1e-10 * self.design.power
        moved = np.sum((mean + V * score - fitted) ** 2 * new.precision)
        moved = moved / (1 + variance @ self.precision)
        moved += np.sum(np.abs(new.precision - self.precision)) ** 2 / new.precision.sum() ** 2
        if moved > self.last:  # swinging: hold on more firmly
            self.keep = min(self.keep + 0.15, 0.85)
        kept = self.keep * self.precision
        self.last = moved
        self.precision = (1 - self.keep) * new.precision + kept
        self.mean = new.mean + kept / self.precision * (self.mean - new.mean)

        # The noise falls at most fourfold in a sweep, as in serial_ep.
        sharpness = float(np.sum((curvature / self.weights) ** 2)) + 1e-300
        if (wanted := self.given) is None:  # half a step of Fisher scoring
            step = np.sum((score**2 - curvature) / self.weights) / sharpness / 2
            wanted = min(max(self.noise + step, least), 2 * self.noise)
        change = (wanted - self.noise) ** 2 * sharpness
        moved += min(change, self.noise**2 * sharpness) + (self.given is not None and change > 0)
        self.noise = max(wanted, self.noise / 4) if change > 0.01 * len(V) else wanted
        self.noise = max(self.noise, now.noise_variance / 4 * (self.given is None))
        surprise = float(np.mean(score**2) / np.mean(np.abs(curvature) + 1e-300))
        return replace(now, surprise=surprise), float(moved)
