"""Chapters 1 to 4: the problem and the algorithm."""

from math import exp

from .kit import BLUE, GREEN, GREY, INK, LARGE, MUTED, RED, Canvas


def measurement_model() -> Canvas:
    c = Canvas(290)
    cell, top, i, j = (14, 14), 56, 5, 3
    shades = [[0.36, 0.1], [0.2, 0.62]]
    entries = [[BLUE.tint(shades[row // 4][k // 6]) for k in range(12)] for row in range(8)]
    for row in entries:
        row[j] = GREEN.tint(0.5)
    plain = [GREY.tint(0.3)]
    c.grid(34, top, cell, [plain] * 8)
    c.grid(86, top, cell, entries)
    c.grid(272, top, cell, [[GREEN.tint(0.5)] if k == j else plain for k in range(12)])
    c.grid(324, top, cell, [plain] * 8)
    for x, name, word in [
        (41, "y", "data"),
        (170, "A", "matrix"),
        (279, "x", "signal"),
        (331, "w", "noise"),
    ]:
        c.note(x, 18, word)
        c.text(x, 39, f"${name}$", size=19)
    c.text(67, 112, "$=$", size=19)
    c.text(305, 112, "$+$", size=19)
    c.block(86 + 14 * j, top, 14, 112)
    c.block(272, top + 14 * j, 14, 14)
    c.block(86, top + 14 * i, 168, 14)
    c.block(34, top + 14 * i, 14, 14)
    c.dot(93 + 14 * j, top + 14 * i + 7, radius=3)
    c.text(75, top + 14 * i + 7, "$i$")
    c.text(93 + 14 * j, 43, "$j$", GREEN.ink)
    c.text(263, top + 14 * j + 6, "$j$", GREEN.ink)
    c.bracket((27, 168), (27, top))
    c.text(15, 112, "$M$", MUTED)
    c.bracket((254, 176), (86, 176))
    c.text(190, 188, "$N$", MUTED)
    c.line((135, 133), (135, 204), width=0.9, dashed=True)
    c.text(135, 217, r"$A_{ij} \sim \mathcal{N}(0,\ s_{ij}/M)$", size=LARGE)
    c.grid(132, 254, (24, 14), [[BLUE.tint(shade) for shade in (0.1, 0.2, 0.36, 0.62)]])
    c.note(124, 261, "small $s_{ij}$", align="right")
    c.note(236, 261, "large $s_{ij}$", align="left")
    return c


def one_coordinate() -> Canvas:
    c = Canvas(430)
    c.heading(18, "Every coordinate travels along its own column")
    total = c.plus(130, 168)
    c.link(c.circle(44, 80, "$x_j$", GREEN), total, GREEN.line, 2.2)
    c.text(70, 131, "$a_j$", GREEN.ink, LARGE)
    for x, name, at in [(130, "1", 118), (180, "2", 171), (262, "N", 222)]:
        c.link(c.circle(x, 80, f"$x_{name}$", GREY), total, GREY.line)
        c.text(at, 122, f"$a_{name}$", MUTED)
    c.text(221, 80, r"$\cdots$", MUTED)
    c.bracket((113, 56), (279, 56))
    c.note(196, 45, "interference")
    c.link(c.circle(262, 168, "$w$", RED), total, RED.line)
    c.note(286, 168, "noise", RED, "left")
    listener = c.box(130, 242, 140, 52, tone=BLUE)
    c.note(130, 230, "matched filter", BLUE)
    c.text(130, 252, r"$a_j^\top y\,/\,\Vert a_j \Vert^2$")
    c.arrow(total.bottom(), listener.top())
    c.text(119, 195, "$y$", size=LARGE)
    c.arrow(
        listener.right(), c.circle(262, 242, "$r_j$", GREEN).left(), colour=GREEN.line, width=2.2
    )

    c.heading(302, "To coordinate $j$, that is the same as")
    total = c.plus(153, 400)
    c.link(c.circle(44, 400, "$x_j$", GREEN), total, GREEN.line, 2.2)
    c.link(total, c.circle(262, 400, "$r_j$", GREEN), GREEN.line, 2.2)
    c.density(153, 358, 80, 32, [(0, 0.32, 1)], RED)
    c.arrow((153, 362), total.top(), colour=RED.line)
    c.note(196, 343, "Gaussian noise", RED, "left")
    return c


def scalar_channel() -> Canvas:
    c = Canvas(300)
    signal, total = c.circle(28, 104, "$X$", GREEN), c.plus(88, 104)
    seen = c.circle(146, 104, "$r$")
    denoiser = c.box(232, 104, 84, 52, "denoiser", RED)
    c.link(signal, total)
    c.link(total, seen)
    c.arrow(seen.right(), denoiser.left())
    c.note(88, 34, "Gaussian noise\nof precision $\\pi$")
    c.arrow((88, 56), total.top())
    for shift, word, symbol in [(-20, "prior", "$p_X$"), (20, "", r"$\pi$")]:
        c.arrow((232 + shift, 56), denoiser.top(shift))
        c.text(232 + shift, 43, symbol, size=LARGE)
        if word:
            c.note(232 + shift, 24, word)
    for shift, symbol, word in [(-13, r"$\eta$", "mean"), (13, "$v$", "variance")]:
        c.arrow(denoiser.right(shift), (308, 104 + shift))
        c.text(320, 104 + shift, symbol, size=LARGE)
        c.note(320, 104 + 2.4 * shift, word)

    c.heading(172, "Inside the denoiser")
    prior, (r, sd) = [(-0.45, 0.13, 1.0), (0.45, 0.13, 1.0)], (0.15, 0.3)
    # The product of two bells is a bell between them.
    share = 0.13**2 / (0.13**2 + sd**2)
    posterior = [
        (
            at + share * (r - at),
            0.13 * (1 - share) ** 0.5,
            exp(-((at - r) ** 2) / (2 * (0.13**2 + sd**2))),
        )
        for at, _, _ in prior
    ]
    eta = sum(at * peak for at, _, peak in posterior) / sum(peak for _, _, peak in posterior)
    sketches = [
        (58, prior, RED, "prior"),
        (180, [(r, sd, 1.0)], BLUE, "window"),
        (302, posterior, GREEN, "posterior"),
    ]
    for x, bumps, tone, word in sketches:
        c.density(x, 250, 92, 52, bumps, tone)
        c.note(x, 282, word, tone)
    for tick, symbol in [(180 + 46 * r, "$r$"), (302 + 46 * eta, r"$\eta$")]:
        c.line((tick, 245), (tick, 254))
        c.text(tick, 262, symbol)
    c.text(119, 226, r"$\times$", size=19)
    c.text(241, 226, r"$\propto$", size=19)
    return c


def factor_graph() -> Canvas:
    c = Canvas(300)
    likelihood = c.box(180, 250, 324, 40, r"likelihood  $p(y \mid x)$", BLUE, LARGE)
    c.note(180, 284, "one factor ties all the coordinates together")
    c.note(180, 17, "one prior factor for each coordinate")
    for x, name, tone in [(44, "1", GREY), (180, "j", GREEN), (316, "N", GREY)]:
        c.line((x, 52), likelihood.top(x - 180))
        c.box(x, 52, 42, 38, "$p_X$", RED, LARGE)
        c.circle(x, 151, f"$x_{name}$", tone, 19)
    for x in (112, 248):
        c.text(x, 52, r"$\cdots$", MUTED)
    c.arrow(
        (168, 78),
        (168, 118),
        (146, 136),
        (146, 166),
        (168, 184),
        (168, 224),
        colour=RED.line,
        width=2,
        radius=16,
    )
    c.arrow(
        (192, 224),
        (192, 184),
        (214, 166),
        (214, 136),
        (192, 118),
        (192, 78),
        colour=BLUE.line,
        width=2,
        radius=16,
    )
    c.note(106, 140, "reply", RED)
    c.text(106, 160, r"$(r_B,\, \gamma)$", RED.ink, LARGE)
    c.note(254, 140, "cavity", BLUE)
    c.text(254, 160, r"$(r_A,\, \pi)$", BLUE.ink, LARGE)
    return c


def moment_matching() -> Canvas:
    c = Canvas(376)
    c.polygon([(30, 176), (354, 176), (330, 366), (6, 366)], GREY.tint(0.13), GREY.line)
    c.note(20, 352, "all the Gaussians", align="left")
    cavity, tilted, matched, reply = (78, 206), (262, 92), (262, 206), (196, 322)
    c.arrow((83, 201), (140, 112), (254, 93), colour=RED.line, width=1.8, radius=90)
    c.text(96, 106, r"1. $\times$ prior", RED.ink)
    c.arrow((262, 99), (262, 200), width=1.8, dashed=True)
    c.text(270, 137, "2. match\nmean and\nvariance", align="left")
    c.arrow((256, 210), (196, 226), (196, 316), colour=BLUE.line, width=1.8, radius=50)
    c.text(186, 296, r"3. $\div$ cavity", BLUE.ink, align="right")
    for point, colour in [(cavity, BLUE.line), (tilted, INK), (matched, INK), (reply, RED.line)]:
        c.dot(*point, colour, 4.5)
    c.density(78, 248, 84, 26, [(-0.1, 0.4, 1)], BLUE)
    c.note(78, 261, r"cavity $(r_A, \pi)$", BLUE)
    c.density(262, 78, 84, 44, [(-0.12, 0.09, 1), (0.3, 0.17, 0.42)], GREY)
    c.note(262, 18, "tilted: not Gaussian")
    c.density(284, 254, 84, 36, [(0.07, 0.25, 1)], GREY)
    c.note(284, 267, r"belief $(\eta, v)$")
    c.density(256, 334, 84, 30, [(0.18, 0.32, 1)], RED)
    c.note(256, 347, r"reply $(r_B, \gamma)$", RED)
    return c


def ep_loop() -> Canvas:
    c = Canvas(452)
    for y, tone, name in [(108, BLUE, "linear module"), (344, RED, "prior module")]:
        c.box(180, y, 344, 124, tone=tone)
        c.text(180, y - 45, name, tone.ink, LARGE)
    # The messages circle clockwise, so the prior module reads from right to left.
    for y, places in [(104, (60, 180, 300)), (340, (300, 180, 60))]:
        words = "multiply", "project", "divide"
        steps = [c.box(x, y, 84, 32, word, None) for x, word in zip(places, words)]
        for one, other in zip(steps, steps[1:]):
            if one.x < other.x:
                c.arrow(one.right(), other.left())
            else:
                c.arrow(one.left(), other.right())
    c.text(60, 20, r"$A,\ y,\ \sigma^2$", size=LARGE)
    c.arrow((60, 33), (60, 88))
    c.text(300, 432, "prior $p_X$", size=LARGE)
    c.arrow((300, 419), (300, 356))
    c.text(180, 136, r"belief $(\hat{x}_A,\, d)$")
    c.note(180, 156, "error $m$, residual $u$")
    c.text(180, 372, r"denoiser $(\eta,\, v)$")
    c.note(180, 392, "error $p$")
    c.arrow((300, 120), (300, 324), colour=BLUE.line, width=2.4)
    c.text(290, 216, "cavity\n$(r_A,\\, \\pi)$", BLUE.ink, LARGE, "right")
    c.note(290, 249, "error $h$", align="right")
    c.arrow((60, 324), (60, 120), colour=RED.line, width=2.4)
    c.text(70, 216, "reply\n$(r_B,\\, \\gamma)$", RED.ink, LARGE, "left")
    c.note(70, 249, "error $q$", align="left")
    return c


def echo() -> Canvas:
    c = Canvas(344)
    sent, heard = c.circle(180, 34, "$e_i$", BLUE, 19), c.circle(180, 250, "$e_i$", BLUE, 19)
    c.note(208, 30, "row $i$, iteration $t$", align="left")
    c.note(208, 256, "row $i$, iteration $t + 1$", align="left")
    for x, name, at in [(52, "1", 90), (180, "j", 198), (308, "N", 274)]:
        tone, width = (GREEN, 2.2) if name == "j" else (GREY, 1.2)
        denoiser = c.box(x, 142, 74, 34, r"slope $\eta'$", RED)
        c.arrow(sent.towards(denoiser.top()), denoiser.top(), colour=tone.line, width=width)
        c.arrow(denoiser.bottom(), heard.towards(denoiser.bottom()), colour=tone.line, width=width)
        for y in (80, 203):
            c.text(at, y, f"$A_{{i{name}}}$", tone.ink, LARGE)
    for x in (116, 244):
        c.text(x, 142, r"$\cdots$", MUTED)
    c.band(284, 54)
    c.text(180, 311, "Out and back along the same entry:\n$A_{ij}^2 > 0$, so the $N$ paths add up.")
    return c


def pencil_example() -> Canvas:
    c = Canvas(300)
    c.text(46, 38, "profile\n$s_{ij}$", MUTED, LARGE)
    for row, (word, values) in enumerate([("loud", (20, 2)), ("quiet", (2, 3))]):
        c.text(86, 108 + 84 * row, f"{word}\nrows", align="right")
        for column, value in enumerate(values):
            shade = BLUE.tint(0.05 + 0.022 * value)
            block = c.block(96 + 84 * column, 66 + 84 * row, 84, 84, shade)
            c.text(block.x, block.y, f"${value}$", size=24)
        c.note(280, 108 + 84 * row, "$M/2$", align="left")
        c.bracket((272, 69 + 84 * row), (272, 147 + 84 * row))
    for x, word in [(138, "strong"), (222, "weak")]:
        c.text(x, 40, f"{word}\ncolumns")
        c.bracket((x + 39, 242), (x - 39, 242))
        c.note(x, 254, "$N/2$")
    c.text(180, 282, r"$M = N, \quad \sigma^2 = 1, \quad x_j = \pm 1$", size=LARGE)
    return c


DIAGRAMS = [
    measurement_model,
    one_coordinate,
    scalar_channel,
    factor_graph,
    moment_matching,
    ep_loop,
    echo,
    pencil_example,
]
