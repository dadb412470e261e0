"""The HTML around a figure, a table or a slider."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real
from typing import Any

import numpy as np
from matplotlib.figure import Figure

WIDTH = 7.0  # inches
_PIXELS_PER_INCH = 100  # on the page; pictures are rendered finer than this
_ALL_DIGITS = 17  # of a float


@dataclass(frozen=True, repr=False)
class Output:
    """HTML for a notebook, and plain text for a terminal."""

    html: str
    text: str

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return self.text


def as_text(value: Any, digits: int = 4) -> str:
    """Write a number to so many significant digits, and anything else as it prints."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, Integral):
        mantissa, _, exponent = f"{float(value) + 0.0:.{digits}g}".partition("e")
        return f"{mantissa}e{int(exponent)}" if exponent else mantissa
    return str(value)


def distinct_texts(values: Sequence[Any]) -> list[str]:
    """The values as text, with as many digits as it takes to tell them apart."""
    in_full = [as_text(value, _ALL_DIGITS) for value in values]
    for digits in range(4, _ALL_DIGITS):
        texts = [as_text(value, digits) for value in values]
        if len(set(texts)) == len(set(in_full)):
            return texts
    return in_full


def image_tag(uri: str, fig: Figure, alt: str) -> str:
    """The picture at ``uri``, at the figure's size on the page."""
    width, height = np.round(fig.get_size_inches() * _PIXELS_PER_INCH).astype(int)
    return (
        f'<img alt="{escape(alt)}" src="{uri}" width="{width}" height="{height}" '
        'style="display:block;margin:0 auto;max-width:100%;height:auto">'
    )


def captioned(html: str, caption: str) -> str:
    """``html`` as a figure with a caption under it."""
    # The two "ignore" classes keep MathJax from reading a caption's dollar signs as mathematics.
    return (
        '<figure class="vpep-figure tex2jax_ignore mathjax_ignore" '
        f'style="margin:0.5em auto;max-width:{WIDTH * _PIXELS_PER_INCH:.0f}px">{html}'
        '<figcaption style="margin-top:0.5em;font-size:0.9em;line-height:1.45;text-align:left">'
        f"{escape(caption)}</figcaption></figure>"
    )
