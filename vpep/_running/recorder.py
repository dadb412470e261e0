"""Write down a run of ``diagonal_ep`` as it goes, and say when it is over."""

from typing import Any

import numpy as np

from .._inputs.validate import as_tolerance
from ..linear import LinearBelief
from ..messages import Message
from ..model import Problem
from ..priors import Posterior
from ..record import Run
from .alerts import warn
from .guards import as_iterations
from .steps import Steps
from .verdicts import oscillation, warn_if_unsound

_RECHECK = 1000  # iterations between two checks that the record still fits in memory


class Recorder:
    """The iterations so far, under the names that :class:`vpep.Run` gives them."""

    def __init__(
        self, problem: Problem, steps: Steps, iterations: int, tolerance: float | None
    ) -> None:
        self._problem = problem
        self._steps = steps
        self._tolerance = as_tolerance(tolerance)
        self._iterations = as_iterations(iterations, problem, tolerance is not None)
        self._entries: list[dict[str, Any]] = []
        self._replies: list[Message] = []
        self._converged = False

    @property
    def finished(self) -> bool:
        """Whether the run has met its tolerance, or has had all its iterations."""
        return self._converged or len(self._entries) == self._iterations

    def add(
        self,
        problem: Problem,
        message: Message,
        belief: LinearBelief,
        cavity: Message,
        posterior: Posterior,
        reply: Message,
    ) -> None:
        """Enter one iteration, which ended with the assumptions in ``problem``."""
        low, high = self._steps.clip
        entry = {
            "message_mean": message.mean,
            "message_precision": message.precision,
            "linear_mean": belief.mean,
            "linear_variance": belief.variance,
            "residual": belief.residual,
            "noise_variance": self._problem.working_noise,  # the one that it began with
            "cavity_mean": belief.cavity[0],
            "cavity_precision": belief.cavity[1],
            "denoiser_input": cavity.mean,
            "denoiser_precision": cavity.precision,
            "denoised_mean": posterior[0],
            "denoised_variance": posterior[1],
            "clipped_share": np.mean((reply.precision <= low) | (reply.precision >= high)),
        }
        if self._tolerance is not None and self._entries:
            change = np.mean((posterior[0] - self._entries[-1]["denoised_mean"]) ** 2)
            self._converged = bool(change <= self._tolerance**2 * problem.prior.variance)
        self._entries.append(entry)
        if len(self._entries) % _RECHECK == 0:  # a run that may stop early was not refused
            as_iterations(len(self._entries), problem)
        self._replies.append(reply)
        self._problem = problem

    def run(self) -> Run:
        """The whole record, after a warning if it should not be trusted."""
        names = self._entries[0]
        columns = {name: np.array([entry[name] for entry in self._entries]) for name in names}
        run = Run(self._problem, **columns, clip=self._steps.clip, converged=self._converged)
        cure = self._steps.cure
        warn_if_unsound(run, cure, oscillation(run, self._replies))
        if self._tolerance is not None and not self._converged:
            warn(
                f"The estimate was still moving after {run.iterations} iterations; "
                f"allow more, or {cure}."
            )
        return run
