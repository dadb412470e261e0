"""Check a batch of complex channels and what they delivered, without copying either."""

from typing import Any

import numpy as np

from .._inputs.labels import same_labels
from .._inputs.validate import finite, nonnegative, numbers
from .._numerics.arrays import Array


def as_transmissions(H: Any, y: Any, noise_variance: Any) -> tuple[Array, Array, Array]:
    """Views of the three with one batch shape, followed by (M, N), by (M,) and by nothing."""
    same_labels(H, 0, y, "y")
    H = _complex_numbers(H, "H")
    y = _complex_numbers(y, "y")
    if np.iscomplexobj(noise_variance):
        raise TypeError("noise_variance must be real; it is the mean of |w|².")
    noise = nonnegative(noise_variance, "noise_variance")
    if H.ndim < 2 or 0 in H.shape[-2:]:
        raise ValueError(f"H must have the shape [..., antennas, users], not {H.shape}.")
    M, N = H.shape[-2:]
    if y.shape[-1:] != (M,):
        cure = "swap H's last two axes if it is transposed, or put y's antennas last"
        if y.shape[-2:] == (M, 1):
            cure = "drop y's last axis"
        raise ValueError(
            f"y must have the shape [..., {M}], as H of shape {H.shape} has {M} antennas, "
            f"but it has shape {y.shape}; {cure}."
        )
    try:
        batch = np.broadcast_shapes(H.shape[:-2], y.shape[:-1])
    except ValueError:
        raise ValueError(
            f"The batch shapes of H, {H.shape[:-2]}, and of y, {y.shape[:-1]}, do not broadcast; "
            "give H an axis of length 1 where several vectors share a channel."
        ) from None
    try:
        noise = np.broadcast_to(noise, batch)
    except ValueError:
        raise ValueError(
            f"noise_variance must be one number, or one for each vector of the batch {batch}, but "
            f"it has shape {noise.shape}; if it differs between antennas, divide each row of H "
            "and entry of y by its noise's standard deviation, and pass 1."
        ) from None
    return np.broadcast_to(H, (*batch, M, N)), np.broadcast_to(y, (*batch, M)), noise


def _complex_numbers(value: Any, name: str) -> Array:
    try:
        unreal = np.iscomplexobj(value) and not hasattr(value, "toarray")
    except ValueError:  # ragged rows, which `numbers` will report
        unreal = False
    if unreal:
        numbers(np.asanyarray(value).real, name)  # refuses masked entries
        array = np.asarray(value)
        parts = [array.real, array.imag]
    else:
        array = numbers(value, name)
        parts = [array]
    for part in map(_stored, parts):
        finite(np.array([part.min(initial=0), part.max(initial=0)]), name)
    return array


def _stored(array: Array) -> Array:
    """The array without the repeats that broadcasting made, along its axes of stride zero."""
    return array[tuple(slice(1) if stride == 0 else slice(None) for stride in array.strides)]
