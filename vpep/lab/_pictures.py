"""Turn a matplotlib figure into a data URI that is light, and sharp on any screen."""

import base64
import functools
import io
import threading

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from PIL import Image

_MOST_POINTS = 1500  # beyond this a drawing weighs more as vectors than as pixels


@functools.lru_cache(maxsize=1)
def _renderer(width: int, height: int, dpi: float, thread: int) -> RendererAgg:
    return RendererAgg(width, height, dpi)


class _FrameCanvas(FigureCanvasAgg):
    """Shares its renderer with the last figure of the same size.

    A renderer remembers the text and formulae that it has set, and a slider's frames repeat them.
    """

    def get_renderer(self) -> RendererAgg:
        width, height = self.get_width_height(physical=True)
        return _renderer(width, height, self.figure.dpi, threading.get_ident())


def sharpest(fig: Figure) -> str:
    """SVG for lines and text. Images and clouds of points get three pixels for each on the page."""
    _require_figure(fig)
    clouds = [c.get_xydata() for ax in fig.axes for c in ax.lines if c.get_marker() != "None"]
    clouds += [collection.get_offsets() for ax in fig.axes for collection in ax.collections]
    markers = sum(np.shape(cloud)[0] for cloud in clouds)
    if markers > _MOST_POINTS or any(ax.images for ax in fig.axes):
        return raster(fig, dpi=300)
    file = io.BytesIO()
    with mpl.rc_context({"svg.hashsalt": "vpep", "svg.fonttype": "path"}):
        fig.savefig(file, format="svg", metadata={"Date": None})
    return _uri("svg+xml", file)


def raster(fig: Figure, dpi: int) -> str:
    """WebP, a fraction of the weight of a plain PNG."""
    _require_figure(fig)
    original = fig.dpi
    canvas = _FrameCanvas(fig)
    fig.set_dpi(dpi)
    try:
        canvas.draw()
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    finally:
        fig.set_dpi(original)
        FigureCanvasAgg(fig)  # so that the figure keeps no hold on the shared pixels
    file = io.BytesIO()
    if any(ax.images for ax in fig.axes):
        picture.save(file, "webp", quality=80, method=2)
    else:  # Lines and text need few colours, and then compress best without loss.
        picture = picture.quantize(128, Image.Quantize.FASTOCTREE)
        # Each entry is the average of a cell of colours, which leaves the paper slightly grey.
        palette = np.array(picture.getpalette(), dtype=np.uint8).reshape(-1, 3)
        palette[palette.min(axis=1) >= 252] = 255
        picture.putpalette(palette.tobytes())
        picture.save(file, "webp", lossless=True, quality=25, method=2)
    return _uri("webp", file)


def _require_figure(fig: Figure) -> None:
    if not isinstance(fig, Figure):
        raise TypeError(
            f"expected a matplotlib figure but got {type(fig).__name__}; "
            "pass, or return from draw, the `fig` of `fig, ax = plots.figure()`"
        )


def _uri(kind: str, file: io.BytesIO) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
