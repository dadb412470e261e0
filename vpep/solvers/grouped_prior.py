"""A prior for every column: given, or sparse and learned within groups of columns (chapter 15)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._inputs.distributions import Density
from .._numerics.arrays import Array
from .._numerics.mixtures import mixture_quantile, observe_mixture
from ..priors import GaussianMixture, Prior, bernoulli_gaussian

_ALL = slice(None)


class GroupedPrior:
    """Entry j is ``unit[j]`` times a draw from ``priors[group[j]]``.

    This is how :func:`vpep.fit` holds its priors, once it has given every column unit length.

    Attributes
    ----------
    mean, variance : ndarray
        ``[j]``, the moments of each entry.
    """

    def __init__(self, priors: Sequence[Prior], group: Array, unit: Array) -> None:
        self.priors = list(priors)
        self.group = group
        self.unit = unit
        self.mean = np.array([prior.mean for prior in priors], dtype=float)[group] * unit
        self.variance = np.array([prior.variance for prior in priors], dtype=float)[group] * unit**2
        mixtures = [prior for prior in priors if isinstance(prior, GaussianMixture)]
        self._tables: Array | None = None
        if all(type(prior) is GaussianMixture for prior in priors):
            size = max(len(prior.weights) for prior in mixtures)
            tables = np.zeros((3, size, len(priors)))
            tables[0] = 1e-300  # the weight of the components that only fill the table
            for g, prior in enumerate(mixtures):
                tables[:, : len(prior.weights), g] = prior.weights, prior.means, prior.variances
                tables[1, len(prior.weights) :, g] = prior.means[0]
                tables[2, len(prior.weights) :, g] = prior.variances[0]
            self._tables = tables

    def tilted(self, r: Array, precision: Array, j: Any = _ALL) -> tuple[Array, Array, Array]:
        """As :meth:`vpep.priors.Prior.tilted`, for the entries ``j``."""
        group = self.group[j]
        unit = self.unit[j]
        r = r / unit
        precision = precision * unit**2
        if len(self.priors) == 1:
            log_density, mean, variance = self.priors[0].tilted(r, precision)
        elif self._tables is not None:
            w, m, v = self._tables[..., group]
            log_density, w, m, v = observe_mixture(w, m, v, r, precision)
            mean = (w * m).sum(axis=0)
            variance = (w * (v + (m - mean) ** 2)).sum(axis=0)
        else:
            log_density, mean, variance = moments = np.empty((3, len(r)))
            for g in np.unique(group):
                moments[:, group == g] = self.priors[g].tilted(r[group == g], precision[group == g])
        return log_density - np.log(unit), mean * unit, variance * unit**2

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Draw every entry once; ``size`` is their number."""
        x = np.empty(size)
        x[np.argsort(self.group)] = np.concatenate(
            [prior.sample(n, rng) for prior, n in zip(self.priors, np.bincount(self.group))]
        )
        return x * self.unit

    def inclusion(self, r: Array, precision: Array) -> Array:
        """P(entry ≠ 0), averaged over the messages ``[s, j]``."""
        result = np.ones(len(self.group))
        for j, w, m, v in self._marginals(r, precision, mixtures_only=True):
            result[j] = (w * ((m != 0) | (v > 0))).sum(axis=0)
        return result.clip(0, 1)

    def quantiles(self, r: Array, precision: Array, levels: Sequence[float]) -> Array:
        """``[level, j]``, quantiles of each entry's posterior, averaged over the messages."""
        result = np.empty((len(levels), len(self.group)))
        for j, w, m, v in self._marginals(r, precision):
            result[:, j] = [mixture_quantile(w, m, v, level) for level in levels]
        return result * self.unit

    def _marginals(self, r: Array, precision: Array, mixtures_only: bool = False) -> Any:
        """Batches of entries, with their posteriors as mixtures ``[k, j]`` in the priors' units."""
        r = r / self.unit
        precision = precision * self.unit**2
        for g, prior in enumerate(self.priors):
            members = np.flatnonzero(self.group == g)
            exact = isinstance(prior, GaussianMixture)
            if exact or not mixtures_only:
                for j in np.array_split(members, 1 + len(members) // (4096 if exact else 64)):
                    parts = [
                        _as_mixture(prior, *message) for message in zip(r[:, j], precision[:, j])
                    ]
                    w, m, v = map(np.vstack, zip(*parts))
                    yield j, w / len(r), m, v

    def learned(
        self, r: Array, precision: Array, noise: float, live: Array, widest: float = np.inf
    ) -> "GroupedPrior":
        """Sparse priors that explain the messages better: a few steps of EM in each group.

        Half an imaginary non-zero and a tenth of a zero keep the density off 0 and 1. The
        non-zeros are kept as large as the noise: any smaller, and they could not be told from it.
        Their variance is kept below ``widest``.
        """
        assert self._tables is not None
        group = self.group[live]
        unit = self.unit[live]
        r = r[live] / unit
        precision = precision[live] * unit**2
        density = self._tables[0, 1]
        slab = self._tables[2, 1]

        def total(values: Array | None = None) -> Array:
            return np.bincount(group, values, len(self.priors))

        size = total()
        least = np.divide(noise * size, total(unit**2), out=slab.copy(), where=size > 0)
        for _ in range(5):
            ratio = precision * slab[group]
            shrink = ratio / (1 + ratio)
            odds = (shrink * precision * r**2 - np.log1p(ratio)) / 2
            share = expit(logit(density)[group] + odds)
            density = (total(share) + 0.5) / (size + 0.6)
            energy = total(share * (shrink * r) ** 2)
            known = total(share * shrink)
            slab = np.clip(energy / (known + 1e-6), least, least * max(widest / noise, 1))
        priors = [bernoulli_gaussian(rho, variance=v) for rho, v in zip(density, slab)]
        return GroupedPrior(priors, self.group, self.unit)


def _as_mixture(prior: Prior, r: Array, precision: Array) -> tuple[Array, ...]:
    """The posterior as a mixture: exactly if the prior is one, and else on a fine grid."""
    if isinstance(prior, GaussianMixture):
        return tuple(np.broadcast_arrays(*prior.components(r, precision)[1:]))
    _, mean, variance = prior.tilted(r, precision)
    step = np.sqrt(np.maximum(variance, 1e-12 / precision.clip(1 / prior.variance))) / 50
    x = mean + step * np.arange(-500, 501)[:, None]
    if isinstance(prior, Density):
        log_prior = prior.log_density(x)
    else:  # the prior, blurred by one step of the grid
        sharp = np.broadcast_to(step**-2, x.shape)
        log_prior = prior.tilted(x.ravel(), sharp.ravel())[0].reshape(x.shape)
    log_weight = log_prior - precision * (x - mean) * ((x + mean) / 2 - r)
    weight = np.exp(log_weight - log_weight.max(axis=0))
    return weight / weight.sum(axis=0), x, np.zeros_like(x)
