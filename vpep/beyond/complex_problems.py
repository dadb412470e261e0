"""Complex measurements as real ones (chapter 14)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from .._inputs.labels import same_labels
from .._inputs.matrices import as_operator
from .._inputs.validate import real_array, vector
from .._numerics.arrays import Array


def real_form(A: Any, y: ArrayLike) -> tuple[Any, Array]:
    r"""Write a complex :math:`y = Ax + w` as a real problem of twice the size.

    .. math::
        \begin{pmatrix} \operatorname{Re} y \\ \operatorname{Im} y \end{pmatrix} =
        \begin{pmatrix} \operatorname{Re} A & -\operatorname{Im} A \\
        \operatorname{Im} A & \operatorname{Re} A \end{pmatrix}
        \begin{pmatrix} \operatorname{Re} x \\ \operatorname{Im} x \end{pmatrix} +
        \begin{pmatrix} \operatorname{Re} w \\ \operatorname{Im} w \end{pmatrix}

    Give the real problem the prior of one part of x, and half the complex noise variance. The two
    parts are taken to be independent, as they are in square QAM. If :math:`E|A_{ij}|^2 = s_{ij}/M`,
    its profile is ``np.tile(S, (2, 2))``. The complex estimate is
    ``estimate[:N] + 1j * estimate[N:]``.

    Returns
    -------
    A, y : ndarray
        Of shapes (2M, 2N) and (2M,). If A is an operator, so is its real form.

    Examples
    --------
    >>> real_form([[1 + 2j]], [3 - 1j])
    (array([[ 1., -2.],
           [ 2.,  1.]]), array([ 3., -1.]))
    """
    same_labels(A, 0, y, "y")
    if operator := as_operator(A):
        real_A = _real_operator(operator)
    else:
        a, b = _parts(A, "A")
        if a.ndim != 2:
            raise ValueError(f"A must be a matrix with rows and columns, not of shape {a.shape}.")
        real_A = np.block([[a, -b], [b, a]])
    M = real_A.shape[0] // 2
    return real_A, np.concatenate([vector(part, "y", M, "row of A") for part in _parts(y, "y")])


def _real_operator(A: LinearOperator) -> LinearOperator:
    def stacked(product: Callable[[Array], Array], v: Array) -> Array:
        re, im = v.reshape(2, -1)
        # An operator that calls itself real may drop the imaginary part of its argument.
        z = product(re + 1j * im) if np.iscomplexobj(A) else product(re) + 1j * product(im)
        return np.r_[z.real, z.imag]

    shape = 2 * A.shape[0], 2 * A.shape[1]
    return LinearOperator(
        shape, partial(stacked, A.matvec), partial(stacked, A.rmatvec), dtype=float
    )


def _parts(value: ArrayLike, name: str) -> tuple[Array, Array]:
    value = value.toarray() if hasattr(value, "toarray") else value
    if np.iscomplexobj(value):
        array = np.asanyarray(value)
        return real_array(array.real, name), real_array(array.imag, name)
    real = real_array(value, name)
    return real, np.zeros_like(real)
