"""Chapters 5 to 7: what is known of the matrix, and what one column feels."""

from .kit import BLUE, GREEN, GREY, LARGE, PAPER, RED, Canvas

KNOWN, COLUMN, PLAIN = BLUE.tint(0.3), GREEN.tint(0.5), GREY.tint(0.3)


def history() -> Canvas:
    c = Canvas(478)
    c.heading(18, "Nothing asked")
    c.random(44, 38, 168, 92)
    c.box(128, 84, 36, 28, "$A$", None, LARGE)
    c.note(224, 74, "all random", RED, "left")
    c.note(224, 104, "(in rotated axes,\nfor a flat profile)", align="left")

    c.heading(162, "One side: ask for $A\\,m$")
    c.block(44, 198, 16, 92, KNOWN)
    c.random(60, 198, 152, 92)
    c.text(52, 187, "$m$", BLUE.ink)
    c.note(224, 224, "one strip\nis known", BLUE, "left")
    c.note(224, 266, "the rest is\nstill random", RED, "left")

    c.heading(322, r"Both sides: ask for $A M_t$ and $A^\top U_t$")
    c.polygon([(44, 362), (212, 362), (212, 392), (74, 392), (74, 466), (44, 466)], KNOWN)
    c.block(44, 362, 30, 30, BLUE.tint(0.62))
    c.random(74, 392, 138, 74)
    c.text(59, 350, "$M_t$", BLUE.ink)
    c.text(29, 377, "$U_t$", BLUE.ink)
    c.text(143, 376, r"$A_\parallel$", size=LARGE)
    c.box(143, 429, 42, 28, r"$A_\perp$", None, LARGE)
    c.line((66, 372), (92, 349), (104, 349), width=0.9, radius=3)
    c.dot(66, 372, radius=2)
    c.note(108, 349, "seen twice", BLUE, "left")
    c.note(224, 377, "known part", BLUE, "left")
    c.note(224, 429, "unseen part,\nstill random", RED, "left")
    return c


def column_history() -> Canvas:
    c = Canvas(440)
    c.heading(18, "Reveal every column but one")
    c.grid(28, 58, (18, 84), [[KNOWN] * 10])
    c.random(136, 58, 18, 84)
    c.text(82, 45, "$A_{-j}$", BLUE.ink, LARGE)
    c.text(145, 45, "$a_j$", RED.ink, LARGE)
    c.note(222, 82, "$A_{-j}$ is known", BLUE, "left")
    c.note(222, 114, "$a_j$ is random", RED, "left")

    c.heading(176, "Then reveal $a_j$, one number at a time")
    for asked in range(4):
        left = 14 + 93 * asked
        for l in range(asked):
            c.block(left, 228 + 28 * l, 53, 28, KNOWN, rf"$a_j^\top n_{l}$")
        c.random(left, 228 + 28 * asked, 53, 140 - 28 * asked)
        c.box(left + 26.5, 346, 26, 24, r"$\Xi$", None)
        if asked < 3:
            c.arrow((left + 57, 312), (left + 90, 312))
            c.text(left + 73, 288, f"ask\n$n_{asked}$", size=14.5)
        if asked in (1, 2):
            c.arrow(
                (left + 26, 228),
                (left + 26, 212),
                (left + 73, 212),
                (left + 73, 268),
                colour=BLUE.line,
                dashed=True,
            )
        c.note(left + 26.5, 382, f"$M - {asked}$" if asked else "$M$", RED)
    c.note(204, 200, "earlier answers choose the next question", BLUE)
    c.note(180, 413, "directions left in the unseen part,\nwhose covariance is $\\Xi$", RED)
    return c


