"""The paper's recursion: diagonal expectation propagation (chapter 3)."""

from collections.abc import Callable

from ._running.recorder import Recorder
from ._running.steps import Steps
from .linear import LinearBelief
from .messages import Message, damp
from .model import Problem
from .record import Run
from .rules import first_message


def diagonal_ep(
    problem: Problem,
    iterations: int = 20,
    *,
    rule: str | Callable[..., Message] = "adaptive",
    variances: str | Callable[..., LinearBelief] = "exact",
    memory: str | Callable[..., Message] | None = None,
    learn: str | Callable[..., Problem] | None = None,
    clip: tuple[float, float] | None = None,
    damping: float = 0.0,
    tolerance: float | None = None,
) -> Run:
    r"""Estimate x by passing Gaussian messages between the measurements and the prior.

    .. math::
        (r_B, \gamma) \xrightarrow{\text{linear module}} (r_A, \pi)
        \xrightarrow{\text{denoiser}} (\eta, v) \xrightarrow{\text{rule}} (r_B, \gamma)

    Parameters
    ----------
    problem : Problem
        The data and the assumptions. For those with a likelihood, see :mod:`vpep.beyond.row_sites`.
    iterations : int
        How many iterations to run, at most.
    rule : {"adaptive", "average", "literal", "mmse"} or function
        How the prior module sets its reply; see :mod:`vpep.rules`. ``"average"`` averages within
        the column blocks of the problem's profile, or over all columns if it has none.
    variances : {"exact", "dyson"} or function
        The linear module; see :mod:`vpep.linear`. ``"dyson"`` needs the problem's profile.
    memory : {"oracle", "estimated"} or function, optional
        A treatment of the cavity before it is denoised; see :mod:`vpep.theory.memory` and
        :mod:`vpep.beyond.estimated_memory`. Both need the profile, and ``"oracle"`` needs x.
    learn : {"noise", "prior", "both"} or function, optional
        What to re-estimate at each iteration, starting from the problem's assumptions; see
        :mod:`vpep.beyond.learning`. The result is in ``run.problem``.
    clip : (float, float), optional
        The range allowed to γ. By default it runs from 0.01/Var X to 10⁴ times the largest
        precision that the prior and one column together can give, so it follows the units.
    damping : float
        The share of the old message kept in the new one, from 0 up to but not including 1.
    tolerance : float, optional
        Stop once the estimate moves by less than this, in root mean square, as a share of the
        prior's standard deviation.

    Returns
    -------
    Run
        The estimate, its variance, and every message on the way.

    Warns
    -----
    ConvergenceWarning
        If y is far too large, too small or too far off centre for the prior and the noise; or if
        the run diverged, is oscillating, or did not meet ``tolerance``.

    Examples
    --------
    >>> import numpy as np
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((150, 200)), vpep.priors.binary(), 0.01)
    >>> problem = model.sample(rng=0)
    >>> run = diagonal_ep(problem, iterations=10)
    >>> bool(np.all(np.sign(run.estimate) == problem.x))
    True
    """
    steps = Steps(problem, rule, variances, memory, learn, clip, damping)  # checks the arguments
    record = Recorder(problem, steps, iterations, tolerance)

    message = first_message(problem.prior, problem.shape[1], steps.clip)  # (r_B, γ)
    while not record.finished:
        belief = steps.linear_module(problem, message)  # x̂_A and d; by default, exact_step
        cavity = steps.cavity(problem, belief)  # (r_A, π); by default, belief.cavity
        problem = steps.learn(problem, belief, cavity)  # by default, nothing changes
        posterior = problem.prior.denoise(*cavity)  # η and v
        reply = steps.rule(problem.prior, cavity, posterior)  # the next (r_B, γ)
        record.add(problem, message, belief, cavity, posterior, reply)
        message = damp(reply, message, steps.damping)
    return record.run()
