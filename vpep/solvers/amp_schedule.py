"""EP's fixed point by matrix-vector products alone, where the Dyson equation holds (chapter 17).

Each pass over the matrix is that of :func:`vpep.amp`. The loop is not, since it learns the prior
and the noise, keeps no history, and gives up where ``amp`` would warn.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._numerics.arrays import Array
from .._numerics.matrix import times
from ..beyond._amp_pass import Product, amp_pass
from ..messages import Message
from ._annealing import FIRST_NOISE, squared_distance
from ._design import Design
from ._gaussian import Covariance
from .evidence import Outcome, log_evidence
from .grouped_prior import GroupedPrior

# Where AMP is trusted. These values were tuned on simulations.
_FEWEST_ROWS = 200  # AMP is exact only in the limit, and a small problem is cheap to solve serially
_FEWEST_COLUMNS = 600
_PROBES = 8  # random vectors that measure PᵀP
_OVERLAP_ERROR = 0.12  # the relative error allowed in its energy off the diagonal
_LUMPIEST = 0.05  # a column must be spread over about 1/this rows or more
_MOST_ALIKE = 0.6  # the correlation allowed between two columns that matter

# When to stop. These values were tuned on simulations too.
_ITERATIONS = 300  # at most
_TOLERANCE = 1e-4  # for the last step's energy, as a share of the variance
_NOISE_TOLERANCE = 1e-3  # for the square of the noise's last step, times Σ1/(σ² + V)²
_DIVERGED = 100  # the residual's energy, over all that y, the noise and the prior hold

# The noise.
_FLOOR = 1e-10  # single precision resolves no less noise than this share of the power of y
_FASTEST_FALL = 2  # a learned noise is divided by at most this in an iteration (tuned)
_HIDDEN = 100  # and stays above V over this, since far below V the residual cannot show it (tuned)

# Guards against zeros.
_LEAST_VARIANCE = 1e-12  # added to each v, as a share of the noise
_LEAST_PRECISION = 1e-30  # of a column that measures nothing, as a share of the prior's


def fit_by_amp(
    design: Design,
    prior: GroupedPrior,
    noise_variance: float | None,
    learn_prior: bool,
    rng: np.random.Generator,
    tick: Callable[[], object],
) -> Outcome | None:
    """The outcome, or None where this schedule is not valid or does not settle.

    The arguments are those of :func:`vpep.solvers.serial_schedule.serial_ep`. The linear module is
    solved as loosely as can be: one sweep of the Dyson equation, with the squared entries as the
    profile, and one step towards the mean. That is AMP, which shares EP's fixed points.
    """
    M, N = design.shape
    if M < _FEWEST_ROWS or N < _FEWEST_COLUMNS or not _looks_independent(design, rng):
        return None
    floor = _FLOOR * design.power
    noise = FIRST_NOISE * design.power if noise_variance is None else max(noise_variance, floor)
    eta = prior.mean
    v = prior.variance
    z = np.zeros(M)
    reach = design.y @ design.y + M * noise + v.sum() + eta @ eta
    for iteration in range(1, _ITERATIONS + 1):
        tick()
        z, V, pull, pi = _pass_by_panels(design, noise, eta, v, z)
        residual = z * (noise + V)
        if not np.sum(residual**2) < _DIVERGED * reach:
            return None
        pi = np.maximum(pi, _LEAST_PRECISION / prior.variance)
        r = eta + pull / pi
        if learn_prior:
            prior = prior.learned(r, pi, noise, design.live)
        last = eta
        log_density, eta, v = prior.tilted(r, pi)

        gain, spare = _gain_and_spare(design, noise, V)
        wanted = noise
        if noise_variance is None:
            wanted = max(_learned_noise(noise, z, V, gain, spare), floor)
        x_rests = squared_distance(eta - last, v, noise) < _TOLERANCE
        noise_rests = (wanted - noise) ** 2 * (gain @ gain) < _NOISE_TOLERANCE
        if not (x_rests and noise_rests):
            noise = wanted
            continue

        if noise <= floor or design.most_alike(eta - prior.mean)[0] > _MOST_ALIKE:
            return None
        misfit = noise**2 * (z @ z)
        phi = np.log1p(V / noise).sum() - V @ gain
        evidence = log_evidence(Message(r, pi), log_density, eta, misfit, design.rows, noise, phi)
        return Outcome(
            cavity=Message(r[None], pi[None]),
            means=eta[None],
            variance=v,
            covariance=Covariance(v),
            prior=prior,
            noise_variance=noise,
            spare=spare,
            log_evidence=evidence,
            converged=True,
            sweeps=iteration,
            schedule="parallel",
        )
    return None


def _pass_by_panels(
    design: Design, noise: float, eta: Array, v: Array, last_z: Array
) -> tuple[Array, Array, Array, Array]:
    """What ``amp_pass`` returns for all of P: z, V, Pᵀz and π."""
    M, N = design.shape
    v = v + _LEAST_VARIANCE * noise
    z = np.empty(M)
    V = np.empty(M)
    pull = np.zeros(N)
    pi = np.zeros(N)
    for rows, P, squares in design.panels():
        z[rows], V[rows], panel_pull, panel_pi = amp_pass(
            P, _products(squares), design.y[rows], noise, eta, v, last_z[rows]
        )
        pull += panel_pull
        pi += panel_pi
    return z, V, pull, pi


def _products(squares: Any) -> tuple[Product, Product]:
    def to_rows(v: Array) -> Array:
        return times(squares, v).clip(0)  # a sparse P's squares are differences, which round

    def to_columns(gain: Array) -> Array:
        return times(squares.T, gain)

    return to_rows, to_columns


def _gain_and_spare(design: Design, noise: float, V: Array) -> tuple[Array, float]:
    """1/(σ² + V) in each row that counts, and how many rows' worth of data is left unspent."""
    counted = design.weights > 0
    gain = np.where(counted, 1 / (noise + V), 0)
    return gain, noise * gain.sum() * design.rows / np.count_nonzero(counted)


def _learned_noise(noise: float, z: Array, V: Array, gain: Array, spare: float) -> float:
    """Half a step of Fisher scoring: z should have the variance 1/(σ² + V)."""
    step = float((z @ z - spare / noise) / (gain @ gain) / 2)
    return max(noise + step, noise / _FASTEST_FALL, float(V.mean()) / _HIDDEN)


def _looks_independent(design: Design, rng: np.random.Generator) -> bool:
    """Whether each column is spread over many rows, and PᵀP is as for independent entries.

    For those, the squares off the diagonal of PᵀP add up to about the squared row energies.
    """
    N = design.shape[1]
    probes = rng.choice(np.array([-1, 1], np.float32), (N, _PROBES))
    probes[~design.live] = 0
    off_diagonal = -probes.astype(float)
    expected = 0.0
    for _, P, squares in design.panels():
        off_diagonal += P.T @ (P @ probes)
        expected += np.sum(times(squares, np.ones(N)) ** 2)
    found = np.sum(off_diagonal**2) / _PROBES
    return bool(abs(found - expected) < _OVERLAP_ERROR * expected and design.lumpiness < _LUMPIEST)
