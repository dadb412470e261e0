"""Check and adapt what a prior is made from: a mixture, or a distribution of SciPy's."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arrays import Array, Seed, in_halves, read_only
from .._numerics.quadrature import moments
from .validate import generator, nonnegative, real_array

_TAILS = np.r_[10.0 ** np.array([-30, -22, -16, -12, -9, -7, -5, -4, -3, -2]), 0.05, 0.15, 0.3]
_MOST_ATOMS = 2000
_BATCH = 1000  # looks denoised at once, to bound the memory
_SUM_SLACK = 1e-6  # weights typed to six decimals may miss 1 by this much
_MISSED_MASS = 1e-9  # the most that may lie beyond the atoms that are kept
_LEAST_MASS = 1e-30  # of an atom that is kept; the quantiles stop there too
_TAIL_PROBES = np.geomspace(1, 1e12, 500)  # standard deviations from the median
_STILL_EXACT = 600  # a density that has fallen by exp(-600) is still a normal float
_BELOW_FLOATS = -800  # a finite log-density under this cannot have come from log(pdf)
_WINDOW = np.array([-12, -4, 0, 4, 12])  # panels around a look, in its standard deviations
_AROUND_A_CORNER = np.linspace(-9, 9, 13)  # likewise, where the density may have a kink


def as_mixture(
    weights: ArrayLike, means: ArrayLike, variances: ArrayLike
) -> tuple[Array, Array, Array]:
    """The three as read-only vectors, without the components of weight zero."""
    w = nonnegative(weights, "weights")
    m = real_array(means, "means")
    v = nonnegative(variances, "variances")
    if not (w.ndim == 1 and w.shape == m.shape == v.shape):
        raise ValueError(
            "weights, means and variances must be lists with one entry per component, "
            f"but have shapes {w.shape}, {m.shape} and {v.shape}."
        )
    if abs(w.sum() - 1) > _SUM_SLACK:
        raise ValueError(f"weights must sum to 1, not {w.sum():g}; divide them by their sum.")
    used = w > 0
    if not v[used].any() and np.ptp(m[used]) == 0:
        raise ValueError("The prior is a single point, so x is known; give it some variance.")
    return read_only(w[used] / w.sum()), read_only(m[used]), read_only(v[used])


class Density:
    """What makes a prior of a continuous distribution: its denoiser, by quadrature."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        self.mean, self.variance = _mean_and_variance(distribution)
        with warnings.catch_warnings(action="ignore"):  # the farthest quantiles may be out of reach
            lower = _method(distribution, "ppf", "icdf")(np.r_[_TAILS, 0.5])
            upper = _method(distribution, "isf", "iccdf")(_TAILS)
        self._median = lower[-1]
        ends = np.array(distribution.support(), dtype=float)
        points = np.r_[lower, upper, ends]
        points = np.unique(points[np.isfinite(points)])
        # Integration stops just short of an end at which the density is infinite.
        self._quantiles = points[self._raw_log_density(points) < np.inf]
        self._ends = np.where(np.isfinite(ends), self._quantiles[[0, -1]], ends)
        self._underflows = [self._find_underflow(side) for side in (-1, 1)]

    def __repr__(self) -> str:
        return f"<prior from SciPy with mean {self.mean:.4g} and variance {self.variance:.4g}>"

    def sample(self, size: int | tuple[int, ...], rng: Seed = None) -> Array:
        """Draw independent copies of X."""
        rng = generator(rng)
        if hasattr(self.distribution, "rvs"):
            return self.distribution.rvs(size=size, random_state=rng)
        return self.distribution.sample(size, rng=rng)

    def _raw_log_density(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            log_f = self.distribution.logpdf(x)
        return np.where(np.isnan(log_f), -np.inf, log_f)

    def _find_underflow(self, side: int) -> tuple[float, float, float]:
        """Where an endless tail's log-density underflows, with its last value and slope.

        SciPy computes some log-densities as log(pdf). We continue those along their tangent.
        """
        x = self._median + side * np.sqrt(self.variance) * _TAIL_PROBES
        log_f = self._raw_log_density(x)
        good = np.flatnonzero(log_f > log_f[0] - _STILL_EXACT)
        sound = np.isfinite(log_f[-1]) or (log_f[np.isfinite(log_f)] < _BELOW_FLOATS).any()
        if sound or np.isfinite(self._ends[(side + 1) // 2]) or len(good) < 2:
            return side * np.inf, 0.0, 0.0
        k = good[-1]
        return x[k], log_f[k], (log_f[k] - log_f[k - 1]) / (x[k] - x[k - 1])

    def log_density(self, x: Array) -> Array:
        log_f = self._raw_log_density(x)
        for side, (edge, value, slope) in zip((-1, 1), self._underflows):
            lost = side * x > side * edge
            log_f[lost] = value + slope * (x[lost] - edge)
        return np.where(log_f < np.inf, log_f, -np.inf)

    def tilted(self, r: Array, precision: Array) -> tuple[Array, Array, Array]:
        if len(r) > _BATCH:
            return in_halves(self.tilted, r, precision)
        near = np.clip(r, *self._ends)  # the possible value closest to r
        window = near[:, None] + _WINDOW / np.sqrt(precision)[:, None]
        edges = np.hstack([window.clip(*self._ends), np.tile(self._quantiles, (len(r), 1))])

        def log_joint(x: Array, k: Array) -> Array:  # (x - r)², less its value at `near`
            step = x - near[k]
            return self.log_density(x) - precision[k] * step * (step / 2 + (near[k] - r[k]))

        log_mass, mean, variance = moments(log_joint, np.sort(edges, axis=1))
        constant = np.log(precision / (2 * np.pi)) / 2 - precision * (near - r) ** 2 / 2
        return log_mass + constant, mean, variance

    def landmarks(self, precision: float) -> Array:
        corners = np.r_[self._median, self._ends[np.isfinite(self._ends)]]
        around = corners[:, None] + _AROUND_A_CORNER / np.sqrt(precision)
        return np.r_[self._quantiles, around.ravel()]


def is_discrete(distribution: Any) -> bool:
    """Whether the distribution is made of point masses, in either of SciPy's two interfaces."""
    classes = type(getattr(distribution, "dist", distribution)).__mro__
    return any(c.__name__ in ("rv_discrete", "DiscreteDistribution") for c in classes)


def atoms(distribution: Any) -> tuple[Array, Array]:
    """The points of a discrete distribution that have mass above 1e-30, and their masses."""
    _mean_and_variance(distribution)
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):  # made from a list of values, perhaps shifted since
        return family.xk + distribution.support()[0] - family.xk[0], family.pk
    centre = _method(distribution, "ppf", "icdf")(0.5)
    points = centre + np.arange(-_MOST_ATOMS, _MOST_ATOMS + 1)
    with np.errstate(all="ignore"):
        weights = distribution.pmf(points)
    if weights.sum() < 1 - _MISSED_MASS:
        raise ValueError(
            f"distribution spreads over more than {_MOST_ATOMS} values on one side of its median; "
            "use a continuous approximation to it."
        )
    return points[weights > _LEAST_MASS], weights[weights > _LEAST_MASS]


def _method(distribution: Any, frozen_name: str, new_name: str) -> Any:
    return getattr(distribution, frozen_name, None) or getattr(distribution, new_name)


def _mean_and_variance(distribution: Any) -> tuple[float, float]:
    try:
        distribution.support()
        mean = distribution.mean()
        variance = _method(distribution, "var", "variance")()
    except (AttributeError, TypeError):
        raise TypeError(
            "distribution must be a scalar distribution of scipy.stats with its parameters set, "
            f"such as scipy.stats.t(df=5), not {distribution!r}."
        ) from None
    if np.ndim(mean):
        raise ValueError("distribution has arrays for parameters; give it one number for each.")
    if not (np.isfinite(mean) and 0 < variance < np.inf):
        raise ValueError(
            "distribution has no finite variance, which EP needs. Check its parameters, or use "
            "lighter tails, such as scipy.stats.t(df=5)."
        )
    return float(mean), float(variance)
