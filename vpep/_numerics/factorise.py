"""The dense linear algebra of the exact linear step (chapter 3).

With Σ = σ²I + BBᵀ, both routes return z = Σ⁻¹·surprise, Bᵀz, ℓ = diag(BᵀΣ⁻¹B) and 1 - ℓ.
"""

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from .arrays import Array

# A float has sixteen digits, and Cholesky's route is left where it would keep too few of them.
_WORST_CONDITIONING = 1e7
_LEAST_LEFT = 1e-8  # the least 1 - ℓ that is found by subtracting
_FAINT = 1e-4  # the same for ℓ itself, where it is found from 1 - ℓ


def minus_product(y: Array, A: Array, x: Array) -> Array:
    """y - Ax by SciPy's BLAS. NumPy has its own, and their threads fight if calls alternate."""
    return y - blas.dgemv(1.0, A.T, x, trans=1)


def by_cholesky(B: Array, surprise: Array, noise: float) -> tuple[Array, ...] | None:
    """Fast, from Σ = LLᵀ; None if under six digits survive. Overwrites B."""
    Sigma = blas.dsyrk(1.0, B.T, trans=1, lower=1)
    Sigma[np.diag_indices_from(Sigma)] += noise
    size = Sigma.diagonal().copy()
    L, failed = lapack.dpotrf(Sigma, lower=1, overwrite_a=1)
    if failed:
        return None
    whiten, _ = lapack.dtrtri(L, lower=1, overwrite_c=1)
    W = blas.dtrmm(1.0, whiten, B.T, side=1, lower=1, trans_a=1, overwrite_b=1)  # (L⁻¹B)ᵀ
    explained = np.einsum("ji,ji->j", W, W)
    conditioning = (size * np.einsum("ki,ki->i", whiten, whiten)).max()
    if conditioning > _WORST_CONDITIONING or explained.max() > 1 - _LEAST_LEFT:
        return None
    white = blas.dtrmv(whiten, surprise, lower=1)
    z = blas.dtrmv(whiten, white, lower=1, trans=1)
    return z, blas.dgemv(1.0, W, white), explained, 1 - explained


def by_qr(B: Array, surprise: Array, noise: float) -> tuple[Array, ...]:
    """From [Bᵀ; σI] = QR: slower, but it neither squares B nor subtracts ℓ from 1."""
    M, N = B.shape
    Q, R = linalg.qr(np.vstack([B.T, np.sqrt(noise) * np.eye(M)]), mode="economic")
    explained = np.einsum("ji,ji->j", Q[:N], Q[:N])
    # QQᵀ is a projection with ℓ on its diagonal, so the rest of row j has energy ℓ(1 - ℓ).
    large = np.flatnonzero(explained > 0.5)
    rest = Q[large] @ Q.T
    rest[np.arange(len(large)), large] = 0
    left = 1 - explained
    left[large] = np.einsum("jk,jk->j", rest, rest) / explained[large]
    white = linalg.solve_triangular(R, surprise, trans="T")
    return linalg.solve_triangular(R, white), Q[:N] @ white, explained, left


def both_sides(B: Array, surprise: Array) -> tuple[Array, tuple[Array, Array], tuple[Array, Array]]:
    """For σ = 1: Bᵀz, and the pair (ℓ, 1 - ℓ) for the rows of B as well as for its columns."""
    tall = B.shape[0] >= B.shape[1]
    X = B if tall else B.T
    n = X.shape[1]
    L, failed = lapack.dpotrf(blas.dsyrk(1.0, X, trans=1, lower=1) + np.eye(n), lower=1)
    if failed or (np.einsum("ij,ij->i", L, L) / L.diagonal() ** 2).max() > _WORST_CONDITIONING:
        Q = linalg.qr(np.vstack([X, np.eye(n)]), mode="economic")[0]
        W = Q[:-n]
        whiten = Q[-n:].T
    else:
        whiten = lapack.dtrtri(L, lower=1, overwrite_c=1)[0]
        W = blas.dtrmm(1.0, whiten, X, side=1, lower=1, trans_a=1)
    long = np.einsum("ij,ij->i", W, W)
    left = np.einsum("ij,ij->j", whiten, whiten)
    explained = 1 - left
    faint = np.flatnonzero(left > 1 - _FAINT)
    # As in by_qr, the rest of a row of the projection has the energy ℓ(1 - ℓ).
    rest = whiten[:, faint].T @ whiten
    rest[np.arange(len(faint)), faint] = 0
    energy = np.sum(rest**2, axis=1) + np.sum((W @ whiten[:, faint]) ** 2, axis=0)
    explained[faint] = energy / left[faint]
    sides = (long, (1 - long).clip(1e-15)), (explained, left)
    if tall:
        return np.einsum("ij,i", whiten, np.einsum("ij,i", W, surprise)), *sides
    return np.einsum("ij,j", W, np.einsum("ij,j", whiten, surprise)), sides[1], sides[0]
