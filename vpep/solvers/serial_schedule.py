"""EP a few coordinates at a time: slow and sure, for any matrix (chapter 17)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import linalg

from .._numerics.arrays import Array
from ..messages import Message
from ._design import Design
from ._gaussian import Covariance, Reduced, commit, inverse, revise
from .evidence import Outcome, average, log_evidence
from .grouped_prior import GroupedPrior
from .reweighting import RowSites

_SWEEPS = 100
_KEEP = 0.4  # the share of the old moments in the new
_FLOOR = 1e-12  # the least noise, as a share of the power of y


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
    N = P.shape[1]
    floor = _FLOOR * design.power
    size = N if N <= max(600, 2 * len(P)) else max(400, len(P))
    sites = _Sites(prior, slack=10 if size == N else 4)
    noise = max(noise_variance or 0, design.power / 4)
    last = np.inf
    nearest: list[tuple[float, Outcome]] = []
    for sweep in range(1, _SWEEPS + 1):
        tick()
        if rows is not None:
            P, y, noise = rows.regression()
        try:
            covariance, log_det = sites.sweep(P, y, noise, prior, size, rng)
        except linalg.LinAlgError:  # rounding has swamped the noise
            floor = noise = 100 * noise
            if rows is not None:
                rows.precision /= 100
            continue
        r, pi = sites.cavity
        m = sites.m.copy()
        d = sites.d
        log_density, eta, v = prior.tilted(r, pi)
        misfit = np.sum((y - np.einsum("ij,j", P, m)) ** 2)
        spent = pi @ d
        spare = max(design.rows - spent, 1e-9)
        phi = log_det + np.log(d).sum()
        evidence = log_evidence(sites.cavity, log_density, m, misfit, design.rows, noise, phi)
        belief = Message(r[None], pi[None]), m[None], v, covariance
        now = Outcome(*belief, prior, noise, spare, evidence)

        learned = min(float(misfit / spare), 2 * design.power)
        wanted = max(learned if noise_variance is None else noise_variance, floor)
        gap = 0.0
        if rows is not None:
            now, gap = rows.update(now)
            wanted = noise
        # The modules should agree on x, on Ax and on the total variance, and the noise should rest.
        in_x = np.sum((eta - m) ** 2) / (v.sum() + noise / 100)
        in_y = np.sum(np.einsum("ij,j", P, eta - m) ** 2)
        gap += in_x + in_y / (30 * noise * (1 + spent))
        gap += 3 * (np.sum((d - v).clip(0)) / (v.sum() + noise)) ** 2
        gap += np.log(wanted / noise) ** 2 * (max(spare, 1) if noise_variance is None else 1e6)
        if sweep > 2 and gap < (1e-3 if sweep < 25 else 1e-2):
            return replace(now, means=eta[None], converged=True, sweeps=sweep)
        # Off a fixed point the evidence is too high, by about the disagreement.
        now = replace(now, log_evidence=now.log_evidence - pi @ (eta - m) ** 2)
        nearest = sorted([*nearest, (gap, now)], key=lambda pair: pair[0])[:10]
        nearest[1:] = [(far, replace(one, covariance=Covariance(v))) for far, one in nearest[1:]]
        if np.abs(eta - m).max() > 1e12 * np.sqrt(prior.variance.max()):
            break
        if in_x > last:  # swinging: hold on more firmly
            sites.slack = max(0.8 * sites.slack, 2.5)
        last = in_x if wanted > noise / 4 else np.inf
        noise = max(wanted, noise / 4)
        if learn_prior and in_x < 10 and in_y < y @ y:  # wild messages would teach it nonsense
            prior = prior.learned(r, pi, noise, design.live, rows.widest if rows else np.inf)
    return replace(average([one for far, one in nearest if far <= 4 * nearest[0][0]]), sweeps=sweep)


class _Sites:
    """The Gaussians exp(-γx²/2 + hx) that stand in for the priors, and the belief (m, d)."""

    def __init__(self, prior: GroupedPrior, slack: float) -> None:
        self.slack = slack  # the cap on a belief's variance times the square of the pull on it
        self.gamma = 1 / prior.variance
        self.h = prior.mean / prior.variance
        self.m = prior.mean.copy()
        self.d = prior.variance.copy()
        self.kappa = np.full(len(self.m), 0.5)  # γ stays above -κπ
        self.cavity = Message(prior.mean, 1e-10 / prior.variance)

    def sweep(
        self,
        P: Array,
        y: Array,
        noise: float,
        prior: GroupedPrior,
        size: int,
        rng: np.random.Generator,
    ) -> tuple[Covariance, float]:
        """Update every site once. Returns the covariance, and its inverse's log-determinant."""
        w = self._working_set(prior, size)
        reduced = Reduced(P, y, noise, self.gamma, self.h, w)
        C, least = self._restart(reduced, prior)
        for block in np.array_split(rng.permutation(size), size // np.clip(size // 12, 1, 64)):
            self._update(C, w, block, least, prior)
        C, log_det = self._refresh(reduced)
        r, pi = np.empty((2, len(self.m)))
        r[w], pi[w] = self._cavity(w)
        if len(rest := reduced.rest):
            q, pull = reduced.of_the_rest(C, self.m[w])
            D = reduced.D[rest]
            centre = reduced.centre[rest]
            explained = np.clip(q * D, 1e-30, 1 - 1e-9)
            self.m[rest] = centre + D * pull
            self.d[rest] = D * (1 - explained)
            r[rest] = centre + D * pull / explained
            pi[rest] = explained / self.d[rest]
        self.cavity = Message(r, pi)
        return reduced.covariance(C), log_det + reduced.log_det

    def _working_set(self, prior: GroupedPrior, size: int) -> Array:
        """The coordinates that matter most. The rest barely interact, and are updated at once."""
        if size == len(self.m):
            return np.arange(size)
        r, pi = self.cavity
        _, eta, v = prior.tilted(r, pi)
        order = np.argsort(-pi * (np.maximum(v, self.d) + (eta - self.m) ** 2))
        rest = order[size:]
        mean, variance = self._damped(rest, eta[rest], v[rest])
        self.gamma[rest] = np.maximum(1 / variance - pi[rest], pi[rest] / 10)
        self.h[rest] = self.gamma[rest] * mean + pi[rest] * (mean - r[rest])
        return np.sort(order[:size])

    def _damped(self, j: Array, eta: Array, v: Array) -> tuple[Array, Array]:
        """Part of the way to (η, v). A long jump is taken whole: halfway lies nothing likely."""
        gap = self.m[j] - eta
        keep = _KEEP / (1 + gap**2 / (4 * self.d[j]))
        return eta + keep * gap, v + keep * (self.d[j] - v)

    def _cavity(self, j: Array) -> Message:
        pi = np.maximum(1 / self.d[j] - self.gamma[j], 1e-10 / self.d[j])
        return Message(self.m[j] + (self.gamma[j] * self.m[j] - self.h[j]) / pi, pi)

    def _refresh(self, reduced: Reduced) -> tuple[Array, float]:
        w = reduced.working
        C, log_det = inverse(reduced.J, self.gamma[w])
        self.m[w] = reduced.mean(C, self.gamma[w], self.h[w], self.m[w])
        self.d[w] = C.diagonal()
        return C, log_det

    def _restart(self, reduced: Reduced, prior: GroupedPrior) -> tuple[Array, Array]:
        """The covariance, and a floor for the cavities: 0.3 of what they are with no γ below 0.

        Negative precisions are halved until the floor holds, and in the end given up.
        """
        w = reduced.working
        clipped = np.maximum(self.gamma[w], 1e-6 / prior.variance[w])
        d = inverse(reduced.J, clipped)[0].diagonal()
        least = 0.3 * (1 / d - clipped) - 1e-9 / d
        for share in (0.5, 0.5, 1):
            with suppress(linalg.LinAlgError):
                C, _ = self._refresh(reduced)
                if (1 / self.d[w] - self.gamma[w] >= least).all():
                    return C, least
            change = share * (clipped - self.gamma[w])
            self.gamma[w] += change
            self.h[w] += change * self.m[w]
        return self._refresh(reduced)[0], least

    def _update(self, C: Array, w: Array, block: Array, least: Array, prior: GroupedPrior) -> None:
        """Match the damped moments of one block, with γ as negative as the belief can bear."""
        j = w[block]
        r, pi = self._cavity(j)
        broad = 1 / prior.variance[j]
        mean, variance = self._damped(j, *prior.tilted(r, pi, j)[1:])
        # A site that holds against a strong pull must be stiff, or it lurches when the pull eases.
        variance /= np.maximum(1, variance * (pi * (mean - r)) ** 2 / self.slack)
        wanted = np.minimum(1 / variance - pi, np.maximum(1e6 * pi, broad))
        for share in (1, 0.5, 0):
            gamma = self.gamma.copy()
            lowest = -share * self.kappa[j] * pi if share else 0.03 * np.minimum(pi, broad)
            gamma[j] = np.maximum(wanted, lowest)
            change = gamma[j] - self.gamma[j]
            if proposal := revise(C, block, change):
                new, d = proposal
                if (1 / d - gamma[w] >= (least if share else -1e-9 / d)).all():
                    break
        else:
            return
        if share < 1:  # ask for less from now on, or the same refusal would recur for ever
            self.kappa[j[wanted < 0]] *= 0.7
        h = gamma[j] * mean + pi * (mean - r)
        self.m[w] += new @ (h - self.h[j] - change * self.m[j])
        self.gamma = gamma
        self.h[j] = h
        self.d[w] = d
        commit(C, block, change, new)
