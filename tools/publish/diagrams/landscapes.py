"""Chapters 13 and 16: chains of blocks, and the landscape in which EP comes to rest."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from .kit import BLUE, GREEN, GREY, LARGE, MUTED, RED, SMALL, Canvas


def coupled_chain() -> Canvas:
    c = Canvas(412)
    headings = (
        "The end rows hear less, so the ends go first",
        "Then their neighbours are the ends",
    )
    for top, heading, known in zip((0, 196), headings, (set(), {0, 5})):
        c.heading(top + 18, heading)
        rows = [(74 + 44 * r, top + 66) for r in range(7)]
        front = {1, 4} if known else {0, 5}
        for k in range(6):
            colour = GREY.tint(0.5) if k in known else GREEN.line if k in front else RED.line
            for row in rows[k : k + 2]:
                ends = (96 + 44 * k, top + 134), row
                c.line(*ends, colour=colour, width=1.8, dashed=k in known)
        for r, (x, y) in enumerate(rows):
            heard = len({r - 1, r} & set(range(6)) - set(known))
            c.box(x, y, 30, 30, str(heard), GREY if heard == 2 else None)
        for k in range(6):
            tone = BLUE if k in known else GREEN if k in front else RED
            c.circle(96 + 44 * k, top + 140, "" if k in known else "?", tone)
        c.note(8, top + 66, "rows", align="left")
        c.note(8, top + 140, "columns", align="left")
    for x, tone, word in [(50, BLUE, "decoded"), (146, GREEN, "crossing"), (242, RED, "waiting")]:
        c.circle(x, 388, tone=tone, radius=8)
        c.note(x + 14, 388, word, tone, "left")
    return c


def three_landscapes() -> Canvas:
    c = Canvas(456)
    panels = [
        ("Impossible: the poor valley is the deeper", [10, 46, 10, 72, 22], 3, 3),
        ("Hard: EP stops short of the deepest valley", [10, 72, 10, 42, 4], 3, 1),
        ("Easy: there is no ridge", [10, 72, 30, 14, -4], 1, 1),
    ]
    places = [20, 84, 176, 262, 340]
    for k, (heading, depths, rest, deepest) in enumerate(panels):
        top = 142 * k
        c.heading(top + 18, heading)
        slopes = [1.5, 0, 0, 0, -1] if rest == 3 else [1.5, 0, -0.35, -0.15, -0.35]
        ground = CubicHermiteSpline(places, top + 44 + np.array(depths, float), slopes)
        x = np.linspace(20, 340, 121)
        points = np.column_stack([x, ground(x)])
        c.polygon([*points, (340, top + 136), (20, top + 136)], GREY.tint(0.16), None)
        c.line(*map(tuple, points), width=1.5, radius=1)
        x = np.linspace(326, places[rest] + 18, 30)
        c.arrow(*zip(x, ground(x) - 10), colour=BLUE.line, radius=1)
        c.dot(places[rest], float(ground(places[rest])) - 8, BLUE.line, 7)
        c.note(places[rest], float(ground(places[rest])) - 26, "EP", BLUE)
        c.note(places[deepest], float(ground(places[deepest])) + 11, "the posterior", RED)
    c.note(20, 440, "small error", align="left")
    c.arrow((100, 440), (260, 440), colour=MUTED)
    c.note(340, 440, "large error", align="right")
    return c


def evidence() -> Canvas:
    c = Canvas(346)
    c.heading(18, "The evidence with replies in place of the priors")
    module = c.box(180, 58, 250, 32, "linear module, with $A$ and $y$", BLUE)
    for x in (85, 148, 212, 275):
        c.line(module.bottom(x - 180), (x, 98))
        c.box(x, 116, 54, 40, tone=None)
        c.density(x, 130, 46, 26, [(0, 0.35, 1)], RED)

    c.heading(176, "times one fraction for each coordinate")
    prior, reply = [(-0.55, 0.07, 1.0), (0.55, 0.07, 1.0)], [(0.0, 0.35, 1.0)]
    for y, bumps, word in [(240, prior, "true prior"), (314, reply, "reply")]:
        c.text(66, y - 12, r"$\int$", size=LARGE)
        c.density(128, y, 84, 32, [(0.3, 0.25, 1)], BLUE)
        c.text(184, y - 12, r"$\times$", size=LARGE)
        c.density(240, y, 84, 32, bumps, RED)
        c.text(128, y + 11, "cavity", BLUE.ink, SMALL)
        c.text(240, y + 11, word, RED.ink, SMALL)
    c.line((52, 267), (300, 267), width=1.4)
    return c


DIAGRAMS = coupled_chain, three_landscapes, evidence
