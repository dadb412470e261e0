"""Multiply by the matrix A, be it dense, sparse or an operator, without copying or widening it."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .arrays import Array

# Noise more than 140 dB below the signal is lost in rounding, so no step assumes less than that.
NOISE_FLOOR = 1e-14
SINGLE_NOISE_FLOOR = 1e-12  # 120 dB, when A is in float32
FAINTEST_SIGNAL = 1e-15  # a precision times the variance of x, below which nothing is observed
BANDS = 8
_SINGLE = (np.dtype(np.float16), np.dtype(np.float32))
_PANEL_BYTES = 2**22  # stays in the cache between two products
_JITTER = (0.9, 1.1)  # the range of a probe's squared entries, whose mean must be 1
_LEAST_SINGLE = 1e-25  # a sum of squares under this may have lost terms to float32's underflow


def float_type(A: Any) -> np.dtype[Any]:
    """The precision in which products with A are taken."""
    return np.dtype(np.float32 if A.dtype in _SINGLE else np.float64)


def times(A: Any, v: Array) -> Array:
    """Av in float64. Plain ``A @ v`` would first copy a float32 A into float64."""
    if A.dtype not in _SINGLE:
        return np.asarray(A @ v, dtype=float)
    scale = np.abs(v).max() or 1.0  # keeps v within the range of float32, whatever its units
    return scale * np.asarray(A @ (v / scale).astype(np.float32), dtype=float)


def there_and_back(A: Any, v: Array, offset: Array, gain: Array) -> tuple[Array, Array]:
    """z = offset - gain·Av, and Aᵀz.

    Reading a large A from memory takes longer than the arithmetic. Entry i of z needs only row i,
    so we take both products with a panel of rows while it is in the cache, and read A once.
    """
    if isinstance(A, np.ndarray) and A.flags.c_contiguous and A.nbytes > 4 * _PANEL_BYTES:
        height = 8 * max(1, _PANEL_BYTES // (8 * A[0].nbytes))
        z = np.empty(len(A))
        back = np.zeros(len(v))
        for rows in (slice(top, top + height) for top in range(0, len(A), height)):
            z[rows] = offset[rows] - gain[rows] * times(A[rows], v)
            back += times(A[rows].T, z[rows])
        return z, back
    z = offset - gain * times(A, v)
    return z, times(A.T, z)


def to_dense(A: Any) -> Array:
    """The entries of A as a float64 array in C order."""
    if isinstance(A, LinearOperator):
        # One vector at a time: given a column, a matvec that calls an FFT takes the wrong axis.
        tall = A.T if A.shape[0] < A.shape[1] else A
        columns = np.array([times(tall, unit) for unit in np.eye(tall.shape[1])])
        A = columns.T if tall is A else columns
    return np.ascontiguousarray(A.toarray() if sparse.issparse(A) else A, dtype=float)


def band_edges(length: int) -> Array:
    """Where to cut ``length`` rows or columns into at most eight nearly equal bands."""
    bands = min(BANDS, length)
    return np.arange(bands + 1) * length // bands


def band_energy(A: Any) -> Array:
    """``[band, j]``, the sum of squares of column j within each band of rows.

    For an operator it is an unbiased estimate, from one product per band.
    """
    edges = band_edges(A.shape[0])
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array([_energy(A, slice(*ends)) for ends in zip(edges, edges[1:])])


def _energy(A: Any, rows: slice) -> Array:
    if isinstance(A, LinearOperator):
        # With random signs v, the square of Σ_i v_i A_ij has mean Σ_i A_ij². The jitter keeps
        # whole numbers from cancelling exactly, and the fixed seed keeps runs repeatable.
        rng = np.random.default_rng(rows.start)
        probe = np.zeros(A.shape[0])
        size = rows.stop - rows.start
        probe[rows] = rng.choice([-1, 1], size) * np.sqrt(rng.uniform(*_JITTER, size))
        return times(A.T, probe) ** 2
    if sparse.issparse(A):
        return A[rows].astype(float).power(2).sum(axis=0)
    energy = np.einsum("ij,ij->j", A[rows], A[rows])
    if A.dtype == np.float32 and not _LEAST_SINGLE < energy.min() <= energy.max() < np.inf:
        return np.einsum("ij,ij->j", A[rows], A[rows], dtype=float)  # slower, but it has the range
    return energy.astype(float)
