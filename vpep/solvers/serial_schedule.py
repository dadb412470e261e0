"""EP a few coordinates at a time: slow and sure, for any matrix (chapter 17).

The loop is not that of :func:`vpep.diagonal_ep`, which renews all the sites at once and clips
their precisions. Here the belief is revised after each small block, and γ may be negative.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._numerics.arrays import Array
from ..messages import Message
from ._annealing import FASTEST_FALL, FIRST_NOISE, squared_distance
from ._design import Design
from ._gaussian import Covariance
from ._serial_sites import Belief, Sites
from .evidence import Outcome, average, log_evidence
from .grouped_prior import GroupedPrior
from .reweighting import RowSites

# When to stop. These values were tuned on simulations.
_SWEEPS = 100  # at most
_FEWEST_SWEEPS = 3
_TOLERANCE = 1e-3  # for the gap between the modules
_LATE_SWEEP = 25  # from this sweep on,
_LATE_TOLERANCE = 1e-2  # a wider gap will do
_AX_ALLOWANCE = 30  # the modules' disagreement on Ax counts this much less than that on x
_VARIANCE_WEIGHT = 3  # and that on the total variance this much more
_NEAREST = 10  # a run that never settles averages up to so many sweeps,
_NEAR = 4  # whose gaps are at most this multiple of the least
_WILD = 10  # a disagreement on x from which the messages would teach the prior nonsense
_RUNAWAY = 1e12  # a disagreement, in the prior's standard deviations, that ends the run

# The noise.
_FLOOR = 1e-12  # the least, as a share of the power of y; less would be lost in rounding
_CEILING = 2  # the most that is learned, likewise; at 1 it already explains all of y
_RETREAT = 100  # multiplies the noise when rounding has swamped it
_GIVEN_WEIGHT = 1e6  # so large that no run settles before its noise is down to the given one
_LEAST_SPARE = 1e-9  # keeps the number of unspent rows positive


def serial_ep(
    design: Design,
    prior: GroupedPrior,
    noise_variance: float | None,
    learn_prior: bool,
    rng: np.random.Generator,
    tick: Callable[[], object],
    rows: RowSites | None = None,
) -> Outcome:
    """Sweep until the two modules agree. :func:`vpep.fit` prepares the arguments.

    The noise starts high and falls at most fourfold in a sweep, to its given or learned value,
    so that no coordinate commits itself early. ``tick`` is called once a sweep. A run that never
    settles returns the average of the sweeps that came nearest. Under a likelihood, ``rows``
    supplies each sweep's regression, and sees to the noise.
    """
    P, y = design.compressed if rows is None else rows.regression()[:2]
    widest = np.inf if rows is None else rows.widest
    sites = Sites(prior, len(P))
    floor = _FLOOR * design.power
    noise = max(noise_variance or 0, FIRST_NOISE * design.power)
    nearest = _Nearest()
    last_in_x = np.inf
    for sweep in range(1, _SWEEPS + 1):
        tick()
        if rows is not None:
            P, y, noise = rows.regression()
        try:
            belief = sites.sweep(P, y, noise, prior, rng)
        except linalg.LinAlgError:  # rounding has swamped the noise
            noise = _RETREAT * noise
            floor = noise
            if rows is not None:
                rows.precision /= _RETREAT
            continue
        misfit = np.sum((y - np.einsum("ij,j", P, belief.mean)) ** 2)
        eta, now = _denoise(belief, prior, misfit, design.rows, noise)
        apart = _disagreement(P, belief, eta, now.variance, noise)

        if rows is None:
            wanted, unrest = _wanted_noise(now, misfit, noise_variance, floor, design.power)
        else:
            now, unrest = rows.update(now)
            wanted = noise
        gap = apart.total + unrest
        if _has_settled(gap, sweep):
            return replace(now, means=eta[None], converged=True, sweeps=sweep)
        nearest.enter(gap, now, eta)
        if np.abs(eta - belief.mean).max() > _RUNAWAY * np.sqrt(prior.variance.max()):
            break

        if apart.in_x > last_in_x:
            sites.stiffen()
        lowest = noise / FASTEST_FALL
        last_in_x = apart.in_x if wanted > lowest else np.inf  # a falling noise excuses a rise
        noise = max(wanted, lowest)
        if learn_prior and apart.in_x < _WILD and apart.in_y < y @ y:
            prior = prior.learned(*belief.cavity, noise, design.live, widest)
    return replace(nearest.average(), sweeps=sweep)


def _denoise(
    belief: Belief, prior: GroupedPrior, misfit: float, rows: int, noise: float
) -> tuple[Array, Outcome]:
    """The denoiser's mean η, and the sweep's outcome, whose mean is the linear module's."""
    r, pi = belief.cavity
    log_density, eta, v = prior.tilted(r, pi)
    phi = belief.log_det + np.log(belief.variance).sum()
    return eta, Outcome(
        cavity=Message(r[None], pi[None]),
        means=belief.mean[None],
        variance=v,
        covariance=belief.covariance,
        prior=prior,
        noise_variance=noise,
        spare=max(rows - _rows_spent(belief), _LEAST_SPARE),
        log_evidence=log_evidence(
            belief.cavity, log_density, belief.mean, misfit, rows, noise, phi
        ),
    )


