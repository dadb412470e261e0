"""Accept the matrix A, be it dense, sparse or an operator, without copying or widening it."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator

from .._numerics.arrays import Array, read_only
from .._numerics.matrix import band_energy, float_type, times
from .validate import finite, numbers, real_array, refuse_complex, usable_units

_TRANSPOSE_SLACK = 1e-3  # far above the rounding of float32, and far below a real mistake


def as_operator(A: Any) -> LinearOperator | None:
    """SciPy's form of anything that has a ``matvec``, as PyLops operators do; otherwise None."""
    if isinstance(A, LinearOperator):
        return A
    if not callable(getattr(A, "matvec", None)):
        return None
    if len(getattr(A, "shape", ())) != 2:
        raise TypeError("A has a matvec but no shape; give it shape = (measurements, unknowns).")
    kind = np.dtype(getattr(A, "dtype", None))
    return LinearOperator(A.shape, A.matvec, getattr(A, "rmatvec", None), dtype=kind)


def as_matrix(A: Any) -> Any:
    """A as a read-only array, a CSR array or an operator. Single precision stays single."""
    A = as_operator(A) or A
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
        _check_operator(A)
        return A
    if sparse.issparse(A):
        return sparse.csr_array(A, dtype=float_type(A), copy=True)
    # BLAS reads either order in place, but not an array with gaps.
    return read_only(np.asarray(A, float_type(A), order="F" if A.flags.f_contiguous else "C"))


def _check_operator(A: LinearOperator) -> None:
    """Try both products on random vectors: they must be real and finite, and u·Av = Aᵀu·v."""
    rng = np.random.default_rng(0)
    u, v = (rng.standard_normal(side).astype(float_type(A)) for side in A.shape)
    try:
        forward, back = (real_array(p, "A product with A") for p in (A.matvec(v), A.rmatvec(u)))
    except NotImplementedError:
        raise TypeError("A has no transpose; give the operator an rmatvec.") from None
    if abs(u @ forward - back @ v) > _TRANSPOSE_SLACK * (linalg.norm(forward) + linalg.norm(back)):
        raise ValueError("A's rmatvec is not the transpose of its matvec; correct one of them.")


def checked_energy(A: Any) -> Array:
    """``band_energy(A)``, whose one pass over A also finds any NaN, and unusable units."""
    energy = band_energy(A)
    if not np.isfinite(energy).all() and not isinstance(A, LinearOperator):
        finite(A.data if sparse.issparse(A) else A, "A")
    if energy.any() or times(A, np.random.default_rng(0).random(A.shape[1])).any():  # unless A = 0
        usable_units(np.sqrt(energy.max()), "The size of A's entries")
    return energy
