"""A regression in standard form: rows weighted, columns centred and of unit length.

The standard matrix P is never stored whole if A is large. It is made a panel of rows at a time.
"""

from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._numerics.arrays import Array
from .._numerics.matrix import times, to_dense

_PANEL = 2**17  # entries that stay in the cache
_KEPT = 2**23  # up to this many entries, P and its squares are kept, in single precision
_LOWEST_PANEL = 8  # rows, however wide A is
_STRONGEST = 256  # columns that are compared in pairs, which bounds the cost
_COMPARED_ROWS = 2048  # rows of those that are held at once
_QR_ROWS = 8192  # rows that are compressed at once,
_QR_ROWS_PER_COLUMN = 4  # or so many for each column, so that most of each QR is of new rows

# What centring leaves of a constant is rounding. These are shares of the constant's energy.
_ROUNDING_OF_Y = 1e-28  # the least power of y
_ROUNDING_OF_DENSE = 1e-26  # up to this a column is not live
_ROUNDING_OF_SPARSE = 1e-13  # larger, since here squares are subtracted and not entries

_TOKEN_POWER = 1e-30  # of a y that is all zero
_TOKEN_ENERGY = 1e-16  # of a column that is not live, as a share of a typical one's


class Design:
    """P = √weights · (A - centre) / length, and y likewise, less its level.

    Centring spends one row's worth of the data, so ``rows`` is then one less than their number.
    A column that is not ``live`` is zero in P, and has a token length.
    """

    def __init__(self, A: Any, y: Array, weights: Array, intercept: bool) -> None:
        self.A = A
        self.shape = A.shape
        self.weights = weights
        self.intercept = intercept
        self.rows = int(np.count_nonzero(weights))
        self.level = 0.0
        self.centre = np.zeros(A.shape[1])
        if intercept:
            share = weights / weights.sum()
            self.rows -= 1
            self.level = float(share @ y)
            self.centre += self._column_means(share)

        self.y = np.sqrt(weights) * (y - self.level)
        least_power = _ROUNDING_OF_Y * weights.mean() * self.level**2
        self.power = float(max(self.y @ self.y / self.rows, least_power) or _TOKEN_POWER)

        energy = self._column_energy()
        rounding = _ROUNDING_OF_SPARSE if sparse.issparse(A) else _ROUNDING_OF_DENSE
        constant = energy <= rounding * weights.sum() * self.centre**2
        self.live = ~constant | np.isinf(energy)  # what is not finite stays, to be reported
        self.typical = float(np.sqrt(energy[self.live].mean())) if self.live.any() else 1.0
        self.length = np.sqrt(np.where(self.live, energy, _TOKEN_ENERGY * self.typical**2))
        self._shrink = np.where(self.live, 1 / self.length, 0)

    def _column_means(self, share: Array) -> Array:
        if sparse.issparse(self.A):
            return share @ self.A
        return reduce(np.add, (share[rows] @ self.A[rows] for rows in self._slices()))

    def _column_energy(self) -> Array:
        """``[j]``, the weighted sum of squares about the centre."""
        if sparse.issparse(self.A):
            return self._centred_squares().T @ self.weights + self.weights.sum() * self.centre**2
        return reduce(np.add, (np.einsum("ij,ij->j", part, part) for _, part in self._centred()))

    def _slices(self, height: int | None = None) -> list[slice]:
        if height is None:
            height = max(_LOWEST_PANEL, _PANEL // self.shape[1])
        return [slice(top, top + height) for top in range(0, self.shape[0], height)]

    def _centred(self, height: int | None = None) -> Iterator[tuple[slice, Array]]:
        """Some rows, and those rows of √weights · (A - centre) in double precision."""
        weighted = (self.weights != 1).any()
        for rows in self._slices(height):
            part = self.A[rows].toarray() if sparse.issparse(self.A) else self.A[rows]
            if self.intercept or part.dtype != np.float64:
                part = part - self.centre
            if weighted:
                part = np.sqrt(self.weights[rows, None]) * part
            yield rows, part

    def _centred_squares(self) -> Any:
        """For a sparse A, (A - centre)² less centre², which is as sparse as A."""
        squares = self.A.astype(float)
        squares.data = squares.data * (squares.data - 2 * self.centre[squares.indices])
        return squares

    def _operator(self, stored: Any, constant: Array, power: int) -> LinearOperator:
        """P's entries to a power, if those of (A - centre) to it are ``stored`` + ``constant``."""
        left = self.weights ** (power / 2)
        right = self._shrink**power
        scaled = sparse.diags_array(left) @ stored @ sparse.diags_array(right)
        column = left[:, None]
        row = (constant * right)[None]
        return aslinearoperator(scaled) + aslinearoperator(column) @ aslinearoperator(row)

    @cached_property
    def _kept(self) -> tuple[Any, Any] | None:
        """P and the squares of its entries; None if they are too large to keep."""
        if sparse.issparse(self.A):
            P = self._operator(self.A, -self.centre, power=1)
            return P, self._operator(self._centred_squares(), self.centre**2, power=2)
        if self.A.size > _KEPT:
            return None
        P = np.empty(self.shape, np.float32)
        for rows, part in self._centred():
            np.multiply(part, self._shrink, out=P[rows], casting="same_kind")
        return P, P * P

    def panels(self) -> Iterator[tuple[slice, Any, Any]]:
        """Some rows, those rows of P, and the squares of their entries: to seven digits."""
        if self._kept is not None:
            yield slice(None), *self._kept
            return
        for rows, part in self._centred():
            P = part * self._shrink
            yield rows, P, P * P

    @property
    def lumpiness(self) -> float:
        """The mean of ΣP⁴ over a column: 1 if it has one entry, and 3/M if it is Gaussian."""
        if sparse.issparse(self.A):
            entries = self.A.tocoo()
            scaled = (entries.data - self.centre[entries.col]) * self._shrink[entries.col]
            total = np.sum((self.weights[entries.row] * scaled**2) ** 2)
        else:
            total = sum(np.vdot(squares, squares) for _, _, squares in self.panels())
        return float(total / max(np.count_nonzero(self.live), 1))

    def times(self, x: Array) -> Array:
        """Px."""
        x = x * self._shrink
        return np.sqrt(self.weights) * (times(self.A, x) - self.centre @ x)

    def dense(self) -> Array:
        """P itself."""
        return np.vstack([part * self._shrink for _, part in self._centred()])

    def most_alike(self, strength: Array) -> tuple[float, int, int]:
        """The largest |correlation| among the strongest columns, and the pair that has it."""
        columns = np.sort(np.argsort(-np.abs(strength))[:_STRONGEST])
        total = np.zeros((len(columns), len(columns)))
        for rows in self._slices(_COMPARED_ROWS):
            part = to_dense(self.A[rows][:, columns]) - self.centre[columns]
            part *= np.sqrt(self.weights[rows, None]) * self._shrink[columns]
            total += part.T @ part
        alike = np.abs(np.triu(total, 1))
        j, k = np.unravel_index(alike.argmax(), alike.shape)
        return float(alike[j, k]), int(columns[j]), int(columns[k])

    @cached_property
    def compressed(self) -> tuple[Array, Array]:
        """A dense P and y, in at most N + 1 rows, that give every x the same ‖y - Px‖."""
        N = self.shape[1]
        table = np.empty((0, N + 1))
        for rows, part in self._centred(max(_QR_ROWS_PER_COLUMN * N, _QR_ROWS)):
            table = np.block([[table], [part * self._shrink, self.y[rows, None]]])
            if len(table) > N + 1:
                table = linalg.qr(table, mode="r", check_finite=False)[0][: N + 1]
        return np.asfortranarray(table[:, :N]), table[:, N].copy()
