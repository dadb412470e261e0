"""Turn what a user passes into clean arrays and numbers, or say what is wrong with it."""

import math
import operator
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._numerics.arrays import Array, Seed

Part = TypeVar("Part", bound=Callable[..., Any])


def refuse_complex(array: Any, name: str) -> None:
    """Dropping the imaginary part would be a silent misread."""
    if np.iscomplexobj(array):
        raise TypeError(
            f"{name} is complex, but vpep works with real numbers; "
            "vpep.real_form(A, y) turns a complex problem into a real one."
        )


def numbers(value: Any, name: str) -> Array:
    """``value`` as a plain array of real numbers, of any type, and not copied if it is one."""
    if type(value) is np.ndarray and value.dtype == float:  # the usual case, at no cost
        return value
    wanted = f"{name} must be a number or an array of numbers"
    if isinstance(value, Mapping):  # as from scipy.io.loadmat or numpy.load
        raise TypeError(f"{wanted}; pick one of its entries {list(value)[:8]}.")
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; remove or fill them.")
    if sparse.issparse(value):
        fits_in_memory(16.0 * math.prod(value.shape), f"{name} as a full array", "make it smaller")
        value = value.toarray()
    try:
        array = np.asarray(value)
        if array.dtype.kind in "OSU" and value is not None:
            kinds = set(map(type, array.flat))
            unreal = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
            array = array.astype(complex if unreal else float)
    except (TypeError, ValueError) as error:
        if isinstance(value, str) or not np.iterable(value):
            raise TypeError(f"{wanted}, not a {type(value).__name__}.") from None
        raise TypeError(f"{wanted}, with no text or gaps and equal rows ({error}).") from None
    refuse_complex(array, name)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{wanted}, not {'None' if value is None else array.dtype}.")
    return array


def finite(array: Array, name: str) -> Array:
    """The array itself, if it holds neither NaN nor infinity."""
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity; remove or replace those entries.")
    return array


def real_array(value: Any, name: str) -> Array:
    """A finite float64 copy of ``value``."""
    return finite(np.array(numbers(value, name), dtype=float), name)


def nonnegative(value: Any, name: str) -> Array:
    """A finite float64 copy of ``value`` with no negative entry."""
    array = real_array(value, name)
    if (array < 0).any():
        raise ValueError(f"{name} must not be negative, but it contains {array.min():g}.")
    return array


def number(value: Any, name: str, low: float = 0.0, high: float = np.inf) -> float:
    """One finite number in the closed interval from ``low`` to ``high``."""
    if isinstance(value, float) and math.isfinite(value) and low <= value <= high:
        return float(value)
    array = real_array(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}.")
    if not low <= array.item() <= high:
        allowed = f"at least {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {allowed}, not {array.item():g}.")
    return array.item()


def count(value: Any, name: str, low: int = 1) -> int:
    """A whole number that is at least ``low``."""
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}.") from None
    if whole < low:
        raise ValueError(f"{name} must be at least {low}, not {whole}.")
    return whole


def vector(value: Any, name: str, length: int, meaning: str) -> Array:
    """A row, a column or a list as a 1-D array with one entry per ``meaning``."""
    array = real_array(value, name)
    if array.size != length or sum(side > 1 for side in array.shape) > 1:
        raise ValueError(
            f"{name} must be a vector of {length} entries, one per {meaning}, "
            f"but it has shape {array.shape}."
        )
    return array.reshape(length)


def usable_units(size: float, name: str) -> None:
    """EP works with fourth powers of the units, and these must fit in a float."""
    if not 1e-50 <= size <= 1e50:
        raise ValueError(f"{name} is not between 1e-50 and 1e50; use units that bring it near 1.")


def pair(message: Any, name: str) -> tuple[Any, Any]:
    """The two halves of a Gaussian message."""
    try:
        mean, precision = message
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair, vpep.Message(mean, precision).") from None
    return mean, precision


def broadcast_message(r: ArrayLike, precision: ArrayLike) -> tuple[Array, Array]:
    """A denoiser's two arguments, as arrays of one shape."""
    r = real_array(r, "r")
    precision = nonnegative(precision, "precision")
    if r.shape == precision.shape:
        return r, precision
    try:
        r, precision = np.broadcast_arrays(r, precision)
    except ValueError:
        shapes = f"{np.shape(r)} and {np.shape(precision)}"
        raise ValueError(f"r and precision must broadcast, but have shapes {shapes}.") from None
    return r, precision


def generator(rng: Seed) -> np.random.Generator:
    """The random generator that ``rng`` stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        wanted = "a whole number from 0 up, a numpy.random.Generator or None"
        raise type(error)(f"rng must be {wanted}, not {rng!r}.") from None


def choose(value: str | Part, name: str, built_in: Mapping[str, Part]) -> Part:
    """The built-in part that a string names, or the user's own function."""
    if callable(value):
        return value
    if isinstance(value, str) and value in built_in:
        return built_in[value]
    options = ", ".join(map(repr, built_in))
    raise ValueError(f"{name}={value!r} is unknown; use one of {options}, or pass a function.")


def fits_in_memory(size: float, request: str, cure: str) -> None:
    """Refuse at once a request for more bytes than VPEP_MEMORY_GB gigabytes (8 by default)."""
    limit = number(os.environ.get("VPEP_MEMORY_GB") or 8.0, "VPEP_MEMORY_GB")
    if size > limit * 1e9:
        raise MemoryError(
            f"{request} needs about {size / 1e9:.3g} GB, over the limit of {limit:g} GB; {cure}, "
            "or raise the limit with the environment variable VPEP_MEMORY_GB."
        )


def per_column(value: ArrayLike, name: str, N: int, each: str = "column") -> Array:
    """One number for all N columns, or one for each, as a vector."""
    array = real_array(value, name)
    if array.shape == (N,):
        return array
    return vector(np.full(N, array) if array.ndim == 0 else array, name, N, each)


def precisions(precision: ArrayLike, N: int, each: str = "column") -> Array:
    """A positive precision for each of N columns."""
    gamma = per_column(precision, "precision", N, each)
    if (gamma <= 0).any():
        raise ValueError(f"precision must be positive, but it contains {gamma.min():g}.")
    return gamma


def as_clip(clip: Any) -> tuple[float, float]:
    """The two ends of the range allowed to γ."""
    ends = real_array(clip, "clip")
    if ends.shape != (2,) or not 0 < ends[0] <= ends[1]:
        raise ValueError(f"clip must be a pair (low, high) with 0 < low <= high, not {clip!r}.")
    return float(ends[0]), float(ends[1])


def as_tolerance(tolerance: float | None) -> float | None:
    """A number from 0 up, or None for no early stop."""
    return None if tolerance is None else number(tolerance, "tolerance")


def require_text(**texts: str) -> None:
    """Refuse a caption or a description that is empty, or is not text."""
    for name, text in texts.items():
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"{name} must be a sentence of plain text, not {text!r}")
