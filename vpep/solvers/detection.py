"""Detect QAM symbols in a batch of small complex channels, with soft bits (chapter 14).

The work is done on the real form, in units where each real noise has variance one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.validate import count, fits_in_memory
from .._numerics.arrays import Array
from .._running.alerts import warn
from ._search import DRAWS, Search, squared_length
from ._transmissions import as_transmissions

_CHUNK = 2**19  # matrix entries worked on at once, to bound the memory
_BYTES_PER_ENTRY = 400  # of one channel, for all the tables that its search needs
_FLOOR = 1e-12  # the least noise, as a share of the received power; less is lost in rounding
_TELLING_BATCH = 10  # in a smaller batch, most vectors may be suspect by chance


@dataclass(frozen=True, eq=False)
class Detection:
    """What :func:`detect` found.

    Attributes
    ----------
    symbols : ndarray
        ``[..., users]``, each user's most probable symbol. The constellation has unit mean energy.
    llr : ndarray
        ``[..., users, bits]``, log P(1)/P(0) for each bit, between about −60 and 60. The labels
        are the Gray labels of 3GPP TS 38.211: even bits set the real part, odd bits the imaginary.
    suspect : ndarray
        ``[...]``, whether even the best candidate leaves more of y unexplained than the noise
        should. The sent vector itself does so 3% of the time.
    """

    symbols: Array
    llr: Array
    suspect: Array


def detect(
    H: ArrayLike, y: ArrayLike, noise_variance: ArrayLike, qam: int = 16, restarts: int = 16
) -> Detection:
    r"""Find the QAM symbols x in y = Hx + w, and the odds of each of their bits.

    This is the EP detector of Céspedes et al. (2014), with a test of its answer. At the sent
    vector, :math:`2\|y - Hx\|^2/\sigma^2` is χ². Where no candidate passes that test, EP starts
    again from a shaken first belief. The candidates are every iteration's decisions, some draws
    from the first belief, and the neighbours of the best. The odds pool them, by their likelihoods,
    with two Gaussian beliefs that stand for the vectors that were never tried. They are
    approximate: where many symbols are wrong, a ratio above 3 promises too much, and in a tiny
    system with more users than antennas they are too cautious.

    Each vector's answer is repeatable, and does not depend on the rest of the batch. The memory
    needed beyond the arguments and the result does not grow with the batch.

    Parameters
    ----------
    H : array_like
        ``[..., antennas, users]``, the complex channels, with any transmit powers included.
    y : array_like
        ``[..., antennas]``. Its batch shape and that of H are broadcast together.
    noise_variance : float or array_like
        :math:`\sigma^2 = E|w_i|^2`, for all vectors or for each. It may be zero: noise more than
        120 dB below the total received power is raised to that level. A value that is too small
        makes right answers look suspect, and they then give way to a linear receiver's.
    qam : {4, 16, 64, 256}
        The number of points in the constellation, whose mean energy is one. QPSK is 4.
    restarts : int
        The most restarts that one vector may have. Only suspect vectors pay for them. Even with
        none, a suspect vector gets a second, more heavily damped run from the usual start.

    Returns
    -------
    Detection

    Warns
    -----
    ConvergenceWarning
        If most of a batch of ten or more vectors is still suspect after the restarts.

    Examples
    --------
    >>> H, x = np.array([[1, 0.9j], [0.5, 1]]), np.array([3 - 1j, -1 + 1j]) / np.sqrt(10)
    >>> found = detect(H, H @ x + 0.02, noise_variance=1e-3)
    >>> (found.symbols * np.sqrt(10)).round()
    array([ 3.-1.j, -1.+1.j])
    >>> (found.llr > 0).astype(int)
    array([[0, 1, 1, 0],
           [1, 0, 0, 0]])
    """
    if not (isinstance(qam, int | np.integer) and qam in (4, 16, 64, 256)):
        raise ValueError(f"qam={qam!r} is unknown; use 4 (QPSK), 16, 64 or 256.")
    restarts = count(restarts, "restarts", 0)
    H, y, noise = as_transmissions(H, y, noise_variance)
    M, N = H.shape[-2:]
    levels, labels = _gray_levels(int(qam))
    bits = 2 * labels.shape[1]
    size = noise.size
    fits_in_memory(8.0 * size * N * (bits + 2), "The result", "detect the batch in parts")
    need = _BYTES_PER_ENTRY * N * max(M, N)
    fits_in_memory(need, f"A channel of shape {(M, N)}", "use fewer users")

    symbols = np.empty((size, N), complex)
    llr = np.empty((size, N, bits))
    suspect = np.empty(size, bool)
    entries = 2 * N * max(2 * M, 2 * N, DRAWS)  # in the largest table of one real problem
    step = 1 + _CHUNK // entries
    for start in range(0, size, step):
        part = np.arange(start, min(start + step, size))
        at = np.unravel_index(part, noise.shape) if noise.ndim else np.newaxis
        search = Search(*_whitened(H[at], y[at], noise[at]), levels)
        odds, suspect[part] = search.level_odds(restarts)
        symbols[part] = _likeliest_symbols(odds, levels)
        llr[part] = _bit_ratios(odds, labels)
    _warn_if_most_are_suspect(suspect, qam)
    batch = noise.shape
    return Detection(
        symbols.reshape(*batch, N), llr.reshape(*batch, N, bits), suspect.reshape(batch)
    )


def _gray_levels(qam: int) -> tuple[Array, Array]:
    """The levels of one part, and their bits. Each bit is a sign, after one more fold in half."""
    side = math.isqrt(qam)
    odd_numbers = np.arange(1.0 - side, side, 2)
    folds = [odd_numbers]
    crease = side // 2
    while crease > 1:
        folds.append(crease - np.abs(folds[-1]))
        crease //= 2
    labels = np.where(np.transpose(folds) < 0, 1.0, 0.0)
    return odd_numbers / np.sqrt(2 * (qam - 1) / 3), labels


def _whitened(H: Array, y: Array, noise: Array) -> tuple[Array, Array]:
    """The real form with unit noise, less the part of y that no x could explain."""
    N = H.shape[-1]
    both = np.concatenate([H, y[..., None]], axis=-1, dtype=complex)
    both = np.ascontiguousarray(both)
    parts = both.view(float)  # the same memory, with real and imaginary parts side by side
    unit = np.maximum(np.abs(parts).max(axis=(1, 2)), np.sqrt(noise))
    unit[unit == 0] = 1
    parts /= unit[:, None, None]  # so that squares neither overflow nor vanish
    power = squared_length(parts.reshape(len(both), -1))
    noise = np.maximum(noise / unit / unit, _FLOOR * np.maximum(power, 1))
    if both.shape[1] > N:
        both = np.asarray(np.linalg.qr(both, mode="r"))[:, :N]
    both *= np.sqrt(2 / noise)[:, None, None]
    a = both.real[..., :N]
    b = both.imag[..., :N]
    return np.block([[a, -b], [b, a]]), np.hstack([both.real[..., N], both.imag[..., N]])


def _likeliest_symbols(odds: Array, levels: Array) -> Array:
    """``[vector, user]``, from the odds of the users' real parts and then their imaginary ones."""
    real, imaginary = np.split(levels[odds.argmax(axis=-1)], 2, axis=1)
    return real + 1j * imaginary


def _bit_ratios(odds: Array, labels: Array) -> Array:
    """``[vector, user, bit]``, log P(1)/P(0). The bits of the two parts alternate."""
    ratios = np.log(odds @ labels) - np.log(odds @ (1 - labels))
    real, imaginary = np.split(ratios, 2, axis=1)
    return np.stack([real, imaginary], axis=-1).reshape(*real.shape[:2], -1)


def _warn_if_most_are_suspect(suspect: Array, qam: int) -> None:
    if len(suspect) >= _TELLING_BATCH and suspect.mean() > 0.5:
        warn(
            f"No candidate explains y in {suspect.mean():.0%} of the vectors. Check that "
            f"noise_variance is not too small and that the symbols are {qam}-QAM of unit energy; "
            "if both hold, there are too many users for these antennas."
        )
