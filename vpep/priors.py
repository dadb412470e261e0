r"""Priors for the entries of x, and what EP asks of one (chapter 2).

EP sees a prior only through the scalar channel :math:`R = X + Z/\sqrt\pi`, with Z standard normal.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._addresses import accept_old_method_names
from ._inputs.distributions import Density, as_mixture, atoms, is_discrete
from ._inputs.validate import broadcast_message, count, generator, nonnegative, number
from ._numerics.arrays import Array, Seed, in_halves
from ._numerics.landmarks import SKELETON_DRAWS, around_components, around_skeleton, skeleton
from ._numerics.matrix import FAINTEST_SIGNAL
from ._numerics.mixtures import MOST_ENTRIES, observe_mixture
from ._numerics.quadrature import gauss_rule
from ._numerics.tables import Table


class Posterior(NamedTuple):
    """The denoiser's output: the mean η and the variance v of X given R."""

    mean: Array
    variance: Array


class Prior(ABC):
    """The law of one entry of x. Build one with the functions of :mod:`vpep.priors`.

    To write your own, subclass this: set ``mean`` and ``variance``, and define :meth:`sample` and
    :meth:`tilted`. The rest is inherited. A prior remembers its integrals, so make a new one
    rather than change one that is in use.

    Attributes
    ----------
    mean, variance : float
        The first two moments of X.
    """

    mean: float
    variance: float

    @abstractmethod
    def sample(self, size: int | tuple[int, ...], rng: Seed = None) -> Array:
        """Draw independent copies of X. The package always passes a ``numpy.random.Generator``."""

    @abstractmethod
    def tilted(self, r: Array, precision: Array) -> tuple[Array, Array, Array]:
        """The log-density of R at r, and the mean η and variance v of X given R = r.

        The arguments are 1-D arrays of one length, and every precision is positive. Nothing is
        checked here; :meth:`denoise` is the checked way in.
        """

    def denoise(self, r: ArrayLike, precision: ArrayLike) -> Posterior:
        r"""The mean and variance of X given :math:`X + Z/\sqrt\pi = r`.

        .. math:: p(x \mid r) \propto p_X(x) \exp\left(-\tfrac{\pi}{2}(r - x)^2\right)

        The arguments broadcast. Precision zero is no observation, and returns the prior.

        Examples
        --------
        >>> import vpep
        >>> mean, variance = vpep.priors.gaussian().denoise([2.0, 2.0], precision=[1, 0])
        >>> mean, variance
        (array([1., 0.]), array([0.5, 1. ]))
        """
        r, precision = broadcast_message(r, precision)
        mean = np.full(r.shape, self.mean, dtype=float)
        variance = np.full(r.shape, self.variance, dtype=float)
        seen = precision > 0
        if seen.any():
            with np.errstate(over="ignore", invalid="ignore"):
                _, mean[seen], variance[seen] = self.tilted(r[seen], precision[seen])
        if not (np.isfinite(mean).all() and np.isfinite(variance).all()):
            raise OverflowError(f"r reaches {np.abs(r).max():g}, too far out to denoise.")
        return Posterior(mean[()], variance[()])

    def mmse(self, precision: ArrayLike) -> Array:
        r"""The denoiser's mean squared error, :math:`E\,(\eta(R) - X)^2 = E\,v(R)`.

        Up to four distinct precisions are integrated one by one. More are interpolated, to about
        seven digits, in a table that the prior fills as it goes.

        Examples
        --------
        >>> import vpep
        >>> vpep.priors.gaussian().mmse([0, 1, 3])
        array([1.  , 0.5 , 0.25])
        """
        snr = nonnegative(precision, "precision") * self.variance
        table = self._tables.setdefault((float(self.mean), float(self.variance)), Table())
        share = np.ones(np.shape(snr))
        seen = snr > FAINTEST_SIGNAL
        share[seen] = table.look_up(self._share_left, np.asarray(snr)[seen])
        return (self.variance * share)[()]

    def _share_left(self, snr: float) -> float:
        """The mean of v(R), as a share of the prior's variance."""
        precision = snr / self.variance
        r, weights = gauss_rule(self.landmarks(precision))
        log_density, _, v = self.tilted(r, np.full(r.shape, precision))
        return float(np.average(v, weights=weights * np.exp(log_density)) / self.variance)

    def landmarks(self, precision: float) -> Array:
        """Points that span the range of R, and between which its density and v are smooth.

        :meth:`mmse` integrates between them. By default they surround quantiles of a large sample
        of X, so a feature with less than 1% of the mass may be missed unless it is in a tail.
        """
        return around_skeleton(self._skeleton, self.mean, precision)

    @cached_property
    def _skeleton(self) -> Array:
        sample = self.sample(SKELETON_DRAWS, np.random.default_rng(0))
        return skeleton(np.asarray(sample, dtype=float), self.mean)

    @cached_property
    def _tables(self) -> dict[tuple[float, float], Table]:
        return {}

    _posterior = tilted
    _landmarks = landmarks

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        accept_old_method_names(cls)


