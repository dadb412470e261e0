"""A copy for Colab gives its equations, exercises and diagrams the numbers that the site gives."""

import re

import pytest

from tools import ROOT

SITE = ROOT / "_build" / "html"
PATTERNS = {
    r'class="eqno">\(([\d.]+)\)': r"\\tag\{([\d.]+)\}",
    r'class="caption-number">Exercise ([\d.]+)': r"\*\*Exercise ([\d.]+) \(",
    r'class="caption-number">Diagram ([\d.]+)': r"\*\*Diagram ([\d.]+)\.\*\*",
}


@pytest.mark.parametrize("path", sorted((ROOT / "book").glob("*.ipynb")), ids=lambda p: p.stem)
def test_the_numbers_agree(site, path):
    page = (SITE / "book" / f"{path.stem}.html").read_text(encoding="utf-8")
    copy = (SITE / "colab" / path.name).read_text(encoding="utf-8")
    numbers = [re.findall(pattern, page) for pattern in PATTERNS]
    assert any(numbers) and numbers == [re.findall(pattern, copy) for pattern in PATTERNS.values()]
