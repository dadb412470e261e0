"""The schematics of chapter 15."""

import numpy as np

from .kit import BLUE, GREEN, GREY, INK, LARGE, MUTED, RED, Canvas


def spike_and_slab() -> Canvas:
    c = Canvas(290)
    zero, unit, ground = 120, 80, 160
    c.line((20, ground), (345, ground), colour=GREY.line)
    c.density(zero + 1.125 * unit, ground, 3.2 * unit, 70, [(0, 0.5 / 1.6, 1)], BLUE)
    c.arrow((zero, ground), (zero, 36), colour=RED.line, width=3)
    c.note(zero - 10, 56, "exactly zero:\nchance 0.59", RED, "right")
    c.note(zero + 1.5 * unit, 62, "not zero:\nchance 0.41", BLUE)
    for value in (-1, 0, 1, 2):
        c.text(zero + value * unit, ground + 16, f"${value}$")
    c.text(340, ground + 16, "$x_j$", size=LARGE)
    for y, low, high, colour, words in (
        (206, 0, 1.71, INK, "the 5% and 95% quantiles"),
        (254, -0.59, 1.52, MUTED, "a Gaussian of the same variance"),
    ):
        ends = (zero + low * unit, y), (zero + high * unit, y)
        c.line(*ends, colour=colour, width=2, dashed=colour == MUTED)
        c.dot(zero + 0.46 * unit, y, colour)
        c.note(180, y + 18, words)
    return c


def two_selections() -> Canvas:
    c = Canvas(330)

    def at(r: float, x: float) -> tuple[float, float]:
        return 160 + 33 * r, 160 - 42 * x

    c.polygon([at(r, r / 2 + d) for r, d in ((-4, -1.16), (4, -1.16), (4, 1.16), (-4, 1.16))],
              BLUE.tint(0.22), None)  # fmt: skip
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    r = 4 * np.cos(angles)
    c.polygon([at(*p) for p in zip(r, r / 2 + 2 * np.sin(angles))], None, MUTED, dashed=True)
    c.arrow(at(-4.2, 0), at(4.6, 0), colour=GREY.line)
    c.arrow(at(0, -3.2), at(0, 3.4), colour=GREY.line)
    c.text(*at(4.9, 0), "$r$", size=LARGE)
    c.text(*at(0.4, 3.4), "$x$", size=LARGE)
    c.line(at(-2, -2.73), at(-2, 0.73), colour=GREEN.line, width=3)
    c.line(at(0.63, 2.3), at(3.97, 2.3), colour=RED.line, width=3)
    c.note(64, 88, "choose by $r$:\n90% inside", GREEN)
    c.note(92, 42, "choose a large $x$:\noften outside", RED)
    c.arrow((148, 50), at(0.55, 2.35), colour=RED.line)
    c.note(270, 214, "the band:\n90% intervals", BLUE)
    c.note(236, 296, "dashed: where\nthe pairs lie")
    return c


DIAGRAMS = spike_and_slab, two_selections