class GaussianMixture(Prior):
    r"""The prior :math:`\sum_k w_k N(m_k, v_k)`; a component with :math:`v_k = 0` is a point mass.

    Parameters
    ----------
    weights, means, variances : array_like
        One entry per component. The weights sum to one.

    Examples
    --------
    >>> prior = GaussianMixture([0.75, 0.25], means=[0, 2], variances=[0, 1])
    >>> prior.mean, prior.variance
    (0.5, 1.0)
    """

    def __init__(self, weights: ArrayLike, means: ArrayLike, variances: ArrayLike) -> None:
        self.weights, self.means, self.variances = as_mixture(weights, means, variances)
        self.mean = float(self.weights @ self.means)
        with np.errstate(over="ignore"):
            self.variance = float(self.weights @ (self.variances + (self.means - self.mean) ** 2))
        if not 0 < self.variance < np.inf:
            raise ValueError("The prior's variance is out of range; change the units of x.")

    def __repr__(self) -> str:
        parts = (self.weights, self.means, self.variances)
        lists = (np.array2string(part, precision=4, separator=", ") for part in parts)
        return "GaussianMixture(weights={}, means={}, variances={})".format(*lists)

    def sample(self, size: int | tuple[int, ...], rng: Seed = None) -> Array:
        """Draw independent copies of X."""
        rng = generator(rng)
        k = rng.choice(len(self.weights), size=size, p=self.weights)
        return self.means[k] + np.sqrt(self.variances[k]) * rng.standard_normal(size)

    def components(self, r: Array, precision: Array) -> tuple[Array, Array, Array, Array]:
        """The posterior given R = r, one component at a time.

        The arguments are as for :meth:`tilted`. Returns the log-density of R ``[j]``, and then
        each component's probability, mean and variance, all ``[k, j]``.
        """
        tables = self.weights[:, None], self.means[:, None], self.variances[:, None]
        return observe_mixture(*tables, r, precision)

    def tilted(self, r: Array, precision: Array) -> tuple[Array, Array, Array]:
        if len(r) > 1 and len(r) * len(self.weights) > MOST_ENTRIES:
            return in_halves(self.tilted, r, precision)
        log_density, share, means, variances = self.components(r, precision)
        mean = (share * means).sum(axis=0)
        return log_density, mean, (share * (variances + (means - mean) ** 2)).sum(axis=0)

    def landmarks(self, precision: float) -> Array:
        return around_components(self.means, self.variances, self.mean, precision)


def gaussian(mean: float = 0.0, variance: float = 1.0) -> GaussianMixture:
    """The prior :math:`N(m, v)`, whose denoiser is linear."""
    return GaussianMixture([1], [number(mean, "mean", -np.inf)], [number(variance, "variance")])


def bernoulli_gaussian(density: float, mean: float = 0.0, variance: float = 1.0) -> GaussianMixture:
    r"""The sparse prior :math:`(1 - \rho)\,\delta_0 + \rho\,N(m, v)`; ρ is ``density``.

    Examples
    --------
    >>> bernoulli_gaussian(0.2).variance
    0.2
    """
    rho = number(density, "density", 0, 1)
    slab = gaussian(mean, variance)
    return GaussianMixture([1 - rho, rho], [0, slab.mean], [0, slab.variance])


def binary() -> GaussianMixture:
    r"""The prior with equal mass on −1 and +1, whose denoiser is :math:`\tanh(\pi r)`."""
    return pam(2)


def pam(levels: int) -> GaussianMixture:
    r"""Equally likely, equally spaced points with mean 0 and variance 1 (a PAM constellation).

    .. math:: x = (2k - L + 1) \sqrt{3 / (L^2 - 1)}, \qquad k = 0, \dots, L - 1
    """
    points = np.arange(count(levels, "levels", 2)) - (levels - 1) / 2
    return GaussianMixture(np.full(levels, 1 / levels), points / points.std(), np.zeros(levels))


def from_scipy(distribution: Any) -> Prior:
    """Any scalar distribution of ``scipy.stats`` that has a finite variance.

    A continuous one is denoised by adaptive quadrature, which is some hundred times slower than a
    mixture. A discrete one becomes a mixture of point masses, without those below 1e-30.

    Examples
    --------
    >>> from scipy import stats
    >>> mean, variance = from_scipy(stats.laplace()).denoise(10.0, precision=4.0)
    >>> print(f"{mean:.6f} {variance:.6f}")
    9.750000 0.250000
    """
    if is_discrete(distribution):
        points, weights = atoms(distribution)
        return GaussianMixture(weights, points, np.zeros(len(points)))
    return _Continuous(distribution)


class _Continuous(Density, Prior):
    """A continuous distribution of SciPy's, as a prior."""