def dyson_loop() -> Canvas:
    c = Canvas(396)
    steps = [
        (56, GREEN, "column $j$'s response", r"$T_j = 1\,/\,(\gamma_j + \bar{\pi}_j)$"),
        (
            198,
            BLUE,
            "row $i$'s background",
            r"$V_i = \sigma^2 + \frac{1}{M}\, \sum_j\, s_{ij}\, T_j$",
        ),
        (
            340,
            GREEN,
            "column $j$'s precision",
            r"$\bar{\pi}_j = \frac{1}{M}\, \sum_i\, s_{ij}\, /\, V_i$",
        ),
    ]
    boxes = []
    for y, tone, words, formula in steps:
        boxes.append(c.box(162, y, 304, 92, tone=tone))
        drop = 0 if "sum" in formula else 10  # a sum needs room for its index
        c.text(208, y - 26 + drop, words, tone.ink)
        c.text(208, y + 8 + drop / 2, formula, size=LARGE)
    response, background, precision = boxes

    def profile(y: float, row: int | None = None, column: int | None = None) -> None:
        shade = BLUE.tint(0.45) if column is None else COLUMN
        fills = [[shade if i == row or j == column else PLAIN for j in range(6)] for i in range(5)]
        c.grid(24, y - 30, (12, 12), fills)

    c.grid(24, 58, (12, 12), [[COLUMN if j == 3 else PLAIN for j in range(6)]])
    c.text(66, 45, "$j$", GREEN.ink)
    profile(198, row=2)
    c.arrow((28, 198), (109, 198))
    profile(336, column=3)
    c.arrow((66, 310), (66, 379))
    c.arrow(response.bottom(-102), background.top(-102), width=1.8)
    c.note(72, 127, "what the columns leave uncertain\nadds to the noise in each row", align="left")
    c.arrow(background.bottom(-102), precision.top(-102), width=1.8)
    c.note(72, 269, "each row informs the column,\nless so if its background is high", align="left")
    c.arrow(precision.right(), (344, 340), (344, 56), response.right(), width=1.8, radius=14)
    return c


def linearization() -> Canvas:
    c = Canvas(446)
    c.heading(18, r"In $A^\top A$, an entry is a sum of products")
    cell = (14, 14)
    c.grid(18, 62, cell, [[COLUMN if k == 2 else PLAIN] * 4 for k in range(6)])
    c.grid(86, 62, cell, [[COLUMN if j == 5 else PLAIN for j in range(6)]] * 4)
    product = [[COLUMN if (k, j) == (2, 5) else PLAIN for j in range(6)] for k in range(6)]
    c.grid(204, 62, cell, product)
    for x, name in [(46, r"$A^\top$"), (128, "$A$"), (246, r"$A^\top A$")]:
        c.text(x, 49, name)
    c.text(187, 92, "$=$", size=19)
    c.line((284, 97), (302, 97), width=0.9)
    c.text(306, 97, r"$a_k^\top a_j$", GREEN.ink, align="left")

    c.heading(180, r"In $\mathcal{K}$, each entry of $A$ stands alone")
    left, top, rows, columns, one = 70, 210, 80, 120, 20
    right, below = left + rows, top + rows
    c.text(38, 310, r"$\mathcal{K} =$", size=LARGE)
    c.block(left, top, rows, rows, GREY.tint(0.1), "$I$")
    c.block(right, top, columns, rows, PLAIN, r"$\sqrt{\gamma_w}\, A$")
    c.block(left, below, rows, columns, PLAIN, r"$\sqrt{\gamma_w}\, A^\top$")
    c.block(right, below, columns, columns, GREY.tint(0.1), r"$-\Gamma$")
    entry = c.block(right + columns - one, top + 2 * one, one, one, COLUMN)
    mirror = c.block(left + 2 * one, below + columns - one, one, one, COLUMN)
    c.line(entry.right(), (282, entry.y), width=0.9)
    c.text(286, entry.y, r"$\sqrt{\gamma_w}\, A_{ij}$", GREEN.ink, align="left")
    c.line(mirror.bottom(), (mirror.x, 420), width=0.9)
    c.note(mirror.x, 430, "the same entry", GREEN)
    return c


