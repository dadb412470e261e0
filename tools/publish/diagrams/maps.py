"""Maps of the book and of the paper."""

from itertools import pairwise

from .kit import BLUE, GREY, INK, ORANGE, PURPLE, SKY, SMALL, Canvas, Node, Tone

# For each chapter, its subject and the chapters that it builds on besides Part I.
CHAPTERS: dict[int, tuple[str, list[int]]] = {
    1: ("variance profiles", []),
    2: ("the scalar channel", []),
    3: ("the EP loop", []),
    4: ("state evolution", []),
    5: ("what is still random", []),
    6: ("the Dyson equation", [5]),
    7: ("deleting a column", [5, 6]),
    8: ("the Gaussian process", [7]),
    9: ("memory and innovation", [7, 8]),
    10: ("back to real EP", [6, 8, 9]),
    11: ("when clipping bites", [8]),
    12: ("memory with no oracle", [9]),
    13: ("designing a profile", [6]),
    14: ("a wireless uplink", [6]),
    15: ("your own problem", [12]),
    16: ("what EP optimises", [13, 15]),
    17: ("when it settles", [7, 11, 16]),
    18: ("other matrices", [6, 7, 9]),
    19: ("other measurements", [6, 15]),
}
PARTS = [
    ("I. The problem and the algorithm", range(1, 5), ORANGE),
    ("II. The paper", range(5, 11), SKY),
    ("III. Beyond the paper", range(11, 16), PURPLE),
    ("IV. Open questions", range(16, 20), GREY),
]
ROUTES = {
    "theorist": [*range(1, 12), 16, 17, 18],
    "practitioner": [1, 2, 3, 4, 6, 13, 14, 15, 19],
    "short course": [*range(1, 10), 11],
}


def road_map() -> Canvas:
    c = Canvas(628)
    top, height = 68, {}
    for title, chapters, tone in PARTS:
        c.band(top, 32 + 22 * len(chapters), tone)
        c.text(14, top + 16, title, tone.ink, 15, "left")
        for row, chapter in enumerate(chapters):
            height[chapter] = y = top + 39 + 22 * row
            subject, needs = CHAPTERS[chapter]
            c.text(32, y, str(chapter), size=SMALL, align="right")
            c.text(40, y, subject, size=SMALL, align="left")
            if needs:
                c.note(198, y, ", ".join(map(str, needs)), align="left")
        top += 35 + 22 * len(chapters)
    c.note(198, 56, "needs", align="left")
    for lane, (name, stops) in enumerate(reversed(ROUTES.items())):
        x, y = 338 - 28 * lane, 11 + 15 * lane
        c.text(x + 6, y, name, size=SMALL, align="right")
        c.line((x, y + 9), (x, height[1]), colour=GREY.line, width=0.8)
        for start, end in pairwise(stops):
            skips = end > start + 1
            c.line((x, height[start]), (x, height[end]), width=1 if skips else 2.2, dashed=skips)
        for stop in stops:
            c.dot(x, height[stop], INK, 5)
    return c


def theorem_map() -> Canvas:
    c = Canvas(470)

    def result(x: float, y: float, width: float, name: str, words: str, tone: Tone = GREY) -> Node:
        node = c.box(x, y, width, 46, tone=tone)
        c.text(x, y - 9, name)
        c.note(x, y + 10, words)
        return node

    conditioning = result(76, 35, 132, "Lemma 1", "conditioning, ch. 5")
    dyson = result(236, 35, 156, "Theorem 2", "Dyson equation, ch. 6")
    kernel = result(124, 113, 160, "Propositions 5 and 6", "Schur kernel, ch. 7")
    averages = result(288, 113, 120, "Theorem 1", "averages, ch. 8")
    dynamics = result(180, 195, 176, "Theorem 3", "the dynamics, ch. 8", BLUE)
    regression = result(70, 277, 120, "Lemma 2", "regression, ch. 9")
    memory = result(124, 355, 132, "Theorem 4", "memory, ch. 9")
    correction = result(124, 433, 132, "Theorem 5", "correction, ch. 9")
    replacement = result(280, 355, 136, "Theorem 6", "replacement, ch. 10")
    real = c.box(280, 433, 100, 34, "real EP", None)
    c.arrow(conditioning.bottom(14), kernel.top(-34))
    c.arrow(dyson.bottom(-56), kernel.top(56))
    c.arrow(kernel.bottom(26), dynamics.top(-30))
    c.arrow(averages.bottom(-40), dynamics.top(68))
    c.arrow(dynamics.left(), (24, 195), conditioning.bottom(-52), colour=BLUE.line, dashed=True)
    c.note(32, 174, "next\niteration", BLUE, "left")
    c.arrow(dynamics.bottom(-20), memory.top(36))
    c.arrow(regression.bottom(20), memory.top(-34))
    c.arrow(memory.bottom(), correction.top())
    c.arrow(dynamics.bottom(68), replacement.top(-32))
    c.arrow(replacement.bottom(), real.top())
    return c


DIAGRAMS = [road_map, theorem_map]
