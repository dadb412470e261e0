r"""Profiles: the table :math:`s_{ij}` in :math:`A_{ij} \sim N(0, s_{ij}/M)` (chapter 1)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, DTypeLike

from ._inputs.tables import TABLE_BYTES, as_shape, as_sizes, as_table, check_size
from ._inputs.validate import count, nonnegative, number, real_array
from ._numerics.arrays import Array, Seed, block_sums, even_sizes, read_only, set_fields
from ._numerics.blocks import merge_equal_rows, pools


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Profile:
    r"""The variances of a Gaussian matrix, :math:`A_{ij} \sim N(0, s_{ij}/M)`.

    Neighbouring rows or columns that are equal are stored once, so a profile made of a few
    blocks costs the same at any size.

    Parameters
    ----------
    values : array_like
        The M×N table :math:`s_{ij} \ge 0` or, with the two sizes, one value per block.
    row_sizes, column_sizes : array_like of int, optional
        How many rows and columns each block covers. One by default.

    Examples
    --------
    >>> profile = Profile([[1, 1, 4], [1, 1, 4]])
    >>> profile.shape, profile.values, profile.column_sizes
    ((2, 3), array([[1., 4.]]), array([2, 1]))
    """

    values: Array
    row_sizes: Array
    column_sizes: Array

    def __init__(
        self,
        values: ArrayLike,
        row_sizes: ArrayLike | None = None,
        column_sizes: ArrayLike | None = None,
    ) -> None:
        table = as_table(values, "profile")
        if not table.any():
            raise ValueError("profile is zero everywhere; some variance must be positive.")
        rows = as_sizes(row_sizes, "row_sizes", table.shape[0])
        columns = as_sizes(column_sizes, "column_sizes", table.shape[1])
        table, rows = merge_equal_rows(table, rows)
        table, columns = merge_equal_rows(table.T, columns)
        set_fields(self, values=read_only(np.ascontiguousarray(table.T)))
        set_fields(self, row_sizes=read_only(rows), column_sizes=read_only(columns))

    def __repr__(self) -> str:
        return f"Profile(shape={self.shape}, blocks={self.values.shape})"

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The size (M, N) of the matrix."""
        return int(self.row_sizes.sum()), int(self.column_sizes.sum())

    @property
    def row_block(self) -> Array:
        """``[i]``, the block that row i belongs to."""
        return np.repeat(np.arange(len(self.row_sizes)), self.row_sizes)

    @property
    def column_block(self) -> Array:
        """``[j]``, the block that column j belongs to."""
        return np.repeat(np.arange(len(self.column_sizes)), self.column_sizes)

    @property
    def column_strength(self) -> Array:
        r"""``[block]``, the expected energy of a column, :math:`\frac1M \sum_i s_{ij}`."""
        return self.row_sizes @ self.values / self.shape[0]

    def to_array(self) -> Array:
        """The full M×N table."""
        check_size(self.shape, 8, "The full table", "work with its blocks, profile.values")
        return self.values[np.ix_(self.row_block, self.column_block)]

    def normalized(self) -> "Profile":
        r"""The same pattern scaled to mean one, :math:`\frac{1}{MN} \sum_{ij} s_{ij} = 1`."""
        mean = np.average(self.column_strength, weights=self.column_sizes)
        return Profile(self.values / mean, self.row_sizes, self.column_sizes)

    def sum_over_rows(self, weights: Array) -> Array:
        r"""``[..., j]``, the sum :math:`\frac1M \sum_i s_{ij} b_i` for ``weights[..., i]`` = b."""
        by_block = block_sums(weights, self.row_sizes) @ self.values / self.shape[0]
        return np.repeat(by_block, self.column_sizes, axis=-1)

    def sum_over_columns(self, weights: Array) -> Array:
        r"""``[..., i]``, the sum :math:`\frac1M \sum_j s_{ij} v_j` for ``weights[..., j]`` = v."""
        by_block = block_sums(weights, self.column_sizes) @ self.values.T / self.shape[0]
        return np.repeat(by_block, self.row_sizes, axis=-1)

    def block_means(self, values: Array) -> Array:
        """``[..., block]``, the mean of ``values[..., j]`` over each block of columns."""
        return block_sums(values, self.column_sizes) / self.column_sizes

    def sample(self, rng: Seed = None, *, dtype: DTypeLike = np.float64) -> Array:
        r"""Draw :math:`A_{ij} = \sqrt{s_{ij}/M}\, Z_{ij}`, in float64 or float32."""
        kind: Any = np.dtype(dtype)
        check_size(self.shape, kind.itemsize, "A matrix", "draw a smaller one, or in float32")
        A = np.random.default_rng(rng).standard_normal(self.shape, dtype=kind)
        for rows, variances in zip(np.split(A, np.cumsum(self.row_sizes)[:-1]), self.values):
            rows *= np.repeat(np.sqrt(variances / len(A)), self.column_sizes).astype(kind)
        return A


def flat(shape: tuple[int, int]) -> Profile:
    """The i.i.d. matrix, :math:`s_{ij} = 1`."""
    return blocks([[1.0]], shape)


