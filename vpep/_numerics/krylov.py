"""Find the fixed point of an affine map from a few applications of it (chapter 6)."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from .arrays import Array

_STORED = 4_000_000  # numbers kept in each of the two tables of past directions,
_FEWEST_STORED = 100  # or this many directions, however long they are
_FIRST_ROWS = 16  # of those tables, which then grow; most solves need no more
_PROGRESS = 0.9  # a change that shrank by less than this points nearly where the last one did
_WANTED_ERROR = 1e-10  # relative, in affine_fixed_point
_WORST_ERROR = 1e-5  # still far below the sampling error of the process that it serves


def fixed_point(
    sweep: Callable[[Array], Array],
    slope: Callable[[Array], Array],
    state: Array,
    allowed: Callable[[Array], float],
    rounding: float,
) -> tuple[Array, bool]:
    """Solve ``state = sweep(state)``, where sweep(u + v) = sweep(u) + slope(v).

    Returns the state, and whether its error is below ``allowed(state)`` or as small as it can be
    when ``slope`` has the relative error ``rounding``. Plain sweeping can diverge; this cannot.
    """
    last = np.inf
    while True:
        change = sweep(state) - state
        size = float(np.linalg.norm(change))
        state, change, met = _minimal_residual(slope, state, change, allowed)
        # Start again from a freshly computed change if rounding may have spoiled this one, or if
        # the tables filled up. Stop once that no longer halves it.
        if (met and rounding * size < allowed(state)) or not size < last / 2:
            return state + change, met
        last = size


def _minimal_residual(
    slope: Callable[[Array], Array], state: Array, change: Array, allowed: Callable[[Array], float]
) -> tuple[Array, Array, bool]:
    """GMRES: combine all the moves tried so far to make the next sweep's change smallest.

    Moving the state by ``moves[k]`` lowers the change by ``effects[k]``, which are orthonormal.
    SciPy's ``gmres`` stops on the change alone, and spends two more products on each solve.
    """
    n = len(state)
    moves, effects = np.empty((2, _FIRST_ROWS, n))
    gain = 1.0
    move = change
    size = np.linalg.norm(change)
    for k in range(min(n, max(_FEWEST_STORED, _STORED // n))):
        if gain * size <= allowed(state):
            break
        if k == len(moves):
            moves, effects = (
                np.vstack([table, np.empty((k // 2, n))]) for table in (moves, effects)
            )
        effect = move - slope(move)
        overlap = effects[:k] @ effect
        effect -= overlap @ effects[:k]
        if effect @ effect < overlap @ overlap / 4:  # much cancelled, so remove the rounding too
            again = effects[:k] @ effect
            effect = effect - again @ effects[:k]
            overlap = overlap + again
        length = np.sqrt(effect @ effect)
        if not length > 0:
            break
        moves[k] = (move - overlap @ moves[:k]) / length
        effects[k] = effect / length
        step = effects[k] @ change
        state = state + step * moves[k]
        change = change - step * effects[k]
        # A unit of change has stood for as much as `gain` units of error in the state.
        gain = max(gain, float(np.sqrt(moves[k] @ moves[k])))
        before = size
        size = np.sqrt(change @ change)
        move = change if size < _PROGRESS * before else effects[k]  # the newer direction
    return state, change, bool(gain * size <= allowed(state) or k + 1 == n)


def affine_fixed_point(
    update: Callable[[Array], Array], shape: tuple[int, ...], least: float = 0.0
) -> Array:
    """Solve v = update(v) for an affine map, which plain iteration does slowly at high SNR.

    Accuracy is judged against the size of the answer, or ``least`` if that may be mere rounding.
    """
    offset = update(np.zeros(shape)).ravel()
    size = len(offset)
    scale = max(np.abs(offset).max(), least) or 1.0

    def system(v: Array) -> Array:
        return v - (update(scale * v.reshape(shape)).ravel() - offset) / scale

    operator = LinearOperator((size, size), system, dtype=float)
    v = gmres(operator, offset / scale, rtol=_WANTED_ERROR, restart=size, maxiter=2)[0]
    if not np.abs(system(v) - offset / scale).max() < _WORST_ERROR:
        raise ArithmeticError(
            "The Gaussian process lost its accuracy; predict fewer iterations, or narrow the clip."
        )
    return scale * v.reshape(shape)
