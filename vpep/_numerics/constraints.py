"""The mean of a Gaussian matrix, given its products with some vectors (chapter 5)."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .arrays import Array

# The first is a digit more than the bases of the history have. Where the profile has zeros, a row
# can see a nearly redundant part of a basis, and then half the digits are all that can be had.
_ACCURACIES = (1e-11, 1e-7)
_MOST_STEPS = 500  # some tens are usual


def conditional_mean(B: Array, variances: Array, right: Array, left: Array) -> Array:
    """The matrix variances ⊙ (Φ rightᵀ + left Ψᵀ) that agrees with B on ``right`` and ``left``.

    The constraints are linear in (Φ, Ψ). We solve them by conjugate gradients, preconditioned by
    the small system that each row, or each column, would have on its own.
    """
    M, N = variances.shape
    cut = M * right.shape[1]

    def observe(X: Array) -> Array:
        return np.r_[(X @ right).ravel(), (X.T @ left).ravel()]

    def split(v: Array) -> tuple[Array, Array]:
        return v[:cut].reshape(M, right.shape[1]), v[cut:].reshape(N, left.shape[1])

    def build(v: Array) -> Array:
        Phi, Psi = split(v)
        X = np.hstack([Phi, left]) @ np.hstack([right, Psi]).T
        return np.multiply(X, variances, out=X)

    inverses = [
        np.linalg.pinv(np.tensordot(V, basis[:, :, None] * basis[:, None], 1), hermitian=True)
        for V, basis in ((variances, right), (variances.T, left))
    ]

    def precondition(v: Array) -> Array:
        return np.concatenate(
            [(G @ part[..., None]).ravel() for G, part in zip(inverses, split(v))]
        )

    target = observe(B)
    shape = len(target), len(target)
    system = LinearOperator(shape, lambda v: observe(build(v)), dtype=float)
    guess = LinearOperator(shape, precondition, dtype=float)
    for accuracy in _ACCURACIES:
        multipliers, unfinished = cg(system, target, rtol=accuracy, maxiter=_MOST_STEPS, M=guess)
        if not unfinished:
            return build(multipliers)
    raise ArithmeticError(
        "No matrix with this profile meets the history's constraints; "
        "check that A is zero wherever the profile is."
    )
