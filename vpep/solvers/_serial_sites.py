"""One sweep of the serial schedule: renew every site, and keep the belief sound (chapter 17).

A site's precision γ may be negative, which keeps the error bars honest, and needs safeguards.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._numerics.arrays import Array
from ..messages import Message
from ._gaussian import Covariance, Reduced, commit, inverse, revise
from ._site_algebra import divide_out, match_mean
from .grouped_prior import GroupedPrior

# The cost of a sweep. Only a working set of coordinates has its covariance stored.
_ALL_COLUMNS = 600  # up to so many columns are all in it,
_ALL_PER_ROW = 2  # and so are up to this many for each row
_WORKING_SET = 400  # otherwise it has this many, or one for each row if that is more
_FEWEST_BLOCKS = 12  # a block is updated at once, so it must be a small part of the set
_WIDEST_BLOCK = 64  # roughly; wide blocks make the products fast

# Damping. These values were tuned on simulations.
_KEEP = 0.4  # the share of the old moments in the new
_LONG_JUMP = 2  # standard deviations, at which that share is halved
_SLACK = 10  # the first cap on a belief's variance times the square of the pull on it
_SLACK_IF_PARTIAL = 4  # the same, if some coordinates are outside the working set
_TIGHTEN = 0.8  # multiplies the cap whenever the run swings,
_LEAST_SLACK = 2.5  # down to this

# The range of γ. These values were tuned on simulations too.
_KAPPA = 0.5  # γ starts out above -κπ
_BACK_OFF = 0.7  # multiplies a site's κ whenever its update is refused
_TRIES = (1, 0.5, 0)  # the shares of -κπ that an update tries as its floor, in turn
_SAFE_GAMMA = 0.03  # the last try's floor, as a share of π or of the prior's precision if less
_CAVITY_KEPT = 0.3  # the share of a cavity's precision that negative sites must leave to it
_RETREATS = (0.5, 0.5, 1)  # the steps by which they move towards zero, until they do leave it
_REST_RATIO = 10  # outside the working set γ must be positive, and π/γ is at most this

# Guards against rounding.
_FAINT = 1e-10  # the least π, as a share of the belief's precision
_NEARLY_FLAT = 1e-6  # stands in for γ = 0, as a share of the prior's precision
_STIFFEST = 1e6  # the most γ/π, since π is found again as the difference 1/d - γ
_ROUNDING = 1e-9  # the error allowed in that difference, as a share of 1/d
_EXPLAINED = (1e-30, 1 - 1e-9)  # keeps a share of the variance off 0 and 1


class Belief(NamedTuple):
    """The linear module's Gaussian after a sweep."""

    mean: Array
    variance: Array
    cavity: Message
    covariance: Covariance
    log_det: float  # of the covariance's inverse