def _rows_spent(belief: Belief) -> float:
    """How many rows' worth of data the belief has used up: Σπd."""
    return float(belief.cavity.precision @ belief.variance)


class _Disagreement(NamedTuple):
    in_x: float  # ‖η - m‖², over the total variance
    in_y: float  # ‖P(η - m)‖²
    total: float  # both, and the disagreement on the total variance, on one scale


def _disagreement(P: Array, belief: Belief, eta: Array, v: Array, noise: float) -> _Disagreement:
    """How far the two modules are from agreeing on x, on Ax and on the total variance."""
    difference = eta - belief.mean
    in_x = squared_distance(difference, v, noise)
    in_y = np.sum(np.einsum("ij,j", P, difference) ** 2)
    in_variance = np.sum((belief.variance - v).clip(0)) / (v.sum() + noise)
    allowed_in_y = _AX_ALLOWANCE * noise * (1 + _rows_spent(belief))
    total = in_x + in_y / allowed_in_y + _VARIANCE_WEIGHT * in_variance**2
    return _Disagreement(in_x, in_y, total)


def _wanted_noise(
    now: Outcome, misfit: float, given: float | None, floor: float, power: float
) -> tuple[float, float]:
    """The noise to move towards, and how far this sweep's is from it, on the scale of the gap."""
    if given is None:
        wanted = min(float(misfit / now.spare), _CEILING * power)
        weight = max(now.spare, 1)  # the more rows are spare, the better they tell the noise
    else:
        wanted = given
        weight = _GIVEN_WEIGHT
    wanted = max(wanted, floor)
    return wanted, np.log(wanted / now.noise_variance) ** 2 * weight


def _has_settled(gap: float, sweep: int) -> bool:
    tolerance = _TOLERANCE if sweep < _LATE_SWEEP else _LATE_TOLERANCE
    return sweep >= _FEWEST_SWEEPS and gap < tolerance


class _Nearest:
    """The sweeps that came nearest to settling, each with its gap, and the nearest first."""

    def __init__(self) -> None:
        self.sweeps: list[tuple[float, Outcome]] = []

    def enter(self, gap: float, outcome: Outcome, eta: Array) -> None:
        """Keep this sweep if it is among them."""
        # Off a fixed point the evidence is too high, by about the disagreement.
        excess = outcome.cavity.precision[0] @ (eta - outcome.means[0]) ** 2
        outcome = replace(outcome, log_evidence=outcome.log_evidence - excess)
        best, *others = sorted([*self.sweeps, (gap, outcome)], key=lambda pair: pair[0])[:_NEAREST]
        # Only the first covariance is ever used, so free the memory of the others.
        diagonal = Covariance(outcome.variance)
        self.sweeps = [best] + [(far, replace(one, covariance=diagonal)) for far, one in others]

    def average(self) -> Outcome:
        """The mixture of those that came about as near as the nearest."""
        least, _ = self.sweeps[0]
        return average([outcome for gap, outcome in self.sweeps if gap <= _NEAR * least])
