"""Check the parts from which a Model or a Problem is built, and that they fit together."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._addresses import load
from .._numerics.arrays import Array
from ..priors import Prior
from ..profiles import Profile
from .validate import nonnegative, number, numbers, real_array

_LARGEST_Y = 1e100  # so that sums of its squares cannot overflow


def as_measurements(y: ArrayLike, M: int, N: int) -> Array:
    """y as a vector with one entry for each row of an M×N matrix."""
    y = np.array(numbers(y, "y"), dtype=float)
    if len(rows := np.flatnonzero(~np.isfinite(y))):
        raise ValueError(f"y contains NaN or infinity; remove row {rows[0]}, and any like it.")
    if sum(side > 1 for side in y.shape) > 1:
        cure = "solve one Problem for each right-hand side, or flatten y if it is a single one"
    elif y.size != M:
        cure = "if A is transposed, pass A.T" if y.size == N else "give one entry per row of A"
    elif np.abs(y).max() > _LARGEST_Y:
        raise ValueError(f"y reaches {np.abs(y).max():g}; use units that bring it nearer to 1.")
    else:
        return y.reshape(M)
    raise ValueError(
        f"y must be a vector of {M} entries, as A has shape {(M, N)}, "
        f"but it has shape {y.shape}; {cure}."
    )


def as_noise_variance(value: float) -> float:
    """One variance for all the measurements."""
    if real_array(value, "noise_variance").size > 1:
        raise ValueError(
            "noise_variance must be one number; if it differs between measurements, divide each "
            "row of A and entry of y by its noise's standard deviation, and pass 1."
        )
    return number(value, "noise_variance")


def as_prior(prior: Prior) -> Prior:
    """The prior itself, if it is one."""
    if not isinstance(prior, Prior):
        raise TypeError(
            f"prior must come from vpep.priors, not be a {type(prior).__name__}; "
            "call one of its functions, or wrap a SciPy distribution in vpep.priors.from_scipy."
        )
    mean = getattr(prior, "mean", None)
    variance = getattr(prior, "variance", None)
    if not (_is_finite_number(mean) and _is_finite_number(variance) and prior.variance > 0):
        raise ValueError(
            f"{type(prior).__name__} must set mean to a number and variance to a positive number, "
            f"but they are {mean!r} and {variance!r}."
        )
    return prior


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, Real | np.ndarray) and bool(np.isfinite(np.float64(value)))


def as_likelihood(likelihood: Any) -> Any:
    """The likelihood itself, if it is one or None."""
    if likelihood is not None and not isinstance(likelihood, load("beyond.likelihoods").Likelihood):
        raise TypeError(
            f"likelihood must come from vpep.likelihoods, not be a {type(likelihood).__name__}; "
            "call one of its functions, as in likelihood=vpep.likelihoods.sign()."
        )
    return likelihood


def as_profile(profile: Profile | ArrayLike, shape: tuple[int, int] | None = None) -> Profile:
    """A profile or a table as a Profile, of the given shape if there is one."""
    profile = profile if isinstance(profile, Profile) else Profile(profile)
    if shape is not None and profile.shape != shape:
        cure = "use vpep.profiles.blocks(values, A.shape) to stretch a table of blocks"
        cure = "transpose it" if profile.shape == shape[::-1] else cure
        raise ValueError(f"profile has shape {profile.shape} but A has shape {shape}; {cure}.")
    return profile


def as_histories(shape: tuple[int, int], z: ArrayLike, precision: ArrayLike) -> tuple[Array, Array]:
    """One vector over the rows and one over the columns, for each iteration."""
    z = real_array(z, "z")
    precision = nonnegative(precision, "precision")
    if z.ndim != 2 or z.shape[1] != shape[0] or precision.shape != (len(z), shape[1]):
        raise ValueError(
            f"For a profile of shape {shape}, z must have the shape (iterations, {shape[0]}) and "
            f"precision (iterations, {shape[1]}), but they have {z.shape} and {precision.shape}."
        )
    return z, precision


def as_kernel(kernel: ArrayLike, errors: ArrayLike) -> tuple[Array, Array]:
    """A kernel ``[j, l, t]`` and the errors ``[t, j]`` that it describes."""
    kernel = real_array(kernel, "kernel")
    errors = real_array(errors, "errors")
    if errors.ndim != 2 or kernel.shape != (errors.shape[1], len(errors), len(errors)):
        raise ValueError(
            "kernel must have the shape (N, iterations, iterations) and errors (iterations, N), "
            f"but they have {kernel.shape} and {errors.shape}."
        )
    return kernel, errors
