"""The door of ``diagonal_ep``: turn its arguments into the steps of an iteration.

A built-in step and a user's function get the same arguments and the same checks. Nothing here
asks which function it has, only what that function returns.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from .._addresses import load
from .._inputs.problems import as_problem, need_linear
from .._inputs.validate import choose
from ..linear import LinearBelief, dyson_step, exact_step
from ..messages import Cavity, Message
from ..model import Problem
from ..priors import Posterior, Prior
from ..rules import RULES, clip_range
from .alerts import warn_if_implausible, warn_if_noise_is_raised
from .guards import advice, as_cavity, as_damping, finite_message

Step = str | Callable[..., Any]


def _from(module: str, name: str) -> Callable[..., Any]:
    """A function whose module is loaded when it is first called."""
    return lambda *arguments: getattr(load(module), name)(*arguments)


_LINEAR_MODULES = {"exact": exact_step, "dyson": dyson_step}
_LEARNERS = {name: _from("beyond.learning", name) for name in ("noise", "prior", "both")}
_TREATMENTS = {
    "oracle": _from("theory.memory", "oracle"),
    "estimated": _from("beyond.estimated_memory", "estimated"),
}


class Steps:
    """The steps of one run, with the past beliefs that some of them need."""

    def __init__(
        self,
        problem: Problem,
        rule: Step,
        variances: Step,
        memory: Step | None,
        learn: Step | None,
        clip: tuple[float, float] | None,
        damping: float,
    ) -> None:
        self._rule = choose(rule, "rule", RULES)
        self._linear = choose(variances, "variances", _LINEAR_MODULES)
        self._treat = None if memory is None else choose(memory, "memory", _TREATMENTS)
        self._learner = None if learn is None else choose(learn, "learn", _LEARNERS)
        self._given_clip = clip
        self.clip = self._clip_for(as_problem(problem))
        self.damping = as_damping(damping)
        others = [f'rule="{name}"' for name in ("adaptive", "mmse") if name != rule]
        self.cure = advice(damping, " or ".join(others))
        self._beliefs: list[LinearBelief] = []
        self._block_sizes = None if problem.profile is None else problem.profile.column_sizes
        self._size = problem.shape[1]
        if memory is not None:
            need_linear(problem, "A memory treatment")
        warn_if_noise_is_raised(problem)
        if learn is None:
            warn_if_implausible(problem, learns_prior=False, learns_noise=False)
        if problem.likelihood is not None:
            with_sites = load("beyond._row_module").RowModule
            self._linear = with_sites(problem, self._linear, self._rule, self.damping)

    def linear_module(self, problem: Problem, message: Message) -> LinearBelief:
        """The linear module's belief, warm-started from its last."""
        previous = self._beliefs[-1] if self._beliefs else None
        self._beliefs.append(self._linear(problem, message, previous))
        return self._beliefs[-1]

    def cavity(self, problem: Problem, belief: LinearBelief) -> Cavity:
        """What the denoiser is to see."""
        cavity = belief.cavity if self._treat is None else self._treat(problem, self._beliefs)
        return as_cavity(self._checked(cavity), self._block_sizes)

    def learn(self, problem: Problem, belief: LinearBelief, cavity: Message) -> Problem:
        """The problem under the assumptions that are in force from here on."""
        if self._learner is None:
            return problem
        learned = as_problem(self._learner(problem, belief, cavity))
        if len(self._beliefs) == 1:  # its first answer shows what the learner revises
            learns_noise = learned.noise_variance != problem.noise_variance
            warn_if_implausible(problem, learned.prior is not problem.prior, learns_noise)
        self.clip = self._clip_for(learned)
        self._beliefs = _rescaled(self._beliefs, learned.working_noise, problem.working_noise)
        return learned

    def rule(self, prior: Prior, cavity: Cavity, posterior: Posterior) -> Message:
        """The prior module's reply."""
        return self._checked(self._rule(prior, cavity, posterior, self.clip))

    def _checked(self, message: Message) -> Message:
        return finite_message(message, len(self._beliefs) - 1, self._size, self.cure)

    def _clip_for(self, problem: Problem) -> tuple[float, float]:
        energy = problem.column_energy
        return clip_range(self._given_clip, problem.prior, energy, problem.working_noise)


def _rescaled(beliefs: Sequence[LinearBelief], new: float, old: float) -> list[LinearBelief]:
    """Later steps read a past belief through u/σ², which must survive a change of σ²."""
    return [replace(belief, residual=belief.residual * new / old) for belief in beliefs]