class Sites:
    """The Gaussians exp(-γx²/2 + hx) that stand in for the priors, and the belief (m, d)."""

    def __init__(self, prior: GroupedPrior, rows: int) -> None:
        N = len(prior.mean)
        self.size = _working_size(rows, N)
        self.slack: float = _SLACK if self.size == N else _SLACK_IF_PARTIAL
        self.kappa = np.full(N, _KAPPA)
        self.gamma = 1 / prior.variance
        self.h = prior.mean / prior.variance
        self.m = prior.mean.copy()
        self.d = prior.variance.copy()
        self.cavity = Message(prior.mean, _FAINT / prior.variance)

    def sweep(
        self, P: Array, y: Array, noise: float, prior: GroupedPrior, rng: np.random.Generator
    ) -> Belief:
        """Update every site once."""
        working = self._choose_working_set(prior)
        reduced = Reduced(P, y, noise, self.gamma, self.h, working)
        C, least = self._restart(reduced, prior)
        width = np.clip(self.size // _FEWEST_BLOCKS, 1, _WIDEST_BLOCK)
        for block in np.array_split(rng.permutation(self.size), self.size // width):
            self._update(C, working, block, least, prior)
        C, log_det = self._refresh(reduced)  # the updates have gathered rounding

        r = np.empty(len(self.m))
        pi = np.empty(len(self.m))
        r[working], pi[working] = self._cavity(working)
        if len(reduced.rest):
            r[reduced.rest], pi[reduced.rest] = self._refresh_the_rest(reduced, C)
        self.cavity = Message(r, pi)
        log_det += reduced.log_det
        return Belief(self.m.copy(), self.d.copy(), self.cavity, reduced.covariance(C), log_det)

    def stiffen(self) -> None:
        """Hold on more firmly, because the run is swinging."""
        self.slack = max(_TIGHTEN * self.slack, _LEAST_SLACK)

    def _choose_working_set(self, prior: GroupedPrior) -> Array:
        """The coordinates that matter most. The rest barely interact, and are updated here."""
        if self.size == len(self.m):
            return np.arange(self.size)
        r, pi = self.cavity
        _, eta, v = prior.tilted(r, pi)
        importance = pi * (np.maximum(v, self.d) + (eta - self.m) ** 2)
        order = np.argsort(-importance)
        rest = order[self.size :]
        mean, variance = self._damped(rest, eta[rest], v[rest])
        self.gamma[rest] = np.maximum(1 / variance - pi[rest], pi[rest] / _REST_RATIO)
        self.h[rest] = match_mean(Message(r[rest], pi[rest]), self.gamma[rest], mean)
        return np.sort(order[: self.size])

    def _damped(self, j: Array, eta: Array, v: Array) -> tuple[Array, Array]:
        """Part of the way to (η, v). A long jump is taken whole: halfway lies nothing likely."""
        gap = self.m[j] - eta
        keep = _KEEP / (1 + gap**2 / (_LONG_JUMP**2 * self.d[j]))
        return eta + keep * gap, v + keep * (self.d[j] - v)

    def _cavity(self, j: Array) -> Message:
        d = self.d[j]
        cavity, _ = divide_out(self.m[j], d, self.gamma[j], self.h[j], least=_FAINT / d)
        return cavity

    def _refresh(self, reduced: Reduced) -> tuple[Array, float]:
        """Compute the working set's belief afresh. Returns its covariance C, and log det C⁻¹."""
        w = reduced.working
        C, log_det = inverse(reduced.J, self.gamma[w])
        self.m[w] = reduced.mean(C, self.gamma[w], self.h[w], self.m[w])
        self.d[w] = C.diagonal()
        return C, log_det

    def _refresh_the_rest(self, reduced: Reduced, C: Array) -> Message:
        """Compute the belief outside the working set. Returns the cavities there."""
        rest = reduced.rest
        q, pull = reduced.of_the_rest(C, self.m[reduced.working])
        D = reduced.D[rest]
        centre = reduced.centre[rest]
        explained = np.clip(q * D, *_EXPLAINED)
        self.m[rest] = centre + D * pull
        self.d[rest] = D * (1 - explained)
        return Message(centre + D * pull / explained, explained / self.d[rest])

    def _restart(self, reduced: Reduced, prior: GroupedPrior) -> tuple[Array, Array]:
        """The covariance, and a floor for each π: a share of what it is with no γ below 0.

        Negative precisions are halved until the floor holds, and in the end given up.
        """
        w = reduced.working
        clipped = np.maximum(self.gamma[w], _NEARLY_FLAT / prior.variance[w])
        d = inverse(reduced.J, clipped)[0].diagonal()
        least = _CAVITY_KEPT * (1 / d - clipped) - _ROUNDING / d
        for share in _RETREATS:
            with suppress(linalg.LinAlgError):
                C, _ = self._refresh(reduced)
                if (1 / self.d[w] - self.gamma[w] >= least).all():
                    return C, least
            change = share * (clipped - self.gamma[w])
            self.gamma[w] += change
            self.h[w] += change * self.m[w]
        C, _ = self._refresh(reduced)
        return C, least

    def _update(self, C: Array, w: Array, block: Array, least: Array, prior: GroupedPrior) -> None:
        """Match the damped moments of one block, with γ as negative as the belief can bear."""
        j = w[block]
        cavity = self._cavity(j)
        mean, wanted = self._target(j, cavity, prior)
        for share in _TRIES:
            gamma = self.gamma.copy()
            gamma[j] = np.maximum(wanted, self._lowest(j, cavity.precision, prior, share))
            change = gamma[j] - self.gamma[j]
            proposal = revise(C, block, change)
            if proposal is None:
                continue
            columns, d = proposal
            floor = least if share > 0 else -_ROUNDING / d
            if not (1 / d - gamma[w] >= floor).all():
                continue

            if share < 1:  # ask for less from now on, or the same refusal would recur for ever
                self.kappa[j[wanted < 0]] *= _BACK_OFF
            h = match_mean(cavity, gamma[j], mean)
            self.m[w] += columns @ (h - self.h[j] - change * self.m[j])
            self.d[w] = d
            self.gamma = gamma
            self.h[j] = h
            commit(C, block, change, columns)
            return

    def _target(self, j: Array, cavity: Message, prior: GroupedPrior) -> tuple[Array, Array]:
        """The mean that these coordinates should have, and the γ that they ask for."""
        r, pi = cavity
        _, eta, v = prior.tilted(r, pi, j)
        mean, variance = self._damped(j, eta, v)
        # A site that holds against a strong pull must be stiff, or it lurches when the pull eases.
        pull = pi * (mean - r)
        variance /= np.maximum(1, variance * pull**2 / self.slack)
        highest = np.maximum(_STIFFEST * pi, 1 / prior.variance[j])
        return mean, np.minimum(1 / variance - pi, highest)

    def _lowest(self, j: Array, pi: Array, prior: GroupedPrior, share: float) -> Array:
        """The floor for γ in one of the tries. In the last, it is positive."""
        if share > 0:
            return -share * self.kappa[j] * pi
        return _SAFE_GAMMA * np.minimum(pi, 1 / prior.variance[j])


def _working_size(M: int, N: int) -> int:
    if N <= max(_ALL_COLUMNS, _ALL_PER_ROW * M):
        return N
    return max(_WORKING_SET, M)
