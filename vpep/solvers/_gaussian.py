"""The Gaussian ∝ exp(-‖y - Px‖²/2σ² - Σγx²/2 + h·x), without a matrix of N² entries.

The covariance is stored only for a working set of entries, whose γ may be negative. The rest are
integrated out, and so count as noise of covariance σ²I + P diag(1/γ) Pᵀ.

Products go through SciPy's BLAS: NumPy has its own, and their threads fight if calls alternate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from .._numerics.arrays import Array


def _cholesky(matrix: Array) -> tuple[Array, float]:
    """The lower factor and the log-determinant. Overwrites the matrix."""
    L, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
    if failed:
        raise linalg.LinAlgError("The precision matrix is not positive definite.")
    return L, 2 * float(np.log(L.diagonal()).sum())


def inverse(J: Array, gamma: Array) -> tuple[Array, float]:
    """(J + diag γ)⁻¹ from the lower triangle of J, and the log-determinant of J + diag γ."""
    precision = np.array(J, order="F")
    precision[np.diag_indices_from(J)] += gamma
    L, log_det = _cholesky(precision)
    C = lapack.dpotri(L, lower=1, overwrite_c=1)[0]
    C += np.tril(C, -1).T
    return C, log_det


@dataclass(frozen=True, eq=False)
class Covariance:
    """C on the working set; given that, the rest has diag(D) - GᵀG, and moves by -GᵀB."""

    D: Array
    working: Array | None = None
    C: Array | None = None
    G: Array | None = None
    B: Array | None = None

    def along(self, rows: Array) -> Array:
        """The variance of each entry of ``rows @ x``."""
        total = rows**2 @ self.D
        if self.working is not None:
            lever = rows[:, self.working]
            if self.G is not None:
                seen = rows @ self.G.T
                total = total - (seen**2).sum(axis=1)
                lever = lever - seen @ self.B
            total = total + (lever @ self.C * lever).sum(axis=1)
        return total.clip(0)


class Reduced:
    """The problem that the working set sees: t = Bx + white noise of variance 1, and J = BᵀB."""

    def __init__(
        self, P: Array, y: Array, noise: float, gamma: Array, h: Array, working: Array
    ) -> None:
        self.working = working
        self.rest = np.setdiff1d(np.arange(len(h)), working)
        self.D = np.zeros(len(h))
        self.D[self.rest] = 1 / gamma[self.rest]
        self.centre = self.D * h
        self.log_det = 0.0
        self.white = None
        if len(self.rest):
            Sigma = blas.dsyrk(1 / noise, P * np.sqrt(self.D), lower=1)
            Sigma[np.diag_indices_from(Sigma)] += 1
            L, self.log_det = _cholesky(Sigma)
            self.log_det += float(np.log(gamma[self.rest]).sum())
            whiten = lapack.dtrtri(L, lower=1, overwrite_c=1)[0] / np.sqrt(noise)
            self.white = blas.dtrmm(1.0, whiten, P, lower=1)
            self.B = self.white[:, working]
            self.t = blas.dtrmv(whiten, y - blas.dgemv(1.0, P, self.centre), lower=1)
        else:
            self.B = P / np.sqrt(noise)
            self.t = y / np.sqrt(noise)
        self.J = blas.dsyrk(1.0, self.B, trans=1, lower=1)

    def mean(self, C: Array, gamma: Array, h: Array, start: Array) -> Array:
        """The working set's mean, as two corrections of a guess, which keeps the most digits."""
        for _ in range(2):
            pull = blas.dgemv(1.0, self.B, self._residual(start), trans=1)
            start = start + blas.dgemv(1.0, C, pull + h - gamma * start)
        return start

    def _residual(self, mean: Array) -> Array:
        return self.t - blas.dgemv(1.0, self.B, mean)

    def of_the_rest(self, C: Array, mean: Array) -> tuple[Array, Array]:
        """For each column p of the rest, pᵀΣ⁻¹p and pᵀΣ⁻¹(y - Ey), with Σ the covariance of y."""
        assert self.white is not None
        left = np.eye(len(self.t)) - blas.dgemm(1.0, blas.dgemm(1.0, self.B, C), self.B, trans_b=1)
        q = np.einsum("ij,ij->j", blas.dgemm(1.0, left, self.white), self.white)
        pull = blas.dgemv(1.0, self.white, self._residual(mean), trans=1)
        return q[self.rest], pull[self.rest]

    def covariance(self, C: Array) -> Covariance:
        """That of all the entries, given that of the working set."""
        if self.white is None:
            return Covariance(self.D, self.working, C)
        return Covariance(self.D, self.working, C, self.white * self.D, self.B)


def revise(C: Array, block: Array, change: Array) -> tuple[Array, Array] | None:
    """Add ``change`` to the precisions of a block, by Woodbury's identity.

    Returns the block's columns of the new covariance, and its new diagonal; or None if it would not
    be positive definite.
    """
    columns = C[:, block]
    core = np.eye(len(block)) + change[:, None] * columns[block]
    _, indefinite = lapack.dpotrf(columns[block] @ core)
    if indefinite:
        return None
    *_, solution, singular = lapack.dgesv(core, np.eye(len(block)))
    new = blas.dgemm(1.0, columns, solution)
    diagonal = C.diagonal() - (new * columns) @ change
    diagonal[block] = new[block].diagonal()  # the same, without the cancellation
    if singular or diagonal.min() <= 0:
        return None
    return new, diagonal


def commit(C: Array, block: Array, change: Array, new: Array) -> None:
    """Carry out in place what :func:`revise` proposed. C is in Fortran order."""
    blas.dgemm(-1.0, new * change, C[:, block], 1.0, C, trans_b=1, overwrite_c=1)
    C[:, block] = new
    C[block] = new.T
