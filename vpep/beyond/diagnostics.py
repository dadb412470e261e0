"""Tools for a problem whose profile and signal are both unknown."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .. import profiles
from .._inputs.matrices import as_matrix
from .._inputs.problems import as_run, need_linear
from .._inputs.validate import count, finite, fits_in_memory, real_array
from .._numerics.arrays import Array, block_sums, even_sizes
from .._running.verdicts import disagreement
from ..profiles import Profile
from ..record import Run


def estimate_profile(A: Any, blocks: tuple[int, int] | None = None) -> Profile:
    r"""Estimate :math:`s_{ij}` by averaging :math:`M A_{ij}^2` over entries taken to be alike.

    Parameters
    ----------
    A : array_like or sparse matrix
        The matrix. A sparse one stays sparse.
    blocks : (int, int), optional
        Average over a grid of this many row and column blocks, which suits a matrix whose similar
        rows and columns are neighbours. By default the estimate is separable, in any order:
        :math:`s_{ij} = M\, \|\text{row } i\|^2\, \|\text{column } j\|^2 / \|A\|_F^2`.
        That is a full M×N table, so a large sparse A needs ``blocks`` (chapter 18).

    Examples
    --------
    >>> import vpep
    >>> A = vpep.profiles.blocks([[1, 4]], shape=(200, 400)).sample(rng=0)
    >>> estimate_profile(A, blocks=(1, 2)).values.round(1)
    array([[1., 4.]])
    """
    if sparse.issparse(A):
        squares = as_matrix(A).astype(float)
        squares.sum_duplicates()
        stored = finite(squares.data, "A")
    else:
        squares = stored = real_array(A, "A")
    if squares.ndim != 2 or not stored.any():
        raise ValueError(f"A must be a matrix that is not all zero; it has shape {squares.shape}.")
    np.square(stored, out=stored)  # both branches made a copy
    M, N = squares.shape
    if blocks is None:
        if sparse.issparse(A):
            cure = "sort the rows and the columns by their energy and pass blocks, such as (10, 10)"
            fits_in_memory(32.0 * M * N, f"A profile for each entry of a {M}×{N} matrix", cure)
        return profiles.separable(M * squares.sum(axis=1) / squares.sum(), squares.sum(axis=0))
    if np.shape(blocks) != (2,) or np.any(np.greater(blocks, squares.shape)):
        raise ValueError(f"blocks must be a pair that fits in {squares.shape}, not {blocks!r}.")
    rows, columns = (even_sizes(n, count(k, "blocks")) for n, k in zip(squares.shape, blocks))
    fits_in_memory(32.0 * len(rows) * len(columns), "The profile", "ask for fewer blocks")
    bands = (squares[end - size : end].sum(axis=0) for size, end in zip(rows, np.cumsum(rows)))
    sums = np.array([block_sums(band, columns) for band in bands])
    return Profile(M * sums / np.outer(rows, columns), rows, columns)


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Three checks of a run, each ``[t]``.

    Attributes
    ----------
    residual_ratio : ndarray
        The residual's energy over the one expected; 1 if the noise variance is right.
    cavity_ratio : ndarray
        The noise that the denoiser finds in its input over the one claimed; 1 if the input is
        the prior plus that noise.
    disagreement : ndarray
        The mean square gap between the two modules' estimates over the variance they claim;
        0 at a fixed point.
    """

    residual_ratio: Array
    cavity_ratio: Array
    disagreement: Array


def diagnose(run: Run) -> Diagnosis:
    r"""Check a run against its own assumptions, without x.

    .. math::
        \frac{\|u\|^2}{\sigma^2 (M - \sum_j \pi_j d_j)}, \qquad
        \frac1N \sum_j \pi_j \left[(r_j - \eta_j)^2 + v_j\right], \qquad
        \frac{\|\hat x_A - \eta\|^2}{\max(\sum_j v_j, \sum_j d_j)}

    Chance moves the ratios by about :math:`\sqrt{2/M}`. Passing is necessary, not sufficient:
    EM learning drives both ratios to 1 by construction, and with M < N the ``adaptive`` rule can
    explain an understated noise away. Held-out measurements catch both.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((400, 400)), vpep.priors.binary(), 0.05)
    >>> wrong = model.sample(rng=0).assuming(noise_variance=0.2)
    >>> bool(diagnose(vpep.diagonal_ep(wrong, 10)).residual_ratio[-1] < 0.5)
    True
    """
    need_linear(as_run(run).problem, "diagnose")
    M = len(run.problem.y)
    eta = run.denoised_mean
    v = run.denoised_variance
    spare = np.maximum(M - np.sum(run.cavity_precision * run.linear_variance, axis=1), 1e-12)
    found = run.denoiser_precision * ((run.denoiser_input - eta) ** 2 + v)
    return Diagnosis(
        np.sum(run.residual**2, axis=1) / (run.noise_variance * spare),
        found.sum(axis=1) / np.maximum(np.sum(run.denoiser_precision > 0, axis=1), 1),
        disagreement(run),
    )
