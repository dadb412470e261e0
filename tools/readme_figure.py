"""Copy the opening page's figure out of the built site, for the README: ``make figure``."""

import base64
import re

from tools.build_book import ROOT


def main() -> None:
    """Write the page's first picture to ``book/_static/opening.webp``."""
    page = (ROOT / "_build" / "html" / "book" / "index.html").read_text(encoding="utf-8")
    picture = re.findall(r'src="data:image/webp;base64,([^"]+)"', page)[0]
    (ROOT / "book" / "_static" / "opening.webp").write_bytes(base64.b64decode(picture))


if __name__ == "__main__":
    main()
