"""What the notebooks experiment with: repeated trials, checks, figures and sliders."""

from .._addresses import modules_on_first_use

__getattr__ = modules_on_first_use("lab")
