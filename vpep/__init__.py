"""Diagonal expectation propagation for y = Ax + w, where A is Gaussian with unequal variances.

The modules at this level pose the problem and run the paper's recursion, and ``vpep.theory``
predicts it. That is the paper, and a reader can stop there. The other three folders are loaded
when they are first used: ``vpep.beyond`` has what the book adds to the paper, ``vpep.solvers`` has
``fit`` and ``detect`` for your own data, and ``vpep.lab`` has what the notebooks experiment with.
"""

from typing import TYPE_CHECKING, Any

from . import _addresses, linear, priors, profiles, rules
from .ep import diagonal_ep
from .messages import Message
from .model import Model, Problem
from .profiles import Profile
from .record import ConvergenceWarning, DivergenceError, Run
from .theory import memory
from .theory.conditioning import admissibility, condition_on_history
from .theory.dyson import solve_dyson
from .theory.evolution import state_evolution
from .theory.kernel import cavity_kernel, schur_decomposition
from .theory.memory import decompose_memory
from .theory.process import gaussian_process
from .theory.responses import spectral_density, two_resolvent_response

if TYPE_CHECKING:  # what __getattr__ finds, for editors and type checkers
    from .beyond import estimated_memory as combining
    from .beyond import learning, likelihoods
    from .beyond import row_sites as rows
    from .beyond.amp import amp
    from .beyond.complex_problems import real_form
    from .beyond.diagnostics import diagnose, estimate_profile
    from .beyond.potential import fixed_point
    from .lab import plots as plots
    from .lab.trials import Summary, repeat
    from .solvers.detection import detect
    from .solvers.fitting import fit

__all__ = [
    "ConvergenceWarning",
    "DivergenceError",
    "Message",
    "Model",
    "Problem",
    "Profile",
    "Run",
    "Summary",
    "admissibility",
    "amp",
    "cavity_kernel",
    "combining",
    "condition_on_history",
    "decompose_memory",
    "detect",
    "diagnose",
    "diagonal_ep",
    "estimate_profile",
    "fit",
    "fixed_point",
    "gaussian_process",
    "learning",
    "likelihoods",
    "linear",
    "memory",
    "priors",
    "profiles",
    "real_form",
    "repeat",
    "rows",
    "rules",
    "schur_decomposition",
    "solve_dyson",
    "spectral_density",
    "state_evolution",
    "two_resolvent_response",
]

_addresses.keep_old_imports_working()


def __getattr__(name: str) -> Any:
    globals()[name] = _addresses.find(name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
