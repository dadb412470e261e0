"""The parts of ``python -m tools.course.grade``."""
