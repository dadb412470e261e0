"""Copy the opening page's figure out of the built site, for the README: ``make figure``."""

import base64
import io
import re

from PIL import Image

from tools import ROOT

_WIDTH = 1400  # pixels: two for each on the page, where the site has three


def save(webp: bytes) -> None:
    """Write a lighter copy of a picture to ``book/_static/opening.webp``."""
    picture = Image.open(io.BytesIO(webp))
    picture.thumbnail((_WIDTH, picture.height), Image.Resampling.LANCZOS)
    picture.save(ROOT / "book" / "_static" / "opening.webp", quality=60, method=6)


def main() -> None:
    """Save the built page's first picture."""
    page = (ROOT / "_build" / "html" / "book" / "index.html").read_text(encoding="utf-8")
    save(base64.b64decode(re.findall(r'src="data:image/webp;base64,([^"]+)"', page)[0]))


if __name__ == "__main__":
    main()
