r"""Measurements that are not linear: the law of :math:`y_i` given :math:`z_i` (chapter 19).

Here z = Ax + w. Pass one of these as ``likelihood=`` to :class:`vpep.Model`, :class:`vpep.Problem`
or :func:`vpep.fit`. Without one, y is z itself.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, gammaln, log_expit, ndtri

from .._inputs.validate import generator, number
from .._numerics.arrays import Array, Seed
from ._outcomes import as_edges, as_levels, require, two_labels
from ._tilting import LEGENDRE, tilt, truncated

_QUANTILES = 512  # of z, at which y is drawn if it has no list of levels
_LEVEL_SLACK = 1e-4  # of the gap between levels; y may have been stored in float32
_REACH = 9  # standard deviations of z, beyond which a cell has no mass to speak of
_LOGISTIC_MARKS = np.array([-30, -18, -10, -5, -2, 0, 2, 5, 10, 18, 30])  # closest where it bends

# For counts.
_MOST_LOG_MEAN = 40  # NumPy cannot draw a count whose mean is much above exp(40)
_MOST_EXPONENT = 600  # keeps exp() finite
_STIRLING = 1e4  # from this count on, Stirling's formula keeps more digits than gammaln
_SUMMED = 32  # smaller counts are summed, and larger ones integrated
_COUNT_REACH = 6  # standard deviations of z, and of a count given z, that are covered


class Likelihood(ABC):
    """The law of one measurement y given z. Build one with the functions below.

    To write your own, subclass this and define :meth:`sample` and :meth:`log_probability`. The
    rest is inherited, and can be overridden for speed or accuracy. Every method works entry by
    entry on arrays. EP is most reliable if ``log_probability`` is concave in z.

    Attributes
    ----------
    levels : array_like or None
        The values of y, if they are few. State evolution then sums over them. Otherwise it
        averages over draws of y, which is good to about a percent.
    labels : bool
        Whether y is one of two classes. Those are drawn as ±1, and data may have 0 for -1.

    Examples
    --------
    A sensor with Laplace noise:

    >>> class Laplace(Likelihood):
    ...     def sample(self, z, rng=None):
    ...         return np.random.default_rng(rng).laplace(z)
    ...
    ...     def log_probability(self, y, z):
    ...         return -np.abs(y - z) - np.log(2)
    >>> Laplace().tilted(np.array([50.0]), np.zeros(1), np.ones(1))[1].round(6)
    array([1.])
    """

    levels: ArrayLike | None = None
    labels: bool = False

    @abstractmethod
    def sample(self, z: Array, rng: Seed = None) -> Array:
        """Draw a y for each z."""

    @abstractmethod
    def log_probability(self, y: Array, z: Array) -> Array:
        """log P(y | z), or the log-density if y is continuous. The arguments broadcast."""

    def tilted(self, y: Array, mean: Array, variance: Array) -> tuple[Array, Array, Array]:
        """If z ~ N(mean, variance): log P(y), and the mean and variance of z given y.

        The arguments are 1-D arrays of one length, and every variance is positive. Nothing is
        checked here. The default integrates :meth:`log_probability`, and can miss a peak that is
        narrow and has nothing sloping towards it, such as a short interval of allowed z.
        """
        deviation = np.sqrt(variance)
        with np.errstate(over="ignore", divide="ignore"):
            log_mass, shift, left = tilt(
                lambda u, k: self.log_probability(y[k], mean[k] + deviation[k] * u), len(y)
            )
        return log_mass, mean + deviation * shift, variance * left

    def check(self, y: Array) -> None:
        """Raise a ValueError that names the first row whose y cannot occur."""
        if self.labels:
            two_labels(y)
        elif self.levels is not None:
            levels = np.asarray(self.levels, dtype=float)
            require(y, np.isin(y, levels), f"{self!r} gives only {_brief(levels)}")

    def guess(self, y: Array, unit: float = 1.0) -> Array:
        """A rough z for each y, from which :func:`vpep.fit` starts and takes its units.

        ``unit`` is the size of z by the given prior and noise, for use if y does not tell it.
        """
        return y

    def usual_noise(self, prior_known: bool, intercept: bool) -> float | None:
        """The variance of w that :func:`vpep.fit` takes if none is given; None to learn it."""
        return None

    def landmarks(self, variance: float) -> Array:
        """Means of z between which :meth:`tilted` is smooth, if it has sharp features."""
        return np.empty(0)

    def outcomes(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """``[i, k]`` values of y and their probabilities, to average over y given a Gaussian z."""
        if self.levels is not None:
            y = np.tile(np.asarray(self.levels, dtype=float), (len(mean), 1))
            return _weigh(self, y, np.ones(y.shape), mean, variance)
        normal = ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
        z = mean[:, None] + np.sqrt(variance)[:, None] * normal
        y = np.reshape(self.sample(z.ravel(), np.random.default_rng(0)), z.shape)
        return y.astype(float), np.full(z.shape, 1 / _QUANTILES)

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """The mean and variance of y, if z ~ N(mean, variance)."""
        y, chance = self.outcomes(mean, variance)
        centre = np.sum(chance * y, axis=1)
        return centre, np.sum(chance * (y - centre[:, None]) ** 2, axis=1)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def sign() -> Likelihood:
    """y = ±1 is the sign of z. With noise in z, this is the probit model.

    Data may be labelled ±1, 0 and 1, or False and True.

    Examples
    --------
    >>> sign().sample(np.array([-0.3, 2.0]))
    array([-1.,  1.])
    """
    return _Sign(np.zeros(1), np.array([-1.0, 1.0]))


def quantized(edges: ArrayLike, levels: ArrayLike | None = None) -> Likelihood:
    """y tells which cell z is in. The first and last cells have no outer end.

    Parameters
    ----------
    edges : array_like
        The increasing thresholds between the cells. A z on an edge belongs to the cell below.
    levels : array_like, optional
        The increasing values that y takes, one more than there are edges. By default y is the
        cell's number: 0, 1, 2 and so on.

    Examples
    --------
    >>> quantized([-1, 0, 1]).sample(np.array([-7.0, 0.4, 1.2]))
    array([0., 2., 3.])
    """
    edges = as_edges(edges)
    return _Quantized(edges, as_levels(levels, len(edges) + 1))


def logistic() -> Likelihood:
    """y is +1 with probability 1/(1 + exp(-z)), and else -1, as in logistic regression.

    Data may be labelled ±1, 0 and 1, or False and True.

    Examples
    --------
    >>> np.exp(logistic().log_probability(np.array([1, 0]), np.log(3)))
    array([0.75, 0.25])
    """
    return _Logistic()


def poisson(rate: float = 1.0) -> Likelihood:
    """y is a Poisson count with the mean ``rate * exp(z)``, as in Poisson regression.

    Examples
    --------
    >>> poisson(rate=5).moments(np.zeros(1), np.zeros(1))
    (array([5.]), array([5.]))
    """
    return _Poisson(number(rate, "rate", 1e-100, 1e15))


class _Quantized(Likelihood):
    levels: Array

    def __init__(self, edges: Array, levels: Array) -> None:
        self.edges = edges
        self.levels = levels
        self._ends = np.r_[-np.inf, edges, np.inf]

    def _cell(self, y: Array) -> Array:
        return np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, y)

    def sample(self, z: Array, rng: Seed = None) -> Array:
        return self.levels[np.searchsorted(self.edges, z)]

    def log_probability(self, y: Array, z: Array) -> Array:
        return np.where(self._cell(y) == np.searchsorted(self.edges, z), 0.0, -np.inf)

    def tilted(self, y: Array, mean: Array, variance: Array) -> tuple[Array, Array, Array]:
        cell = self._cell(y)
        deviation = np.sqrt(variance)
        log_mass, shift, left = truncated(*(self._ends[[cell, cell + 1]] - mean) / deviation)
        return log_mass, mean + deviation * shift, variance * left

    def check(self, y: Array) -> None:
        near = np.abs(y - self.levels[self._cell(y)]) <= _LEVEL_SLACK * np.diff(self.levels).min()
        cure = "If y holds other values than these, list them as levels="
        require(y, near, f"the quantiser has only the levels {_brief(self.levels)}. {cure}")

    def guess(self, y: Array, unit: float = 1.0) -> Array:
        width = np.diff(self.edges).mean() if len(self.edges) > 1 else 2 * unit
        ends = np.r_[self.edges[0] - width, self.edges, self.edges[-1] + width]
        return ((ends[1:] + ends[:-1]) / 2)[self._cell(y)]

    def usual_noise(self, prior_known: bool, intercept: bool) -> float | None:
        if prior_known or len(self.edges) > 1:
            return None
        if self.edges[0] == 0 or intercept:  # more noise looks just like a smaller x
            return 1.0
        raise ValueError(
            "A single threshold may say too little about the scale of x. Give noise_variance or "
            "a prior, or pass intercept=True to get x in units of the noise."
        )

    def landmarks(self, variance: float) -> Array:
        grain = 2 * np.sqrt(variance)
        return grain * np.unique(np.round(self.edges / grain)[:, None] + np.arange(-5, 6))

    def outcomes(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        reach = np.outer([-_REACH, _REACH], np.sqrt(variance))
        first, last = np.searchsorted(self.edges, mean + reach)
        cell = first[:, None] + np.arange((last - first).max() + 1)
        y = self.levels[cell.clip(max=len(self.edges))]
        return _weigh(self, y, cell <= last[:, None], mean, variance)

    def __repr__(self) -> str:
        return f"quantized({_brief(self.edges)})"


class _Sign(_Quantized):
    labels = True
    check = Likelihood.check

    def __repr__(self) -> str:
        return "sign()"


class _Logistic(Likelihood):
    levels = (-1.0, 1.0)
    labels = True

    def sample(self, z: Array, rng: Seed = None) -> Array:
        return np.where(generator(rng).random(np.shape(z)) < expit(z), 1.0, -1.0)

    def log_probability(self, y: Array, z: Array) -> Array:
        return log_expit(np.where(y > 0, z, -z))

    def guess(self, y: Array, unit: float = 1.0) -> Array:
        return np.where(y > 0, 2.0, -2.0)

    def usual_noise(self, prior_known: bool, intercept: bool) -> float:
        return 0.0

    def landmarks(self, variance: float) -> Array:
        return np.sqrt(1 + variance) * _LOGISTIC_MARKS

    def __repr__(self) -> str:
        return "logistic()"


class _Poisson(Likelihood):
    def __init__(self, rate: float) -> None:
        self.rate = rate
        self._offset = np.log(rate)

    def sample(self, z: Array, rng: Seed = None) -> Array:
        return generator(rng).poisson(np.exp(self._log_mean(z))).astype(float)

    def _log_mean(self, z: Array) -> Array:
        if np.max(z) + self._offset > _MOST_LOG_MEAN:
            raise OverflowError(
                f"z reaches {np.max(z):.3g}, and the mean count is rate·exp(z); scale A or x down."
            )
        return z + self._offset

    def log_probability(self, y: Array, z: Array) -> Array:
        # Measured from its peak, so that what varies with z keeps its digits when y is large.
        n = np.maximum(y, 1.0)
        gap = z + (self._offset - np.log(n))
        stirling = -np.log(2 * np.pi * n) / 2 - 1 / (12 * n)
        peak = np.where(y > _STIRLING, stirling, y * np.log(n) - n - gammaln(y + 1.0))
        return peak + (y * gap - n * np.expm1(np.minimum(gap, _MOST_EXPONENT)))

    def check(self, y: Array) -> None:
        require(y, (y >= 0) & (y == np.round(y)), "a count is a whole number from 0 up")

    def guess(self, y: Array, unit: float = 1.0) -> Array:
        return np.log(y + 0.5) - self._offset

    def outcomes(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        # Sum over the small counts. Integrate over the logarithm of the large ones.
        sides = np.array([[-_COUNT_REACH], [_COUNT_REACH]])
        means = np.exp(self._log_mean(mean) + (sides * np.sqrt(variance)).clip(max=_MOST_LOG_MEAN))
        roots = np.sqrt(means) + sides / 2  # a count's square root has the standard deviation 1/2
        low, high = roots.clip(0)[..., None] ** 2
        small = np.tile(np.arange(_SUMMED, dtype=float), (len(mean), 1))
        start = np.log(low.clip(_SUMMED - 0.5))
        end = np.log(high.clip(_SUMMED - 0.5))
        large = np.exp(start + (end - start) * (1 + LEGENDRE[0]) / 2)
        widths = (small >= low) & (small <= high), large * (end - start) * LEGENDRE[1] / 2
        return _weigh(self, np.hstack([small, large]), np.hstack(widths), mean, variance)

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        count = np.exp(self._log_mean(mean + variance / 2))
        return count, count + count**2 * np.expm1(variance)

    def __repr__(self) -> str:
        return f"poisson(rate={self.rate:g})"


def _weigh(
    likelihood: Likelihood, y: Array, width: Array, mean: Array, variance: Array
) -> tuple[Array, Array]:
    """y, and the probability of each, where it stands for ``width`` values of y."""
    i, k = np.nonzero(width)
    chance = np.zeros(y.shape)
    chance[i, k] = width[i, k] * np.exp(likelihood.tilted(y[i, k], mean[i], variance[i])[0])
    return y, chance / chance.sum(axis=1, keepdims=True)


def _brief(values: Array) -> str:
    words = [f"{value:g}" for value in values]
    return f"[{', '.join(words if len(words) < 9 else [*words[:3], '…', words[-1]])}]"
