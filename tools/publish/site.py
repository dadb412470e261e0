"""Render the pages with Jupyter Book, from notebooks that have already run."""

import gc
import os
import re
import shutil
import subprocess
from pathlib import Path

import yaml

from tools import ROOT
from tools.publish.colab.addresses import COLAB

# Sphinx keeps millions of small objects, and at Python's own threshold of 700 it spends a third
# of its time searching them for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def repository(root: Path) -> str | None:
    """The address on GitHub: VPEP_REPOSITORY, else GITHUB_REPOSITORY, else the remote "origin"."""
    host = r"(?:(?:https?://|ssh://)?(?:[^@/]+@)?github\.com[:/])"
    name = r"([\w-]+/[\w.-]+?)(?:\.git)?/?"
    for variable in ("VPEP_REPOSITORY", "GITHUB_REPOSITORY"):
        if given := os.environ.get(variable):
            if not (match := re.fullmatch(f"{host}?{name}", given)):
                raise SystemExit(f"{variable} must be OWNER/NAME or an address on github.com")
            return f"https://github.com/{match[1]}"
    if not shutil.which("git"):
        return None
    command = ["git", "config", "--get", "remote.origin.url"]
    remote = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout.strip()
    match = re.fullmatch(host + name, remote)
    return f"https://github.com/{match[1]}" if match else None


def configure(root: Path, cache: Path, pdf: bool = False) -> Path:
    """Write ``_config.yml`` out again with what is known only at build time."""
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["cache"] = str(cache)
    config["sphinx"]["config"]["vpep_pdf"] = pdf
    extensions = config["sphinx"]["local_extensions"]
    extensions.update({name: str(ROOT / folder) for name, folder in extensions.items()})
    if address := repository(root):
        config["repository"]["url"] = address
        config["launch_buttons"].update(binderhub_url="https://mybinder.org", colab_url=COLAB)
        config.setdefault("html", {}).update(use_repository_button=True, use_issues_button=True)
    else:
        print("No launch buttons: set VPEP_REPOSITORY=OWNER/NAME, or add a GitHub remote.")
    path = root / "_build" / "config.yml"
    path.write_text(yaml.safe_dump(config), encoding="utf-8")
    return path


def render(root: Path, config: Path) -> Path:
    """Write the site, and return its folder. Any warning is an error.

    Sphinx gets one process. With more, sphinx-proof fails and a label used twice can go unnoticed.
    """
    from jupyter_book.sphinx import build_sphinx  # slow to import, and only this needs it

    # Sphinx cannot tell that an output or a docstring has changed, so every page is rendered anew.
    for folder in ("html", ".doctrees", "jupyter_execute"):
        shutil.rmtree(root / "_build" / folder, ignore_errors=True)
    site = root / "_build" / "html"
    gc.freeze()  # the modules imported so far are not worth searching
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    fault = build_sphinx(
        root,
        site,
        noconfig=True,
        path_config=config,
        confoverrides={
            "external_toc_path": (root / "_toc.yml").as_posix(),
            "latex_individualpages": False,
        },
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    if fault:
        raise SystemExit("The build failed: every warning above counts as an error.")
    return site
