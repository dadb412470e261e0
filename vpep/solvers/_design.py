"""A regression in standard form: rows weighted, columns centred and of unit length.

The standard matrix P is never stored whole if A is large. It is made a panel of rows at a time.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._numerics.arrays import Array
from .._numerics.matrix import times, to_dense

_PANEL = 2**17  # entries that stay in the cache
_KEPT = 2**23  # up to this many entries, P and its squares are kept, in single precision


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
        self.rows = int(np.count_nonzero(weights)) - intercept
        share = weights / weights.sum()
        self.level = float(share @ y) if intercept else 0.0
        self.y = np.sqrt(weights) * (y - self.level)
        self.power = float(
            max(self.y @ self.y / self.rows, 1e-28 * weights.mean() * self.level**2) or 1e-30
        )
        self.centre = np.zeros(A.shape[1])
        if sparse.issparse(A):
            self.centre += intercept * (share @ A)
            entries = self._centred_squares().T @ weights
            energy = entries + weights.sum() * self.centre**2
        else:
            if intercept:
                self.centre += sum(share[rows] @ A[rows] for rows in self._slices())
            energy = sum(np.einsum("ij,ij->j", part, part) for _, part in self._centred())
        rounding = 1e-13 if sparse.issparse(A) else 1e-26
        self.live = ~(energy <= rounding * weights.sum() * self.centre**2) | np.isinf(energy)
        self.typical = float(np.sqrt(energy[self.live].mean())) if self.live.any() else 1.0
        self.length = np.sqrt(np.where(self.live, energy, 1e-16 * self.typical**2))
        self._shrink = self.live / self.length

    def _slices(self, height: int = 0) -> list[slice]:
        height = height or max(8, _PANEL // self.shape[1])
        return [slice(top, top + height) for top in range(0, self.shape[0], height)]

    def _centred(self, height: int = 0) -> Iterator[tuple[slice, Array]]:
        weighted = (self.weights != 1).any()
        for rows in self._slices(height):
            part = self.A[rows].toarray() if sparse.issparse(self.A) else self.A[rows]
            if self.intercept or part.dtype != np.float64:
                part = part - self.centre
            yield rows, np.sqrt(self.weights[rows, None]) * part if weighted else part

    def _centred_squares(self) -> Any:
        """For a sparse A, (A - centre)² less centre², which is as sparse as A."""
        squares = self.A.astype(float)
        squares.data = squares.data * (squares.data - 2 * self.centre[squares.indices])
        return squares

    @cached_property
    def _kept(self) -> tuple[Any, Any] | None:
        if sparse.issparse(self.A):

            def operator(stored: Any, constant: Array, power: int) -> LinearOperator:
                left = self.weights ** (power / 2)
                right = self._shrink**power
                scaled = sparse.diags_array(left) @ stored @ sparse.diags_array(right)
                column = left[:, None]
                row = (constant * right)[None]
                return aslinearoperator(scaled) + aslinearoperator(column) @ aslinearoperator(row)

            squares = self._centred_squares()
            return operator(self.A, -self.centre, 1), operator(squares, self.centre**2, 2)
        if self.A.size > _KEPT:
            return None
        P = np.empty(self.shape, np.float32)
        for rows, part in self._centred():
            np.multiply(part, self._shrink, out=P[rows], casting="same_kind")
        return P, P * P

    def panels(self) -> Iterator[tuple[slice, Any, Any]]:
        """Some rows, those rows of P, and the squares of their entries: to seven digits."""
        if self._kept:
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
            squares = (entries.data - self.centre[entries.col]) * self._shrink[entries.col]
            total = np.sum((self.weights[entries.row] * squares**2) ** 2)
        else:
            total = sum(np.vdot(squares, squares) for _, _, squares in self.panels())
        return float(total / max(self.live.sum(), 1))

    def times(self, x: Array) -> Array:
        """Px."""
        x = x * self._shrink
        return np.sqrt(self.weights) * (times(self.A, x) - self.centre @ x)

    def dense(self) -> Array:
        """P itself."""
        return np.vstack([part * self._shrink for _, part in self._centred()])

    def most_alike(self, strength: Array) -> tuple[float, int, int]:
        """The largest |correlation| among the 256 strongest columns, and the pair that has it."""
        columns = np.sort(np.argsort(-np.abs(strength))[:256])
        total = np.zeros((len(columns), len(columns)))
        for rows in self._slices(2048):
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
        table = np.empty((0, self.shape[1] + 1))
        for rows, part in self._centred(max(4 * N, 8192)):
            table = np.block([[table], [part * self._shrink, self.y[rows, None]]])
            if len(table) > N + 1:
                table = linalg.qr(table, mode="r", check_finite=False)[0][: N + 1]
        return np.asfortranarray(table[:, :N]), table[:, N].copy()
