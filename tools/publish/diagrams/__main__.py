"""Redraw the diagrams, and name those that changed."""

from . import write

for path in write():
    print(f"Drew {path.name}")
