"""Could this matrix have been drawn from this profile? Compare their sums of squares."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._matrix import band_edges, band_energy
from ._validate import Array
from .profiles import Profile


def contradiction(profile: Profile, A: Any, energy: Array) -> str | None:
    """How ``profile`` clearly fails to describe A, if it does. ``energy`` is ``band_energy(A)``.

    All-zero rows and columns are let pass, as the linear module treats them exactly.
    """
    (M, N), S = profile.shape, profile.values
    live_columns = energy.sum(axis=0) > 0
    if not live_columns.any():
        return None
    # An operator's energies come from one product per band, so they carry less evidence.
    probed = isinstance(A, LinearOperator)
    evidence = len(energy) / M if probed else 1.0
    row_energy = np.ones(M) if probed else band_energy(A.T).sum(axis=0)
    rows = _counts(profile.row_block, row_energy > 0)  # [band, block]
    columns = _counts(profile.column_block, live_columns)
    # [power, band, block] and [power, block, band]: sums of s/M and of its square
    down = np.array([rows @ S / M, rows @ S**2 / M**2])
    across = np.array([S @ columns.T / M, S**2 @ columns.T / M**2])
    cells, expected = np.add.reduceat(energy, band_edges(N)[:-1], axis=1), down @ columns.T

    total = expected.sum(axis=(1, 2))
    if total[0] > 0 and _unlikely(cells.sum(), total, evidence):
        return (
            f"the squares of A sum to {cells.sum() / total[0]:.3g} times what it predicts "
            "(a profile holds M times the variance of each entry)"
        )
    by_column = down.sum(axis=1)[:, profile.column_block]
    by_row = across.sum(axis=2)[:, profile.row_block]
    weight = cells + expected[0]
    shares = {
        "columns": _unlikely(energy.sum(axis=0), by_column, evidence)[live_columns].mean(),
        "rows": 0 if probed else _unlikely(row_energy, by_row, 1.0)[row_energy > 0].mean(),
        "regions": np.average(_unlikely(cells, expected, evidence), weights=weight),
    }
    for part, share in shares.items():
        if share > 0.05:
            return f"{share:.0%} of the {part} of A are far stronger or weaker than it predicts"
    return None


def _counts(block: Array, live: Array) -> Array:
    """``[band, block]``, how many live rows (or columns) each band has in each block."""
    cuts = band_edges(len(block))[1:-1]
    bands = zip(np.split(block, cuts), np.split(live, cuts))
    return np.array([np.bincount(part, weights, block[-1] + 1) for part, weights in bands])


def _unlikely(observed: Array, sums: Array, evidence: float) -> Array:
    """Is a sum of squared Gaussians off by a factor of 1.5, and by more than chance allows?

    ``sums`` holds the sum of their variances and of their squared variances. The total is close
    to a χ² with k degrees of freedom, whose tails are below exp(-k (ρ - 1 - log ρ)/2) at ρ times
    its mean.
    """
    mean, squares = sums
    with np.errstate(all="ignore"):
        ratio, k = observed / mean, np.maximum(1, evidence * mean**2 / squares)
        clear = (np.abs(np.log(ratio)) > np.log(1.5)) & (k * (ratio - 1 - np.log(ratio)) > 50)
    return np.where(mean > 0, clear, observed > 0)
