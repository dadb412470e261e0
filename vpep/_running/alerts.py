"""Warn the user, at their own line of code, of assumptions that the data contradict."""

import sys
import warnings
from contextlib import suppress

from scipy import sparse

from .._inputs.drawn import is_drawn
from .._inputs.plausibility import implausible
from ..model import Problem
from ..record import ConvergenceWarning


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