def blocks(values: ArrayLike, shape: tuple[int, int]) -> Profile:
    """A grid of blocks of equal size (to within one row or column), one value to a block.

    Examples
    --------
    >>> blocks([[1, 3]], shape=(2, 4)).normalized().to_array()
    array([[0.5, 0.5, 1.5, 1.5],
           [0.5, 0.5, 1.5, 1.5]])
    """
    table = as_table(values, "values")
    sides = as_shape(shape)
    if table.shape[0] > sides[0] or table.shape[1] > sides[1]:
        raise ValueError(f"shape {sides} is too small for a grid of {table.shape} blocks.")
    return Profile(table, *map(even_sizes, sides, table.shape))


def separable(rows: ArrayLike, columns: ArrayLike) -> Profile:
    """A gain for each row times a gain for each column, :math:`s_{ij} = a_i b_j`."""
    factors = []
    for name, gains in (("rows", rows), ("columns", columns)):
        gains = nonnegative(gains, name)
        if gains.ndim != 1 or gains.size == 0:
            raise ValueError(f"{name} must be a list of gains, not of shape {gains.shape}.")
        factors.append(merge_equal_rows(gains[:, None], np.ones(gains.size, dtype=int)))
    (a, row_sizes), (b, column_sizes) = factors
    check_size((len(a), len(b)), TABLE_BYTES, "A profile", "round the gains to a few levels")
    return Profile(a * b.T, row_sizes, column_sizes)


def banded(shape: tuple[int, int], width: float = 0.15, floor: float = 0.05) -> Profile:
    r"""A smooth ridge along the diagonal: each row sees mostly the columns near it.

    .. math:: s_{ij} = \text{floor} + \exp\left(-\frac{(a_i - b_j)^2}{2\,\text{width}^2}\right)

    where :math:`a_i = (i + \frac12)/M` and :math:`b_j = (j + \frac12)/N` are positions in (0, 1).
    """
    if number(width, "width") == 0:
        raise ValueError("width must be positive: it is the ridge's share of the matrix.")
    check_size(
        as_shape(shape), TABLE_BYTES, "A smooth profile", "approximate it with profiles.blocks"
    )
    a, b = ((np.arange(n) + 0.5) / n for n in as_shape(shape))
    return Profile(number(floor, "floor") + np.exp(-0.5 * ((a[:, None] - b) / width) ** 2))


def coupled(
    shape: tuple[int, int], length: int = 16, width: int = 3, floor: float = 1e-4
) -> Profile:
    r"""A spatially coupled chain: column block c feeds the row blocks c to c + ``width`` − 1.

    There are ``length`` column blocks and R = ``length`` + ``width`` − 1 row blocks. On the band
    :math:`s_{ij} = R/\text{width}`, so that each column has strength one; elsewhere it is
    ``floor``. The rows at the two ends hear fewer columns, and decoding starts there.

    Examples
    --------
    >>> coupled((3, 2), length=2, width=2, floor=0).to_array()
    array([[1.5, 0. ],
           [1.5, 1.5],
           [0. , 1.5]])
    """
    rows = count(length, "length") + count(width, "width") - 1
    lag = np.arange(rows)[:, None] - np.arange(length)
    return blocks(np.where((0 <= lag) & (lag < width), rows / width, number(floor, "floor")), shape)


def path_loss(
    antennas: ArrayLike, users: ArrayLike, exponent: float = 3.67, height: float = 10.0
) -> Profile:
    r"""Power that falls with distance: a row for each antenna and a column for each user.

    .. math:: s_{ij} = \left(1 + \ell_{ij}^2/\text{height}^2\right)^{-\text{exponent}/2}

    ``antennas`` and ``users`` hold one position in each row, :math:`\ell_{ij}` is the distance
    along the ground, and the antennas stand ``height`` above it. A user right under an antenna
    has gain one. The defaults, in metres, describe an urban microcell (chapter 14).

    Examples
    --------
    >>> path_loss([[0, 0]], [[0, 0], [30, 0]], exponent=2).to_array()
    array([[1. , 0.1]])
    """
    a = real_array(antennas, "antennas")
    b = real_array(users, "users")
    if not (a.ndim == b.ndim == 2 and a.shape[1] == b.shape[1] <= 3):
        raise ValueError(
            "antennas and users must hold one position of up to three coordinates in each row, "
            f"but have shapes {a.shape} and {b.shape}."
        )
    check_size((len(a), len(b)), TABLE_BYTES, "A profile", "use fewer antennas or users")
    distance = scipy.spatial.distance.cdist(a, b) / number(height, "height", 1e-100)
    return Profile((1 + distance**2) ** (-number(exponent, "exponent") / 2))


def pooled_means(values: Array, sizes: ArrayLike) -> Array:
    """Replace each value by the mean of its block, for consecutive blocks of these sizes.

    A block of fewer than 16 is too small to average over. Such blocks, of which a smooth profile
    is made, are pooled in runs of 100 to 199 neighbours, or in one run if there are fewer. If they
    have under 16 members between them, they join the largest block.

    Examples
    --------
    >>> pooled_means(np.arange(40.0), [20, 20])[[0, -1]]
    array([ 9.5, 29.5])
    """
    sizes = as_sizes(sizes, "sizes", np.size(sizes))
    pool = pools(sizes)
    totals = np.bincount(pool, block_sums(values, sizes))
    return np.repeat(totals[pool] / np.bincount(pool, sizes)[pool], sizes)
