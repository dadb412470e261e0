r"""The model :math:`y = Ax + w`, and one problem drawn from it or given by you (chapter 1)."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import linalg

from ._inputs.arguments import (
    as_likelihood,
    as_measurements,
    as_noise_variance,
    as_prior,
    as_profile,
)
from ._inputs.drawn import is_drawn, mark_as_drawn
from ._inputs.labels import same_labels
from ._inputs.matrices import as_matrix, checked_energy
from ._inputs.profile_check import contradiction
from ._inputs.validate import fits_in_memory, generator, usable_units, vector
from ._numerics.arrays import Array, Seed, read_only, set_fields
from ._numerics.matrix import NOISE_FLOOR, SINGLE_NOISE_FLOOR, float_type, times, to_dense
from .messages import Message
from .priors import Prior
from .profiles import Profile

Likelihood: TypeAlias = Any  # None in the paper; chapter 19 passes one from vpep.beyond.likelihoods
_FAINT_COLUMN = 1e-60  # as a share of the largest column's energy


@dataclass(frozen=True, eq=False)
class Model:
    r"""The law of :math:`y = Ax + w`.

    .. math:: A_{ij} \sim N(0, s_{ij}/M), \qquad x_j \sim P_X, \qquad w_i \sim N(0, \sigma^2)

    With a ``likelihood`` from :mod:`vpep.beyond.likelihoods`, y is drawn from it given Ax + w.

    Examples
    --------
    >>> import vpep
    >>> model = Model(vpep.profiles.flat((30, 60)), vpep.priors.binary(), noise_variance=0.02)
    >>> model.snr, model.sample(rng=0).y.shape
    (100.0, (30,))
    """

    profile: Profile
    prior: Prior
    noise_variance: float
    likelihood: Likelihood = None

    def __post_init__(self) -> None:
        set_fields(self, profile=as_profile(self.profile), prior=as_prior(self.prior))
        set_fields(self, noise_variance=as_noise_variance(self.noise_variance))
        as_likelihood(self.likelihood)

    @property
    def snr(self) -> float:
        r"""The signal-to-noise ratio :math:`E\|Ax\|^2 / E\|w\|^2`, not in decibels."""
        return self._signal_power / self.noise_variance if self.noise_variance else np.inf

    def sample(self, rng: Seed = None, *, dtype: DTypeLike = np.float64) -> "Problem":
        """Draw A, x and w, each from its own stream: with one seed, a change of M keeps x."""
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise ValueError(f"dtype must be float64 or float32, not {np.dtype(dtype)}.")
        for_A, for_x, for_w = map(np.random.default_rng, generator(rng).integers(2**63, size=3))
        A = self.profile.sample(for_A, dtype=dtype)
        x = np.asarray(self.prior.sample(A.shape[1], for_x), dtype=float)
        w = np.sqrt(self.noise_variance) * for_w.standard_normal(len(A))
        y = times(A, x) + w
        if self.likelihood is not None:
            y = self.likelihood.sample(y, for_w)
        problem = Problem(A, y, self.prior, self.noise_variance, self.profile, x, self.likelihood)
        return mark_as_drawn(problem)

    @cached_property
    def _signal_power(self) -> float:
        energy = self.profile.column_strength @ self.profile.column_sizes / self.profile.shape[0]
        return float(energy * (self.prior.variance + self.prior.mean**2))

    @property
    def working_noise(self) -> float:
        """The σ² that the theory uses: ``noise_variance``, but at most 140 dB below the signal."""
        return max(self.noise_variance, NOISE_FLOOR * self._signal_power)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """One instance of :math:`y = Ax + w`, with what the algorithm is told about it.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
        The M×N matrix. An array of float64 or float32 is read where it lies, not copied, so do
        not change it while the problem is in use. An operator, from SciPy, PyLops or elsewhere,
        needs ``shape``, ``matvec`` and ``rmatvec``.
    y : array_like
        The M measurements, as a row or a column. If A and y both have labels, from pandas or
        xarray, they must be the same labels in the same order.
    prior : Prior
        The law assumed for each entry of x.
    noise_variance : float
        The variance σ² assumed for each entry of w. Noise more than 140 dB below the signal
        (120 dB if A is in float32) is lost in rounding, and is treated as that much.
    profile : Profile or array_like, optional
        M times the variance of each entry of A. The Dyson variances and the theory need it.
    x : array_like, optional
        The true signal, for measuring errors. No algorithm reads it but the oracle.
    likelihood : Likelihood, optional
        The law of y given Ax + w, from :mod:`vpep.beyond.likelihoods`. By default they are equal.

    Examples
    --------
    >>> import vpep
    >>> Problem([[1, 0, 2], [0, 1, 1]], [3, 0], vpep.priors.binary(), noise_variance=0.1).shape
    (2, 3)
    """

    A: Any
    y: Array
    prior: Prior
    noise_variance: float
    profile: Profile | None
    x: Array | None
    likelihood: Likelihood = None
    row_noise: Array | None = None  # set only by with_sites

    def __init__(
        self,
        A: Any,
        y: ArrayLike,
        prior: Prior,
        noise_variance: float,
        profile: Profile | ArrayLike | None = None,
        x: ArrayLike | None = None,
        likelihood: Likelihood = None,
    ) -> None:
        same_labels(A, 0, y, "y")
        same_labels(A, 1, x, "x")
        A = as_matrix(A)
        M, N = A.shape
        set_fields(self, A=A, y=read_only(as_measurements(y, M, N)), prior=as_prior(prior))
        set_fields(self, noise_variance=as_noise_variance(noise_variance))
        set_fields(self, profile=None if profile is None else as_profile(profile, (M, N)))
        set_fields(self, x=None if x is None else read_only(vector(x, "x", N, "column of A")))
        set_fields(self, likelihood=as_likelihood(likelihood))
        if likelihood is not None:
            likelihood.check(self.y)
        self._from_A["band energy"] = checked_energy(A)  # this pass over A also finds any NaN
        usable_units(np.sqrt(prior.variance), "The prior's standard deviation")

    def __repr__(self) -> str:
        known = "known" if self.x is not None else "unknown"
        noise = f"{self.noise_variance:g}"
        if self.likelihood is not None:
            noise += f", {self.likelihood!r}"
        return f"<Problem of shape {self.shape}, noise variance {noise}, x {known}>"

    @property
    def shape(self) -> tuple[int, int]:
        """The size (M, N) of A."""
        return int(self.A.shape[0]), int(self.A.shape[1])

    def assuming(
        self,
        *,
        prior: Prior | None = None,
        noise_variance: float | None = None,
        profile: Profile | ArrayLike | None = None,
        likelihood: Likelihood = None,
    ) -> "Problem":
        """The same data under other assumptions, right or wrong. None keeps what was assumed."""
        other = copy.copy(self)
        if prior is not None:
            set_fields(other, prior=as_prior(prior))
        if noise_variance is not None:
            set_fields(other, noise_variance=as_noise_variance(noise_variance))
        if profile is not None:
            set_fields(other, profile=as_profile(profile, self.shape))
            vars(other).pop("profile_fault", None)
        if likelihood is not None:
            set_fields(other, likelihood=as_likelihood(likelihood))
            likelihood.check(self.y)
        return other

    def with_sites(self, sites: Message) -> "Problem":
        """What the linear module sees of a likelihood: a y and a ``row_noise`` for each row.

        See :mod:`vpep.beyond.row_sites`. Only a linear module can read the result.
        """
        other = copy.copy(self)
        set_fields(other, y=sites.mean, row_noise=1 / sites.precision, likelihood=None)
        vars(other).pop("compressed", None)
        return other

    @cached_property
    def _from_A(self) -> dict[str, Array]:
        """What depends on A alone, and so is shared with the problems made from this one."""
        return {}

    @cached_property
    def column_energy(self) -> Array:
        """``[j]``, each column's sum of squares, which for an operator is a rough estimate.

        It is zero for a column so faint that its arithmetic could only underflow.
        """
        energy = self._from_A["band energy"].sum(axis=0)
        return np.where(energy > _FAINT_COLUMN * energy.max(), energy, 0)

    @cached_property
    def profile_fault(self) -> str | None:
        """In words, how the profile clearly contradicts A; None if it does not."""
        if self.profile is None or is_drawn(self):
            return None
        return contradiction(self.profile, self.A, self._from_A["band energy"])

    @property
    def dense(self) -> Array:
        """The entries of A in float64, whatever form it came in."""
        if "dense" not in self._from_A:
            M, N = self.shape
            fits_in_memory(8 * M * N, f"A as a full {M}×{N} array", "use a smaller problem")
            self._from_A["dense"] = read_only(to_dense(self.A))
        return self._from_A["dense"]

    @cached_property
    def compressed(self) -> tuple[Array, Array]:
        """A and y with at most N rows: if A = QR is tall, Qᵀy = Rx + Qᵀw tells as much as y."""
        if self.shape[0] <= self.shape[1]:
            return self.dense, self.y
        rotated_y, R = linalg.qr_multiply(self.dense, self.y)
        return np.ascontiguousarray(R), rotated_y

    @property
    def working_noise(self) -> float:
        """The σ² that the algorithms use: ``noise_variance``, unless rounding would lose it."""
        power = self.column_energy.sum() / len(self.y) * (self.prior.variance + self.prior.mean**2)
        floor = SINGLE_NOISE_FLOOR if float_type(self.A) == np.float32 else NOISE_FLOOR
        return float(max(self.noise_variance, floor * power)) or 1.0  # if A = 0, any noise will do
