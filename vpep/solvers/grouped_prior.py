"""A prior for every column: given, or sparse and learned within groups of columns (chapter 15)."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._numerics.arrays import Array
from .._numerics.mixtures import mixture_quantile, observe_mixture
from ..priors import GaussianMixture, Prior, bernoulli_gaussian
from ._marginals import as_mixture

_ALL = slice(None)
_FILLER = 1e-300  # the weight of a component that only fills a table
_MIXTURE_BATCH = 4096  # entries whose posteriors are held at once, to bound the memory
_GRID_BATCH = 64  # the same where each posterior is a grid

# Learning. The first three values were tuned on simulations.
_EM_STEPS = 5
_IMAGINARY_NONZEROS = 0.5  # these and the zeros keep the density off 0 and 1
_IMAGINARY_ZEROS = 0.1
_LEAST_KNOWN = 1e-6  # avoids 0/0 in a group with no non-zeros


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
        self._tables = _mixture_tables(self.priors)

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
            moments = np.empty((3, len(r)))
            for g in np.unique(group):
                members = group == g
                moments[:, members] = self.priors[g].tilted(r[members], precision[members])
            log_density, mean, variance = moments
        return log_density - np.log(unit), mean * unit, variance * unit**2

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Draw every entry once; ``size`` is their number."""
        counts = np.bincount(self.group).tolist()
        draws = [prior.sample(n, rng) for prior, n in zip(self.priors, counts)]
        x = np.empty(size)
        x[np.argsort(self.group)] = np.concatenate(draws)
        return x * self.unit

    def inclusion(self, r: Array, precision: Array) -> Array:
        """P(entry ≠ 0), averaged over the messages ``[s, j]``."""
        result = np.ones(len(self.group))
        for j, w, m, v in self._marginals(r, precision, mixtures_only=True):
            nonzero = (m != 0) | (v > 0)
            result[j] = np.where(nonzero, w, 0).sum(axis=0)
        return result.clip(0, 1)

    def quantiles(self, r: Array, precision: Array, levels: Sequence[float]) -> Array:
        """``[level, j]``, quantiles of each entry's posterior, averaged over the messages."""
        result = np.empty((len(levels), len(self.group)))
        for j, w, m, v in self._marginals(r, precision):
            result[:, j] = [mixture_quantile(w, m, v, level) for level in levels]
        return result * self.unit

    def _marginals(
        self, r: Array, precision: Array, mixtures_only: bool = False
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Batches of entries, with their posteriors as mixtures ``[k, j]`` in the priors' units."""
        r = r / self.unit
        precision = precision * self.unit**2
        for g, prior in enumerate(self.priors):
            is_mixture = isinstance(prior, GaussianMixture)
            if mixtures_only and not is_mixture:
                continue
            members = np.flatnonzero(self.group == g)
            batch = _MIXTURE_BATCH if is_mixture else _GRID_BATCH
            for j in np.array_split(members, 1 + len(members) // batch):
                parts = [as_mixture(prior, *message) for message in zip(r[:, j], precision[:, j])]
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
        weights, _, variances = self._tables
        density = weights[1]  # component 0 is the point mass, and component 1 the slab
        slab = variances[1]

        def total(values: Array | None = None) -> Array:
            return np.bincount(group, values, len(self.priors))

        size = total()
        least = np.divide(noise * size, total(unit**2), out=slab.copy(), where=size > 0)
        most = least * max(widest / noise, 1)
        imaginary = _IMAGINARY_NONZEROS + _IMAGINARY_ZEROS
        for _ in range(_EM_STEPS):
            ratio = precision * slab[group]
            shrink = ratio / (1 + ratio)
            odds = (shrink * precision * r**2 - np.log1p(ratio)) / 2
            share = expit(logit(density)[group] + odds)
            density = (total(share) + _IMAGINARY_NONZEROS) / (size + imaginary)
            energy = total(share * (shrink * r) ** 2)
            known = total(share * shrink)
            slab = np.clip(energy / (known + _LEAST_KNOWN), least, most)
        priors = [bernoulli_gaussian(rho, variance=v) for rho, v in zip(density, slab)]
        return GroupedPrior(priors, self.group, self.unit)


def _mixture_tables(priors: list[Any]) -> Array | None:
    """The weights, means and variances ``[k, group]``, by which all groups are denoised at once.

    None unless every prior is a plain mixture. A subclass may have a denoiser of its own.
    """
    if any(type(prior) is not GaussianMixture for prior in priors):
        return None
    size = max(len(prior.weights) for prior in priors)
    tables = np.empty((3, size, len(priors)))
    for g, prior in enumerate(priors):
        used = len(prior.weights)
        tables[:, :used, g] = prior.weights, prior.means, prior.variances
        tables[:, used:, g] = [[_FILLER], [prior.means[0]], [prior.variances[0]]]
    return tables
