"""The whole book as one PDF: Chromium prints each page of the site, and pypdf binds them."""

from pathlib import Path

import yaml

from tools.chromium import serve
from tools.publish.colab.addresses import Addresses

from .binding import bind
from .contents import chapters, front_matter
from .printing import Printer


def write(root: Path, path: Path) -> None:
    """Print the site that was built under `root` to the file `path`."""
    config = yaml.safe_load((root / "_build" / "config.yml").read_text(encoding="utf-8"))
    title, author = config["title"], config["author"]
    repository = config.get("repository", {}).get("url")
    published = Addresses(repository).page("") if repository else None
    listed = chapters(root)
    with serve(root / "_build" / "html") as site, Printer(site, title, listed) as printer:
        body = [printer.chapter(chapter) for chapter in listed]
        front = printer.front(front_matter(title, author, body, published))
    bind(front, body, {"/Title": title, "/Author": author}).write(path)
