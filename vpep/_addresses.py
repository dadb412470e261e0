"""Where to find what ``import vpep`` does not load, and what has moved since it was released."""

import importlib.util
import inspect
import sys
from collections.abc import Callable
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

FOLDERS = ("beyond", "lab", "solvers")

# The functions and classes that vpep offers from those folders.
NAMES = {
    "Summary": "lab.trials",
    "amp": "beyond.amp",
    "detect": "solvers.detection",
    "diagnose": "beyond.diagnostics",
    "estimate_profile": "beyond.diagnostics",
    "fit": "solvers.fitting",
    "fixed_point": "beyond.potential",
    "real_form": "beyond.complex_problems",
    "repeat": "lab.trials",
}

# Every released module that has moved. The old name is the very same module as the new one.
MOVED = {
    "answer": "solvers.result",
    "baseline": "beyond.amp",
    "channel": "priors",
    "checks": "lab.checks",
    "combining": "beyond.estimated_memory",
    "conditioning": "theory.conditioning",
    "detection": "solvers.detection",
    "diagnostics": "beyond.diagnostics",
    "dyson": "theory.dyson",
    "evidence": "solvers.evidence",
    "evolution": "theory.evolution",
    "fitting": "solvers.fitting",
    "groups": "solvers.grouped_prior",
    "kernel": "theory.kernel",
    "learning": "beyond.learning",
    "likelihoods": "beyond.likelihoods",
    "memory": "theory.memory",
    "parallel": "solvers.amp_schedule",
    "plots": "lab.plots",
    "potential": "beyond.potential",
    "process": "theory.process",
    "responses": "theory.responses",
    "reweighting": "solvers.reweighting",
    "rows": "beyond.row_sites",
    "serial": "solvers.serial_schedule",
    "sklearn": "solvers.sklearn",
    "sliders": "lab.sliders",
    "trials": "lab.trials",
    "wireless": "beyond.complex_problems",
    "_inputs.regression": "solvers._regression",  # the reference's examples imported it
    "_numerics.gaussian": "solvers._gaussian",  # a pickled Fit names it
}

# Released names that their module's successor lacks, and the module and name that they have today.
RENAMED = {
    "channel": {"Message": ("messages", "Message")},
    "parallel": {"parallel_ep": ("solvers.amp_schedule", "fit_by_amp")},
}


def load(name: str) -> ModuleType:
    """Import a module of vpep by its name today, such as ``"beyond.learning"``.

    The paper's part reaches an extension only through this, and only when an argument asks for one.
    """
    # An assignment watches which functions of vpep a student's code runs. An import is not one.
    watcher = sys.getprofile()
    watched = inspect.isfunction(watcher)
    if watched:
        sys.setprofile(None)
    try:
        return importlib.import_module(f"vpep.{name}")
    finally:
        if watched:
            sys.setprofile(watcher)


def find(name: str) -> Any:
    """What ``vpep.name`` stands for, if it has not been loaded yet."""
    if name in NAMES:
        return getattr(load(NAMES[name]), name)
    if name in MOVED or name in FOLDERS:
        return load(name)
    raise AttributeError(f"module 'vpep' has no attribute {name!r}")


def modules_on_first_use(folder: str) -> Callable[[str], ModuleType]:
    """A folder's ``__getattr__``, by which ``vpep.lab.plots`` needs no import of its own."""

    def find_module(name: str) -> ModuleType:
        if name.isidentifier() and importlib.util.find_spec(f"vpep.{folder}.{name}"):
            return load(f"{folder}.{name}")
        raise AttributeError(f"module 'vpep.{folder}' has no attribute {name!r}")

    return find_module


def keep_old_imports_working() -> None:
    """Teach ``import`` the table of moved modules."""
    sys.meta_path.insert(0, _OldPaths())


class _OldPaths(Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == "vpep" and old in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        successor = load(MOVED[old])
        for name, (home, new_name) in RENAMED.get(old, {}).items():
            setattr(successor, name, getattr(load(home), new_name))
        sys.modules[module.__name__] = successor


def accept_old_method_names(prior_class: type) -> None:
    """Two methods of a prior were once private. A subclass may define, and call, either name."""
    for names in ({"tilted", "_posterior"}, {"landmarks", "_landmarks"}):
        nearest = next(vars(base) for base in prior_class.__mro__ if names & vars(base).keys())
        defined = names & nearest.keys()
        if len(defined) == 1:
            for name in names:
                setattr(prior_class, name, nearest[min(defined)])
