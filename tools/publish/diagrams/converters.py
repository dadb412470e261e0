"""The schematics of chapter 19."""

import numpy as np

from .kit import BLUE, GREEN, GREY, LARGE, MUTED, RED, Canvas


def three_modules() -> Canvas:
    c = Canvas(350)
    rows = c.box(180, 40, 250, 52, "likelihood module\neach $y_i$ alone", GREEN)
    linear = c.box(180, 175, 250, 52, "linear module\nall of $A$, and only Gaussians", BLUE)
    prior = c.box(180, 310, 250, 52, "prior module\neach $x_j$ alone", RED)
    c.arrow(linear.top(-35), rows.bottom(-35))
    c.arrow(rows.bottom(35), linear.top(35))
    c.arrow(linear.bottom(-35), prior.top(-35))
    c.arrow(prior.top(35), linear.bottom(35))
    c.text(85, 107, "row's cavity\n" r"$\bar z,\ V$")
    c.text(275, 107, "row's reply\n" r"$\tilde y,\ \tilde\sigma^2$")
    c.text(85, 242, "cavity\n" r"$r_A,\ \pi$")
    c.text(275, 242, "reply\n" r"$r_B,\ \gamma$")
    return c


def cut_bell() -> Canvas:
    c = Canvas(300)
    z = np.linspace(-3.2, 3.2, 161)

    def curve(mean: float, variance: float, ground: float, start: float = -3.2) -> np.ndarray:
        u = z[z >= start - 1e-9]
        height = 90 * np.exp(-((u - mean) ** 2) / (2 * variance))
        return np.c_[180 + 50 * np.r_[u[0], u, u[-1]], ground - np.r_[0, height, 0]]

    for ground in (120, 270):
        c.line((20, ground), (340, ground), colour=GREY.line)
        c.text(180, ground + 14, "$0$")
        c.text(338, ground + 14, "$z$", size=LARGE)
    c.polygon(curve(0, 1, 120, 0), RED.tint(0.35), None)
    c.polygon(curve(0, 1, 120), None, BLUE.line)
    c.note(85, 50, "the cavity", BLUE)
    c.note(285, 44, "what $y = +1$\nleaves of it", RED)
    c.polygon(curve(0.8, 0.36, 270), RED.tint(0.35), RED.line)
    c.polygon(curve(0, 1, 270), None, BLUE.line)
    c.polygon(curve(1.25, 0.57, 270), None, MUTED, dashed=True)
    c.note(150, 160, "same mean and variance", RED)
    c.note(305, 180, "the reply")
    return c


DIAGRAMS = three_modules, cut_bell
