r"""The model :math:`y = Ax + w`, and one problem drawn from it or given by you (chapter 1)."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import linalg

from ._validate import Array, Seed, number, read_only, real_array, vector
from .channel import Prior
from .profiles import Profile

# Noise more than 140 dB below the signal is lost in rounding, so no step assumes less than that.
_NOISE_FLOOR = 1e-14


@dataclass(frozen=True, eq=False)
class Model:
    r"""The law of :math:`y = Ax + w`.

    .. math:: A_{ij} \sim N(0, s_{ij}/M), \qquad x_j \sim P_X, \qquad w_i \sim N(0, \sigma^2)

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

    def __post_init__(self) -> None:
        _set(self, profile=_profile(self.profile), prior=_prior(self.prior))
        _set(self, noise_variance=number(self.noise_variance, "noise_variance"))

    @property
    def snr(self) -> float:
        r"""The signal-to-noise ratio :math:`E\|Ax\|^2 / E\|w\|^2`, not in decibels."""
        return self._signal_power / self.noise_variance if self.noise_variance else np.inf

    def sample(self, rng: Seed = None, *, dtype: DTypeLike = np.float64) -> "Problem":
        """Draw A, x and w, each from its own stream: with one seed, a change of M keeps x."""
        for_A, for_x, for_w = np.random.default_rng(rng).integers(2**63, size=3)
        A = self.profile.sample(for_A, dtype=dtype)
        x = self.prior.sample(A.shape[1], for_x)
        w = np.sqrt(self.noise_variance) * np.random.default_rng(for_w).standard_normal(len(A))
        y = A @ x.astype(A.dtype) + w
        return Problem(A, y, self.prior, self.noise_variance, self.profile, x)

    @property
    def _signal_power(self) -> float:
        energy = self.profile.column_strength @ self.profile.column_sizes / self.profile.shape[0]
        return float(energy * (self.prior.variance + self.prior.mean**2))

    @property
    def _working_noise(self) -> float:
        return max(self.noise_variance, _NOISE_FLOOR * self._signal_power)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """One instance of :math:`y = Ax + w`, with what the algorithm is told about it.

    Parameters
    ----------
    A : array_like
        The M×N matrix.
    y : array_like
        The M measurements.
    prior : Prior
        The law assumed for each entry of x.
    noise_variance : float
        The variance σ² assumed for each entry of w.
    profile : Profile or array_like, optional
        M times the variance of each entry of A. The Dyson variances and the theory need it.
    x : array_like, optional
        The true signal, for measuring errors. No algorithm reads it but the oracle.

    Examples
    --------
    >>> import vpep
    >>> Problem([[1, 0, 2], [0, 1, 1]], [3, 0], vpep.priors.binary(), noise_variance=0.1).shape
    (2, 3)
    """

    A: Array
    y: Array
    prior: Prior
    noise_variance: float
    profile: Profile | None
    x: Array | None

    def __init__(
        self,
        A: Any,
        y: ArrayLike,
        prior: Prior,
        noise_variance: float,
        profile: Profile | ArrayLike | None = None,
        x: ArrayLike | None = None,
    ) -> None:
        A = read_only(real_array(A, "A"))
        if A.ndim != 2 or A.size == 0:
            raise ValueError(f"A must be a matrix with rows and columns, not of shape {A.shape}.")
        M, N = A.shape
        _set(self, A=A, y=read_only(vector(y, "y", M, "row of A")), prior=_prior(prior))
        _set(self, noise_variance=number(noise_variance, "noise_variance"))
        _set(self, profile=None if profile is None else _profile(profile, (M, N)))
        _set(self, x=None if x is None else read_only(vector(x, "x", N, "column of A")))

    def __repr__(self) -> str:
        known = "known" if self.x is not None else "unknown"
        return f"<Problem of shape {self.shape}, noise variance {self.noise_variance:g}, x {known}>"

    @property
    def shape(self) -> tuple[int, int]:
        """The size (M, N) of A."""
        return self.A.shape[0], self.A.shape[1]

    def assuming(
        self,
        *,
        prior: Prior | None = None,
        noise_variance: float | None = None,
        profile: Profile | ArrayLike | None = None,
    ) -> "Problem":
        """The same data under other assumptions, right or wrong."""
        other = copy.copy(self)
        if prior is not None:
            _set(other, prior=_prior(prior))
        if noise_variance is not None:
            _set(other, noise_variance=number(noise_variance, "noise_variance"))
        if profile is not None:
            _set(other, profile=_profile(profile, self.shape))
        return other

    def _need_x(self, purpose: str) -> Array:
        if self.x is None:
            raise ValueError(f"{purpose} needs the true signal; pass x to Problem.")
        return self.x

    def _need_profile(self, purpose: str) -> Profile:
        if self.profile is None:
            raise ValueError(f"{purpose} needs the variance profile; pass profile to Problem.")
        return self.profile

    @cached_property
    def _column_energy(self) -> Array:
        return np.einsum("ij,ij->j", self.A, self.A)

    @cached_property
    def _compressed(self) -> tuple[Array, Array]:
        """A and y with at most N rows: if A = QR is tall, Qᵀy = Rx + Qᵀw tells as much as y."""
        if self.shape[0] <= self.shape[1]:
            return self.A, self.y
        rotated_y, R = linalg.qr_multiply(self.A, self.y)
        return R, rotated_y

    @property
    def _working_noise(self) -> float:
        power = self._column_energy.sum() / len(self.y) * (self.prior.variance + self.prior.mean**2)
        return float(max(self.noise_variance, _NOISE_FLOOR * power))


def _set(frozen: object, **fields: Any) -> None:
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


def _prior(prior: Prior) -> Prior:
    if not isinstance(prior, Prior):
        raise TypeError(
            f"prior must come from vpep.priors, not be a {type(prior).__name__}; "
            "wrap a SciPy distribution in vpep.priors.from_scipy."
        )
    return prior


def _profile(profile: Profile | ArrayLike, shape: tuple[int, int] | None = None) -> Profile:
    profile = profile if isinstance(profile, Profile) else Profile(profile)
    if shape is not None and profile.shape != shape:
        raise ValueError(
            f"profile has shape {profile.shape} but A has shape {shape}; "
            "use vpep.profiles.blocks(values, A.shape) to stretch a table of blocks."
        )
    return profile
