"""The parts of ``python -m tools.grade``."""
