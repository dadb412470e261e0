"""EP's fixed point by matrix-vector products alone, where the Dyson equation holds (chapter 17)."""

from collections.abc import Callable

import numpy as np

from .._numerics.matrix import times
from ..messages import Message
from ._design import Design
from ._gaussian import Covariance
from .evidence import Outcome, log_evidence
from .grouped_prior import GroupedPrior

_ITERATIONS = 300
_TOLERANCE = 1e-4  # for the last step's energy, as a share of the variance
_FLOOR = 1e-10  # single precision resolves no less noise than this share of the power of y


def fit_by_amp(
    design: Design,
    prior: GroupedPrior,
    noise_variance: float | None,
    learn_prior: bool,
    rng: np.random.Generator,
    tick: Callable[[], object],
) -> Outcome | None:
    """The outcome, or None where this schedule is not valid or does not settle.

    The arguments are those of :func:`vpep.solvers.serial_schedule.serial_ep`. The linear module is solved as loosely
    as can be: one sweep of the Dyson equation, with the squared entries as the profile, and one
    step towards the mean. That is AMP, which shares EP's fixed points.
    """
    M, N = design.shape
    floor = _FLOOR * design.power
    if M < 200 or N < 600 or not _looks_independent(design, rng):
        return None
    noise = design.power / 4 if noise_variance is None else max(noise_variance, floor)
    eta = prior.mean
    v = prior.variance
    z, V = np.zeros((2, M))
    counted = design.weights > 0
    reach = design.y @ design.y + M * noise + v.sum() + eta @ eta
    for iteration in range(1, _ITERATIONS + 1):
        tick()
        pi, pull = np.zeros((2, N))
        for rows, P, squares in design.panels():
            V[rows] = times(squares, v + 1e-12 * noise).clip(0)
            z[rows] = (design.y[rows] - times(P, eta) + V[rows] * z[rows]) / (noise + V[rows])
            pull += times(P.T, z[rows])
            pi += times(squares.T, 1 / (noise + V[rows]))
        if not np.sum((z * (noise + V)) ** 2) < 100 * reach:
            return None
        pi = np.maximum(pi, 1e-30 / prior.variance)
        gain = counted / (noise + V)
        r = eta + pull / pi
        last = eta
        if learn_prior:
            prior = prior.learned(r, pi, noise, design.live)
        log_density, eta, v = prior.tilted(r, pi)
        spare = noise * gain.sum() * design.rows / counted.sum()
        wanted = noise
        if noise_variance is None:  # half a step of Fisher scoring: z has the variance 1/(σ² + V)
            step = float((z @ z - spare / noise) / (gain @ gain) / 2)
            wanted = max(noise + step, noise / 2, float(V.mean()) / 100, floor)
        gap = np.sum((eta - last) ** 2) / (v.sum() + noise / 100)
        if gap < _TOLERANCE and (wanted - noise) ** 2 * (gain @ gain) < 1e-3:
            if noise <= floor or design.most_alike(eta - prior.mean)[0] > 0.6:
                return None
            misfit = noise**2 * (z @ z)
            phi = np.log1p(V / noise).sum() - V @ gain
            evidence = log_evidence(
                Message(r, pi), log_density, eta, misfit, design.rows, noise, phi
            )
            belief = Message(r[None], pi[None]), eta[None], v, Covariance(v)
            return Outcome(*belief, prior, noise, spare, evidence, True, iteration, "parallel")
        noise = wanted
    return None


def _looks_independent(design: Design, rng: np.random.Generator) -> bool:
    """Whether each column is spread over many rows, and PᵀP is as for independent entries.

    For those, the squares off the diagonal of PᵀP add up to about the squared row energies.
    """
    N = design.shape[1]
    probes = rng.choice(np.array([-1, 1], np.float32), (N, 8)) * design.live[:, None]
    off_diagonal = -probes.astype(float)
    expected = 0.0
    for _, P, squares in design.panels():
        off_diagonal += P.T @ (P @ probes)
        expected += np.sum(times(squares, np.ones(N)) ** 2)
    return bool(
        abs(np.sum(off_diagonal**2) / 8 - expected) < 0.12 * expected and design.lumpiness < 0.05
    )
