"""Where the code is running, for whatever shows itself differently there."""

import os
import sys


def writes_to_notebook() -> bool:
    """Whether stderr leads to a notebook, which paints it pink and keeps it."""
    return type(sys.stderr).__module__.startswith("ipykernel")


def for_published_page() -> bool:
    """Whether the output must work with no kernel, as ``VPEP_FRAMES=1`` says in the build."""
    return os.environ.get("VPEP_FRAMES") == "1"
