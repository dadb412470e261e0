r"""The scalar channel :math:`R = X + Z/\sqrt\pi`: what EP asks of a prior (chapter 2)."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.validate import nonnegative, real_array
from ._numerics.arrays import Array, Seed
from ._numerics.quadrature import gauss_rule

_TABLE_STEP = 1 / 16  # in log precision; interpolation is then good to about seven digits
_REMEMBERED = 4096  # values of mmse; every draw of an experiment asks for the same few again
_STENCIL = np.arange(-2.0, 4.0)
_FROM_VALUES = np.linalg.inv(np.vander(_STENCIL))  # to a polynomial's coefficients


class Message(NamedTuple):
    """One Gaussian per coordinate, read as "x is near the mean, give or take 1/√precision"."""

    mean: Array
    precision: Array


class Posterior(NamedTuple):
    """The denoiser's output: the mean η and the variance v of X given R."""

    mean: Array
    variance: Array


class Prior(ABC):
    """The law of one entry of x. Build one with the functions of :mod:`vpep.priors`.

    To write your own, subclass this: set ``mean`` and ``variance``, and define :meth:`sample` and
    :meth:`tilted`. The rest is inherited.

    Attributes
    ----------
    mean, variance : float
        The first two moments of X.
    """

    mean: float
    variance: float

    def __init_subclass__(cls, **options: Any) -> None:
        """Two methods were once private. A subclass may define, and call, either name."""
        super().__init_subclass__(**options)
        for names in ({"tilted", "_posterior"}, {"landmarks", "_landmarks"}):
            nearest = next(vars(base) for base in cls.__mro__ if names & vars(base).keys())
            if len(defined := names & nearest.keys()) == 1:
                for name in names:
                    setattr(cls, name, nearest[min(defined)])

    @abstractmethod
    def sample(self, size: int | tuple[int, ...], rng: Seed = None) -> Array:
        """Draw independent copies of X."""

    @abstractmethod
    def tilted(self, r: Array, precision: Array) -> tuple[Array, Array, Array]:
        """The log-density of R at r, and the mean η and variance v of X given R = r.

        The arguments are 1-D arrays of one length, and every precision is positive. Nothing is
        checked here; :meth:`denoise` is the checked way in.
        """

    def landmarks(self, precision: float) -> Array:
        """Points that span the range of R, and between which its density and v are smooth.

        :meth:`mmse` integrates between them. By default they surround quantiles of a large sample
        of X, so a feature with less than 1% of the mass may be missed unless it is in a tail.
        """
        grain = 0.5 / np.sqrt(precision)
        around = np.round((self._skeleton[:, None] - self.mean) / grain) + np.arange(-20, 21)
        return np.r_[self._skeleton, self.mean + grain * np.unique(around)]

    _posterior, _landmarks = tilted, landmarks

    @cached_property
    def _skeleton(self) -> Array:
        """Quantiles of X, closer together in the tails, and a few points beyond both ends."""
        tail = np.r_[0, np.geomspace(1e-5, 1e-2, 13)]
        levels = np.r_[tail, np.linspace(0, 1, 101), 1 - tail]
        points = np.quantile(self.sample(200_000, 0), levels, method="nearest")
        ends = np.array([points.min(), points.max()]) - self.mean
        return np.unique(
            np.r_[points, self.mean + np.outer(ends, np.geomspace(1.2, 30, 10)).ravel()]
        )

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
        r, precision = real_array(r, "r"), nonnegative(precision, "precision")
        try:
            r, precision = np.broadcast_arrays(r, precision)
        except ValueError:
            shapes = f"{np.shape(r)} and {np.shape(precision)}"
            raise ValueError(f"r and precision must broadcast, but have shapes {shapes}.") from None
        mean, variance = np.full(r.shape, self.mean), np.full(r.shape, self.variance)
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
        precision = nonnegative(precision, "precision")
        result = np.full(precision.shape, self.variance)
        seen = precision * self.variance > 1e-15
        distinct, position = np.unique(precision[seen], return_inverse=True)
        if len(distinct) > 4:
            result[seen] = self._interpolated_mmse(distinct)[position]
        else:
            result[seen] = np.array([self._integrated_mmse(p) for p in distinct])[position]
        return result[()]

    def _integrated_mmse(self, precision: float) -> float:
        key = (precision, self.mean, self.variance)
        if (error := self._integrals.get(key)) is None:
            r, weights = gauss_rule(self.landmarks(precision))
            log_density, _, variance = self.tilted(r, np.full(r.shape, precision))
            weights = weights * np.exp(log_density)
            error = float(weights @ variance / weights.sum())
            if len(self._integrals) >= _REMEMBERED:
                self._integrals.clear()
            self._integrals[key] = error
        return error

    @cached_property
    def _integrals(self) -> dict[tuple[float, float, float], float]:
        return {}

    @cached_property
    def _table(self) -> dict[float, float]:
        return {}

    def _interpolated_mmse(self, precision: Array) -> Array:
        """Pass a polynomial through the six nearest entries of a table of log mmse."""
        cell, offset = np.divmod(np.log(precision * self.variance) / _TABLE_STEP, 1)
        knots, which = np.unique(cell[:, None] + _STENCIL, return_inverse=True)
        for k in set(knots) - self._table.keys():
            error = self._integrated_mmse(np.exp(k * _TABLE_STEP) / self.variance)
            self._table[k] = np.log(max(error / self.variance, 1e-200))
        values = np.array([self._table[k] for k in knots])[which.reshape(len(cell), -1)]
        weights = np.vander(offset, len(_STENCIL)) @ _FROM_VALUES
        return self.variance * np.exp((weights * values).sum(axis=1))
