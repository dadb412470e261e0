"""``fit`` and ``detect``: answers for your own data, with nothing to tune."""

from .._addresses import modules_on_first_use

__getattr__ = modules_on_first_use("solvers")
