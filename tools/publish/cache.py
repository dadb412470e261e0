"""The executed notebooks from which the site, the slides and the PDF are made."""

import hashlib
import os
import shutil
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import nbformat
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn

from .costs import Cost

LIBRARIES = ("numpy", "scipy", "matplotlib", "pillow", "PyWavelets", "scikit-learn", "ipywidgets")
_THE_BOOKS_OWN = {"VPEP_SEED": "0", "VPEP_EFFORT": "1"}


def _settings() -> dict[str, str]:
    return {name: os.environ.get(name) or usual for name, usual in _THE_BOOKS_OWN.items()}


def fingerprint(root: Path) -> str:
    """A digest of everything but its own code that a notebook's outputs depend on."""
    versions = [version(name) for name in LIBRARIES]
    digest = hashlib.sha256(repr([_settings(), versions]).encode())
    for path in sorted((root / "vpep").rglob("*.*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(root).as_posix().encode())
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class Cache:
    """The outputs for the present package, libraries, seed and effort."""

    def __init__(self, root: Path) -> None:
        # Trying another seed or effort does not cost the book its own outputs.
        shelf = "cache" if _settings() == _THE_BOOKS_OWN else "cache-trial"
        self.folder = root / "_build" / shelf / fingerprint(root)

    def drop_outdated(self) -> None:
        """Delete the outputs that these replace."""
        for old in self.folder.parent.glob("*"):
            if old != self.folder:
                shutil.rmtree(old, ignore_errors=True)

    def cost(self, path: Path) -> Cost | None:
        """What it cost to run the notebook at `path`, or None if its code has no outputs here."""
        try:
            record = get_cache(self.folder).match_cache_notebook(nbformat.read(path, 4))
            return Cost(**record.data)
        except (KeyError, TypeError):  # the second if Sphinx ran it, which checks less than nbval
            return None

    def store(self, path: Path, executed: nbformat.NotebookNode, cost: Cost) -> None:
        """Keep a notebook's outputs, in place of any earlier ones of the same code."""
        bundle = CacheBundleIn(executed, str(path), data=asdict(cost))
        get_cache(self.folder).cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
