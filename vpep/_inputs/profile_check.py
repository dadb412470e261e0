"""Could this matrix have been drawn from this profile? Compare their sums of squares."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._numerics.arrays import Array
from .._numerics.matrix import band_edges, band_energy, there_and_back, times
from ..profiles import Profile

# A profile is called wrong only if the fault is both large and beyond chance.
_LARGE_FACTOR = 1.5
_BEYOND_CHANCE = 50  # a true profile passes this with a probability under exp(-25)
_MANY = 0.05  # the share of rows, columns or regions that must be at fault
_PROBES = 6  # random vectors that test for orthogonality; each costs two products
_FEWEST_TERMS = 6  # with fewer effective rows or columns, small overlaps can be luck


def contradiction(profile: Profile, A: Any, energy: Array) -> str | None:
    """How ``profile`` clearly fails to describe A, if it does. ``energy`` is ``band_energy(A)``.

    All-zero rows and columns are let pass, as the linear module treats them exactly.
    """
    M, N = profile.shape
    S = profile.values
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
    cells = np.add.reduceat(energy, band_edges(N)[:-1], axis=1)
    expected = down @ columns.T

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
        if share > _MANY:
            return f"{share:.0%} of the {part} of A are far stronger or weaker than it predicts"
    if _correlated(A, by_row[0], np.maximum(by_column[0], energy.sum(axis=0))):
        return (
            "the entries of A are not independent with mean zero (it has a common offset, or rows "
            "or columns that resemble each other), and no profile describes that"
        )
    return None


def too_orthogonal(profile: Profile, A: Any, energy: Array) -> bool:
    """Are the rows, or the columns, of A far nearer to orthogonal than independent entries are?

    Those of a subsampled DCT, Fourier or Hadamard transform are. ``energy`` is each column's.
    """
    if not energy.any():
        return False
    S = profile.values / profile.values.max()
    scale = energy.max()
    live_rows = times(A, np.random.default_rng(0).standard_normal(len(energy))) != 0
    rows = profile.row_block, np.bincount(profile.row_block, live_rows)
    columns = profile.column_block, np.bincount(profile.column_block, energy > 0)
    for B, table, (_, down), (block, across) in ((A, S, rows, columns), (A.T, S.T, columns, rows)):
        # Unequal gains on the columns would hide orthogonal rows, so try without them as well.
        strength = np.maximum(down @ table, 1e-12)
        gains = [np.ones(len(across))]
        if np.ptp(strength) > 0:
            gains.append(1 / strength)
        for gain in gains:
            if _small_overlaps(B, gain[block] / scale, table * gain, down, across):
                return True
    return False


def _small_overlaps(B: Any, gain: Array, table: Array, down: Array, across: Array) -> bool:
    """Is G = B diag(gain) Bᵀ far nearer to diagonal than independent entries would leave it?

    Their variances are in proportion to ``table``, whose blocks have ``down`` rows and ``across``
    columns. For random signs v, v_i (Gv)_i has mean G_ii and variance Σ_{k≠i} G_ik².
    """
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, B.shape[0]))
    probes = np.array([v * times(B, gain * times(B.T, v)) for v in signs])
    shares = table * (down @ table - table)  # what each entry adds to the sum of those variances
    by_row = shares @ across
    by_column = down @ shares
    total = down @ by_row
    trace = probes.mean(axis=0).sum()
    if not (total > 0 and trace > 0):
        return False
    terms = total**2 / max(down @ by_row**2, across @ by_column**2)
    ratio = probes.var(axis=0, ddof=1).sum() / total * (down @ table @ across / trace) ** 2
    if not (terms > _FEWEST_TERMS and ratio < 1):
        return False
    return bool(_unlikely(ratio, np.array([1, 1 / terms]), 1.0))


def _correlated(A: Any, rows: Array, columns: Array) -> bool:
    """Is ‖AᵀA‖² far larger than independent entries with these row and column energies give?

    They give Σ rows² + Σ columns², and ‖AᵀAv‖² estimates it for a vector v of random signs.
    """
    rng = np.random.default_rng(0)
    M, N = A.shape
    scale = columns.max()

    def image(v: Array) -> Array:
        return there_and_back(A, v, np.zeros(M), np.full(M, 1 / scale))[1]

    probes = [image(v) for v in rng.choice([-1.0, 1.0], (2, N))]
    # One large singular value can slip past the probes. Any unit vector gives a lower bound, so try
    # two that lean towards it: a probe's image, and the direction that an offset favours.
    bounds = [image(v / (np.linalg.norm(v) or 1)) for v in (probes[0], np.ones(N))]
    observed = max(np.sum(np.square(probes)) / 2, *np.sum(np.square(bounds), axis=1))
    rows = (rows / scale) ** 2
    columns = (columns / scale) ** 2
    mean = rows.sum() + columns.sum()
    terms = min(part.sum() ** 2 / (part @ part) for part in (rows, columns))
    return bool(observed > mean and _unlikely(observed, np.array([mean, mean**2 / terms]), 1.0))


def _counts(block: Array, live: Array) -> Array:
    """``[band, block]``, how many live rows (or columns) each band has in each block."""
    cuts = band_edges(len(block))[1:-1]
    bands = zip(np.split(block, cuts), np.split(live, cuts))
    return np.array([np.bincount(part, weights, block[-1] + 1) for part, weights in bands])


def _unlikely(observed: Array, sums: Array, evidence: float) -> Array:
    """Is a sum of squared Gaussians off by a large factor, and by more than chance allows?

    ``sums`` holds the sum of their variances and of their squared variances. The total is close
    to a χ² with k degrees of freedom, whose tails are below exp(-k (ρ - 1 - log ρ)/2) at ρ times
    its mean.
    """
    mean, squares = sums
    with np.errstate(all="ignore"):
        ratio = observed / mean
        k = np.maximum(1, evidence * mean**2 / squares)
        large = np.abs(np.log(ratio)) > np.log(_LARGE_FACTOR)
        beyond_chance = k * (ratio - 1 - np.log(ratio)) > _BEYOND_CHANCE
    return np.where(mean > 0, large & beyond_chance, observed > 0)
