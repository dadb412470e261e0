"""Build the site into ``_build/html``: ``python -m tools.publish.build``.

Notebooks whose code has changed run first, in parallel under nbval, into a cache. A change to the
package, to the version of a library that they use, to ``VPEP_SEED`` or to ``VPEP_EFFORT`` runs them
all again. Any warning fails the build.
"""

import argparse
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tools import ROOT
from tools.chromium import require_chromium
from tools.course import assignments
from tools.publish import colab, diagrams, slides
from tools.publish.cache import LIBRARIES, fingerprint
from tools.publish.editions import PDF
from tools.publish.notebooks import chapters, pages, run_notebooks
from tools.publish.site import configure, render, repository

__all__ = [
    "LIBRARIES",
    "ROOT",
    "configure",
    "fingerprint",
    "main",
    "pages",
    "repository",
    "run_notebooks",
]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--root", type=Path, default=ROOT, help="the folder that holds _toc.yml")
    parser.add_argument(
        "--jobs", type=int, default=min(os.cpu_count() or 1, 4), help="notebooks to run at once"
    )
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument("--notebooks-only", action="store_true", help="stop after the notebooks")
    extent.add_argument("--pdf", action="store_true", help="also print the book, with Chromium")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    return arguments


def _write_sources(root: Path) -> None:
    """Write the files that the pages show or offer: the diagrams and the blank assignments."""
    if root == ROOT:
        for path in diagrams.write():
            print(f"Drew {path.name}")
    if (root / assignments.SOURCES).is_dir():
        assignments.write(root)


def _print_pdf(root: Path, site: Path) -> None:
    from tools.publish import pdf  # only this needs Playwright and pypdf

    pdf.write(root, site.parent / PDF)
    shutil.copy(site.parent / PDF, site)
    print(f"The PDF is at {site.parent / PDF}")


def main() -> None:
    """Run the notebooks, draw the diagrams, write the assignments, and render the pages."""
    arguments = _arguments()
    root = arguments.root.resolve()
    # A mistyped address or a missing browser should fail now, not after the notebooks.
    address = repository(root)
    if arguments.pdf:
        require_chromium()
    if arguments.notebooks_only:
        run_notebooks(root, arguments.jobs)
        return
    with ThreadPoolExecutor(1) as meanwhile:  # a core is idle while pytest starts
        sources = meanwhile.submit(_write_sources, root)
        cache = run_notebooks(root, arguments.jobs)
        sources.result()
    config = configure(root, cache, arguments.pdf)
    site = render(root, config)
    slides.write(root, cache)
    colab.write(root, chapters(root), site / "colab", address)
    print(f"The book is at {site / 'index.html'}")
    if arguments.pdf:
        _print_pdf(root, site)


if __name__ == "__main__":
    main()
