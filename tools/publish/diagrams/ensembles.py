"""Chapter 18: what the theory needs of the matrix."""

import numpy as np

from .kit import BLUE, GREEN, GREY, LARGE, RED, Canvas


def column_and_residual() -> Canvas:
    c = Canvas(384)
    cases = [
        ("Independent entries", 42, "a typical direction:\nthe kernel is right"),
        ("Orthogonal rows", 0, "where the others fit least:\nthe kernel is too small"),
        ("Correlated columns", 90, "where the others fit best:\nthe kernel is too large"),
    ]
    turn = np.linspace(0, 2 * np.pi, 80, endpoint=False)
    for k, (title, degrees, remark) in enumerate(cases):
        x, y = 78, 90 + 124 * k
        c.heading(y - 72, title)
        cloud = np.column_stack([x + 66 * np.cos(turn), y + 22 * np.sin(turn)])
        c.polygon(cloud, RED.tint(), RED.line)
        dx, dy = 52 * np.cos(np.radians(degrees)), -52 * np.sin(np.radians(degrees))
        c.arrow((x, y), (x + dx, y + dy), colour=GREEN.line, width=2.2)
        c.dot(x, y, radius=2.5)
        c.text(x + dx + 14, y + dy + (6 if degrees else -22), "$a_j$", GREEN.ink, LARGE)
        c.text(x - 32, y + 1, r"$\bar{u}^{(j)}$", RED.ink, LARGE)
        c.note(184, y - 8, remark, align="left")
    return c


def crowd() -> Canvas:
    c = Canvas(352)
    cases: list[tuple[str, list[float], list[tuple[float, float, float]], str]] = [
        ("A large crowd", [1.0] * 9, [(0, 0.27, 1)], "Gaussian"),
        (
            "A crowd of two",
            [0, 0, 0, 4.5, 0, 4.5, 0, 0, 0],
            [(0, 0.08, 1), (0, 0.45, 0.1)],
            "heavy tails",
        ),
    ]
    for k, (title, widths, bumps, shape) in enumerate(cases):
        top = 18 + 176 * k
        c.heading(top, title)
        listener = c.circle(112, top + 124, "$h_j$", GREEN)
        for place, width in enumerate(widths):
            angle = np.radians(18 + 18 * place)
            x, y = 112 - 96 * np.cos(angle), top + 124 - 96 * np.sin(angle)
            voice = c.circle(x, y, tone=RED if width else None, radius=7)
            if width:
                c.link(voice, listener, RED.line, width)
        c.note(204, top + 32, "the others' errors $q_k$", RED, "left")
        c.density(284, top + 122, 126, 62, bumps, BLUE)
        c.note(284, top + 136, shape, GREY)
    return c


DIAGRAMS = (column_and_residual, crowd)
