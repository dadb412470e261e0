"""Hold the matrix A, be it dense, sparse or an operator, without copying or widening it."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ._validate import Array, finite, numbers, read_only, refuse_complex

BANDS = 8


def as_matrix(A: Any) -> Any:
    """A as a read-only array, a CSR array or an operator. Single precision stays single."""
    if isinstance(A, LinearOperator) or sparse.issparse(A):
        refuse_complex(A, "A")
    else:
        A = numbers(A, "A")
    if len(A.shape) != 2 or 0 in A.shape:
        raise ValueError(
            f"A must be a matrix with rows and columns, not of shape {A.shape}; "
            "reshape it to (measurements, unknowns)."
        )
    if isinstance(A, LinearOperator):
        return A
    if sparse.issparse(A):
        return sparse.csr_array(A, dtype=float_type(A), copy=True)
    # BLAS reads either order in place, but not an array with gaps.
    return read_only(np.asarray(A, float_type(A), order="F" if A.flags.f_contiguous else "C"))


def float_type(A: Any) -> np.dtype[Any]:
    """The precision in which products with A are taken."""
    return np.dtype(np.float32 if A.dtype in (np.float16, np.float32) else np.float64)


def times(A: Any, v: Array) -> Array:
    """Av in float64. Plain ``A @ v`` would first copy a float32 A into float64."""
    if float_type(A) == np.float64:
        return np.asarray(A @ v, dtype=float)
    scale = np.abs(v).max() or 1.0  # keeps v within the range of float32, whatever its units
    return scale * np.asarray(A @ (v / scale).astype(np.float32), dtype=float)


def to_dense(A: Any) -> Array:
    """The entries of A as a float64 array in C order."""
    if isinstance(A, LinearOperator):
        M, N = A.shape
        A = times(A.T, np.eye(M)).T if M < N else times(A, np.eye(N))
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
        energy = np.array([_energy(A, slice(*ends)) for ends in zip(edges, edges[1:])])
    if not energy.max() < 1e200:
        if not isinstance(A, LinearOperator):
            finite(A.data if sparse.issparse(A) else A, "A")
        raise ValueError("Products with A give NaN or overflow; check A, or use smaller units.")
    return energy


def _energy(A: Any, rows: slice) -> Array:
    if isinstance(A, LinearOperator):
        # With random signs v, the square of Σ_i v_i A_ij has mean Σ_i A_ij². The jitter keeps
        # whole numbers from cancelling exactly, and the fixed seed keeps runs repeatable.
        rng, probe = np.random.default_rng(rows.start), np.zeros(A.shape[0])
        size = rows.stop - rows.start
        probe[rows] = rng.choice([-1, 1], size) * np.sqrt(rng.uniform(0.9, 1.1, size))
        try:
            return times(A.T, probe) ** 2
        except NotImplementedError:
            raise TypeError("A has no transpose; give the LinearOperator an rmatvec.") from None
    if sparse.issparse(A):
        return A[rows].astype(float).power(2).sum(axis=0)
    energy = np.einsum("ij,ij->j", A[rows], A[rows])
    if A.dtype == np.float32 and not 1e-25 < energy.min() <= energy.max() < np.inf:
        return np.einsum("ij,ij->j", A[rows], A[rows], dtype=float)  # slower, but it has the range
    return energy.astype(float)