def delete_column() -> Canvas:
    c = Canvas(462)

    def others(left: float, top: float) -> None:
        c.grid(left, top, (14, 70), [[KNOWN] * 5])
        c.grid(left + 84, top, (14, 70), [[KNOWN] * 2])
        c.block(left + 70, top, 14, 70, edge=GREY.line, dashed=True)

    c.heading(18, "1. Pull column $j$ out")
    others(96, 62)
    c.text(76, 97, "$A_{-j}$", BLUE.ink, LARGE)
    c.arrow((173, 80), (173, 44), (267, 44), (267, 62), colour=GREEN.line, width=1.8, radius=14)
    c.block(260, 62, 14, 70, COLUMN)
    c.text(290, 97, "$a_j$", GREEN.ink, LARGE)

    c.heading(166, "2. Let the other columns fit the data")
    c.block(46, 188, 14, 70, PLAIN)
    c.text(78, 223, "$-$", size=19)
    others(96, 188)
    c.block(216, 188, 14, 98, PLAIN)
    c.text(258, 223, "$=$", size=19)
    c.block(286, 188, 14, 70, BLUE.tint(0.62))
    c.text(324, 223, r"$\bar{u}^{(j)}$", BLUE.ink, LARGE)
    c.note(53, 280, "data,\nwithout $x_j$")
    c.note(160, 272, "their best fit")
    c.note(293, 272, "residual", BLUE)

    c.heading(328, "3. Compare what is left with column $j$")
    c.block(34, 356, 70, 14, COLUMN)
    c.text(69, 386, r"$a_j^\top$", GREEN.ink, LARGE)
    c.block(112, 356, 14, 70, BLUE.tint(0.62))
    c.text(122, 442, r"$\bar{u}^{(j)}$", BLUE.ink, LARGE)
    c.arrow((136, 388), (178, 388))
    c.box(266, 388, 164, 44, r"$\pi_j\, h_j = \gamma_w\, a_j^\top \bar{u}^{(j)}$", GREEN, LARGE)
    c.note(266, 425, "the cavity's error $h_j$")
    return c


def kernel_matrix() -> Canvas:
    c = Canvas(462)
    c.heading(18, r"The kernel $K^{\ell t} = \mathrm{Cov}(h_\ell,\, h_t)$")
    left, top, cell = 56, 58, 44
    for l in range(4):
        c.note(left - 6, top + cell * (l + 0.5), rf"$\ell = {l}$", align="right")
        c.note(left + cell * (l + 0.5), top - 11, f"$t = {l}$")
        for t in range(4):
            fill = GREY.tint(0.3) if l == t else BLUE.tint(0.2)
            c.block(left + cell * t, top + cell * l, cell, cell, fill, f"$K^{{{l}{t}}}$", PAPER)
    for t in range(4):
        c.block(left + cell * t, top + cell * t, cell, cell)
    c.block(left, top, 4 * cell, 4 * cell)
    c.bracket((240, 61), (240, 187), BLUE.line)
    c.note(248, 124, "off the diagonal:\nmemory", BLUE, "left")
    c.bracket((240, 193), (240, 231))
    c.note(248, 212, "the diagonal:\nwhat state\nevolution knows", align="left")

    c.heading(272, "One column meets residuals that are alike")
    x, y = 40, 424
    for t, (dx, dy) in enumerate([(88, -122), (106, -94), (118, -72)]):
        c.line((x + dx, y + dy), (x + dx, y), colour=GREY.line, width=0.9, dashed=True)
        c.arrow((x, y), (x + dx, y + dy), colour=BLUE.line, width=1.8)
        c.text(x + dx + 13, y + dy - 2, f"$u_{t}$", BLUE.ink, LARGE)
    c.arrow((x, y), (300, y), colour=GREEN.line, width=2.4)
    c.text(315, y, "$a_j$", GREEN.ink, LARGE)
    for dx in (88, 106, 118):
        c.dot(x + dx, y, radius=3)
    c.note(143, 443, r"so their shadows $a_j^\top u_t$ are alike")
    c.note(270, 350, "small angles between\nresiduals mean\nstrong correlations")
    return c


DIAGRAMS = [history, column_history, dyson_loop, linearization, delete_column, kernel_matrix]
