"""The schematics of chapter 14."""

import numpy as np

from .kit import BLUE, GREEN, GREY, INK, RED, Canvas


def cell_free() -> Canvas:
    c = Canvas(400)
    c.heading(14, "Two masts and three users")
    points, users = [(80, 70), (280, 70)], [(50, 160), (185, 170), (300, 135)]
    gains = np.array([[0.8, 0.25, 0.05], [0.04, 0.25, 1.0]])
    for (i, j), gain in np.ndenumerate(gains):
        c.line(points[i], users[j], colour=BLUE.line, width=0.4 + 4 * gain)
    for place, name in zip(points, "AB", strict=True):
        c.box(*place, 56, 34, name, GREY)
    for k, place in enumerate(users):
        c.circle(*place, str(k + 1), RED)
    c.heading(222, "The variances of the channel")
    fills = [[BLUE.tint(gain**0.7) for gain in row] for row in gains.repeat(4, axis=0)]
    c.grid(150, 266, (36, 15), fills)
    for k in range(3):
        c.text(168 + 36 * k, 252, str(k + 1))
    for k, name in enumerate("AB"):
        c.note(140, 296 + 60 * k, f"antennas of {name}", align="right")
    return c


def residual_test() -> Canvas:
    c = Canvas(270)
    sent, noise = (110, 130), 50
    angles = np.linspace(0, 2 * np.pi, 80, endpoint=False)
    received = (sent[0] + 30, sent[1] - 26)
    disc = np.c_[received[0] + noise * np.cos(angles), received[1] + noise * np.sin(angles)]
    c.polygon(disc, GREEN.tint(), GREEN.line, dashed=True)
    for a, b in np.ndindex(4, 3):
        x, y = sent[0] + 105 * (a - 1) + 38 * (b - 1), sent[1] + 86 * (b - 1) - 10 * (a - 1)
        if 10 < x < 350:
            c.dot(x, y, GREY.line)
    wrong = (sent[0] + 143, sent[1] + 76)
    c.arrow(sent, received, colour=GREEN.line, width=1.8)
    c.arrow(wrong, received, colour=RED.line, width=1.8)
    c.dot(*sent, GREEN.line, 5)
    c.dot(*wrong, RED.line, 5)
    c.dot(*received, INK, 3)
    c.text(received[0] + 6, received[1] - 16, "$y$")
    c.note(sent[0] - 30, sent[1] + 30, "the sent $Hx$", GREEN)
    c.note(wrong[0], wrong[1] + 22, "a wrong candidate", RED)
    c.note(received[0] + 52, received[1] - 36, "the reach of the noise", GREEN, "left")
    return c


DIAGRAMS = (cell_free, residual_test)
