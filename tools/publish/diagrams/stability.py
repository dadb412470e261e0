"""The schematics of chapter 17."""

import numpy as np

from .kit import BLUE, GREEN, GREY, INK, LARGE, MUTED, RED, Canvas, Point


def gap_loop() -> Canvas:
    c = Canvas(300)
    c.band(92, 200, BLUE)
    c.note(20, 276, "linear module: solved at once", BLUE, "left")
    bend = c.box(180, 46, 150, 48, "prior module\n$v - T$", RED)
    straight = c.box(180, 136, 70, 34, "$T$", BLUE)
    rows = c.box(180, 226, 150, 48, "out to the rows\nand back", BLUE)
    total = c.plus(46, 136)
    c.line(rows.right(), (310, 226), (310, 136), colour=BLUE.line, width=1.8)
    c.dot(310, 136, BLUE.line)
    c.arrow((310, 136), straight.right(), colour=BLUE.line, width=1.8)
    c.arrow((310, 136), (310, 46), bend.right(), colour=BLUE.line, width=1.8)
    c.arrow(straight.left(), total.right(), colour=BLUE.line, width=1.8)
    c.arrow(bend.left(), (46, 46), total.top(), colour=RED.line, width=1.8)
    c.arrow(total.bottom(), (46, 226), rows.left(), width=1.8)
    c.text(56, 182, r"belief, $\dot{m}$", align="left")
    c.text(300, 182, r"cavity, $\pi \dot{h}$", BLUE.ink, align="right")
    c.note(56, 22, "an iteration\nlater", RED)
    return c


def _ring(x: float, y: float, radius: float) -> list[Point]:
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    return [(x + radius * np.cos(angle), y + radius * np.sin(angle)) for angle in angles]


def damped_disc() -> Canvas:
    c = Canvas(410)
    unit = 56
    panels = (
        ("An outlier on the left is pulled in", 0.7, -2.1),
        ("A disc that covers 1 still covers it", 1.3, 0),
    )
    for k, (title, radius, outlier) in enumerate(panels):
        c.heading(18 + 196 * k, title)
        y = 106 + 206 * k
        for x, kept in ((132 - 42 * k, 0.0), (274, 0.5)):
            disc = _ring(x + unit * kept, y, unit * radius * (1 - kept))
            c.polygon(disc, BLUE.tint(0.3), BLUE.line)
            c.polygon(_ring(x, y, unit), None, INK, dashed=True)
            c.dot(x + unit, y, radius=2.5)
            c.text(x + unit + (-9 if k else 8), y, "$1$")
            if outlier:
                c.dot(x + unit * (kept + (1 - kept) * outlier), y, RED.line, 5)
            c.note(x, y + 72 + 14 * k, "damping 1/2" if kept else "no damping")
    c.note(6, 86, "outlier", RED, "left")
    return c


def serial_update() -> Canvas:
    c = Canvas(250)
    for x, name, tilt in ((92, "before", 0.0), (268, "after", 1.0)):
        c.text(x, 18, name)
        centre, spread = 16 * tilt, 22 + 12 * tilt
        angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
        along = centre + 1.6 * spread * np.cos(angles)
        outline = np.column_stack([x + along, 112 - 0.7 * along + 22 * np.sin(angles)])
        c.polygon(outline, BLUE.tint(0.25), BLUE.line, 1.3)
        c.line((x - 66, 158), (x + 78, 57.4), colour=MUTED, dashed=True)
        c.arrow((x - 72, 200), (x - 72, 44), colour=GREY.line)
        c.text(x - 64, 48, "$x_k$", size=LARGE, align="left")
        bump = (centre / 72, spread / 110, 1)
        c.density(x, 200, 144, 700 / spread, [bump], RED if tilt else BLUE)
        c.text(x + 68, 184, "$x_j$", GREEN.ink, LARGE)
    c.note(92, 226, "the belief's\nmarginal", BLUE)
    c.note(268, 226, "the denoiser's\nmean and variance", RED)
    return c


DIAGRAMS = gap_loop, damped_disc, serial_update
