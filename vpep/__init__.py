"""Diagonal expectation propagation for y = Ax + w, where A is Gaussian with unequal variances.

The figures and sliders of the book live in ``vpep.plots`` and ``vpep.sliders``. They need
matplotlib and ipywidgets, so they are not imported here.
"""

from . import linear, priors, profiles, rules
from .baseline import amp
from .channel import Message
from .conditioning import condition_on_history
from .dyson import solve_dyson
from .ep import diagonal_ep
from .evolution import state_evolution
from .kernel import cavity_kernel
from .memory import decompose_memory
from .model import Model, Problem
from .process import gaussian_process
from .profiles import Profile
from .record import ConvergenceWarning, DivergenceError, Run
from .trials import Summary, repeat

__all__ = [
    "ConvergenceWarning",
    "DivergenceError",
    "Message",
    "Model",
    "Problem",
    "Profile",
    "Run",
    "Summary",
    "amp",
    "cavity_kernel",
    "condition_on_history",
    "decompose_memory",
    "diagonal_ep",
    "gaussian_process",
    "linear",
    "priors",
    "profiles",
    "repeat",
    "rules",
    "solve_dyson",
    "state_evolution",
]
