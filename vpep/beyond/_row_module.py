"""How ``diagonal_ep`` runs under a likelihood, with the paper's loop unchanged (chapter 19)."""

from collections.abc import Callable

import numpy as np

from .._numerics.arrays import Array
from .._numerics.matrix import times
from .._running.guards import as_cavity, finite_message
from ..linear import LinearBelief
from ..messages import Message, damp
from ..model import Problem
from ..priors import Posterior
from ..record import Estimates
from .row_sites import first_cavity, reply, score_and_curvature

_CLEARLY_WORSE = 4  # in log-probability of y


class RowModule:
    """A linear module that first renews the rows' sites, and then solves the regression on them."""

    def __init__(
        self,
        problem: Problem,
        linear: Callable[..., LinearBelief],
        rule: Callable[..., Message],
        damping: float,
    ) -> None:
        self.linear = linear
        self.damping = damping
        self.pooled = _shares_a_variance(rule, problem)
        self.sites = reply(problem, first_cavity(problem), self.pooled)

    def __call__(
        self, problem: Problem, message: Message, previous: LinearBelief | None
    ) -> LinearBelief:
        if previous is not None:
            renewed = reply(problem, previous.row_cavity, self.pooled)
            self.sites = damp(renewed, self.sites, self.damping)
        return self.linear(problem.with_sites(self.sites), message, previous)


def _shares_a_variance(rule: Callable[..., Message], problem: Problem) -> bool:
    """Ask the rule: do neighbours with equal cavities and unequal variances get one precision?"""
    N = max(problem.shape[1], 2)
    prior = problem.prior
    mean = np.full(N, float(prior.mean))
    cavity = as_cavity(Message(mean, np.full(N, 1 / prior.variance)), None)
    posterior = Posterior(mean, prior.variance * np.resize([0.2, 0.4], N))
    clip = 1e-2 / prior.variance, 1e2 / prior.variance  # which none of these replies reaches
    answer = rule(prior, cavity, posterior, clip)
    gamma = finite_message(answer, 0, N, "check the rule").precision
    return bool(np.mean(np.isclose(gamma[1:], gamma[:-1], atol=0)) > 0.5)


def misfit(result: Estimates) -> tuple[bool, float]:
    """Whether the prior's mean explains y better, and the squared scores over the curvatures."""
    problem = result.problem
    M, N = problem.shape
    energy = problem.column_energy

    def judge(x: Array, variance: float) -> tuple[Array, Array, Array]:
        total = np.full(M, problem.working_noise + variance)
        return score_and_curvature(problem.likelihood, problem.y, times(problem.A, x), total)

    broad = energy.sum() / M * problem.prior.variance
    fitted = judge(result.estimate, broad)[0].sum()
    blind = judge(np.full(N, float(problem.prior.mean)), broad)[0].sum()
    _, score, curvature = judge(result.estimate, energy @ result.variance / M)
    return fitted < blind - _CLEARLY_WORSE, score @ score / (np.abs(curvature).sum() + 1e-300)
