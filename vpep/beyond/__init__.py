"""What the book adds to the paper: chapters 11 to 19, and AMP to compare with."""

from .._addresses import modules_on_first_use

__getattr__ = modules_on_first_use("beyond")
