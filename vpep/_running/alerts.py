"""Warn the user, at their own line of code, of a result that should not be trusted."""

import sys
import warnings
from contextlib import suppress

import numpy as np
from scipy import sparse

from .._inputs.drawn import is_drawn
from .._inputs.plausibility import implausible
from .._numerics.arrays import Array
from ..model import Model, Problem
from ..record import ConvergenceWarning, Run

_HARMLESS = 1e-4  # the share of Var X that the floor on the noise may add to an error unannounced
_FEW_MODES = 15  # singular values of A; the kernel is an average over them
_SMALL = 100  # rows; a smaller matrix is judged as if it had this many
_FEW_ROWS = 10  # but the bar is then lowered to one mode for this many rows
_DRIFT = 2  # times the claimed variance; sampling error alone stays far below this


def warn(text: str) -> None:
    """Issue a ``ConvergenceWarning`` at the nearest caller that is outside the package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("vpep."):
        frame = frame.f_back
        level += 1
    warnings.warn(text, ConvergenceWarning, stacklevel=level)


def warn_if_implausible(problem: Problem, learns_prior: bool, learns_noise: bool) -> None:
    """Warn if y contradicts those assumptions that the run will not revise."""
    if is_drawn(problem):
        return
    if not problem.column_energy.any():  # nothing is measured, so the answer is the prior anyway
        return
    if problem.likelihood is not None:  # y is not in the units of Ax; the run's end is checked
        return
    prior = None if learns_prior else problem.prior
    noise = None if learns_noise else problem.noise_variance
    with suppress(NotImplementedError):  # from a user's prior that cannot be sampled
        if fault := implausible(problem.A, problem.y, prior, noise):
            warn(f"The data contradict the model: {fault}.")


def warn_if_profile_is_wrong(problem: Problem) -> None:
    """Warn if A clearly does not have the profile from which its variances are to be predicted."""
    if not problem.profile_fault:
        return
    cure = 'use variances="exact"'
    if sparse.issparse(problem.A):  # which is often too large for that
        cure = "sort A's rows and columns by their energy and call estimate_profile with blocks"
    warn(f"The profile contradicts A: {problem.profile_fault}. Correct the profile, or {cure}.")


def warn_if_noise_is_raised(subject: Model | Problem) -> None:
    """Warn if the floor on the noise, which follows the strong columns, drowns the weak ones."""
    if subject.working_noise <= 2 * subject.noise_variance or subject.likelihood is not None:
        return
    if isinstance(subject, Model):
        energy = subject.profile.column_strength
    else:
        energy = subject.column_energy
    weakest = energy[energy > 0].min(initial=np.inf)
    if subject.working_noise > _HARMLESS * weakest * subject.prior.variance:
        warn(
            f"The noise variance {subject.noise_variance:g} is lost in the rounding of the "
            f"strongest columns, and is taken to be {subject.working_noise:.3g}. That drowns the "
            "weakest columns; narrow the range of A's entries, or solve its parts separately."
        )


def warn_if_kernel_is_erratic(run: Run) -> None:
    """Warn if the residuals lie in the few weakest directions of a nearly square A."""
    M = run.problem.shape[0]
    share = 1 - np.sum((run.cavity_precision * run.linear_variance) ** 2, axis=1) / M
    erratic = np.flatnonzero(share * max(M, _SMALL) < min(_FEW_MODES, M / _FEW_ROWS))
    if erratic.size:
        warn(
            f"At iteration {erratic[0]} the kernel can be off by orders of magnitude: A is nearly "
            "square and the noise is faint, so the residual hangs on a few singular values. "
            "Raise noise_variance, or move M away from N."
        )


def warn_if_samples_drifted(model: Model, gamma: Array, pi: Array, h: Array) -> None:
    """Under the ``mmse`` rule a sampled cavity error must have the variance 1/π that it claims."""
    replies = 1 / np.maximum(model.prior.mmse(pi[:-1]), 1e-300) - pi[:-1]
    if not np.allclose(gamma[1:, :, :2], replies[..., None], rtol=1e-4, atol=0):
        return
    drifted = np.flatnonzero((np.mean(h**2, axis=2) * pi).max(axis=1) > _DRIFT)
    if drifted.size:
        warn(
            f"From iteration {drifted[0]} the prediction is wrong: the sampling error of the "
            "reaction term has fed on itself. Under this rule the true term is zero, so pass "
            "reaction=False, or raise samples."
        )
