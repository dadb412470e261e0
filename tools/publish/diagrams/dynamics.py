"""Chapters 8 to 11: the life of one coordinate over the iterations."""

from .kit import BLUE, GREEN, GREY, INK, LARGE, MUTED, RED, SMALL, Canvas


def one_coordinate_process() -> Canvas:
    c = Canvas(470)
    c.heading(18, "EP: $N$ coordinates, coupled by the matrix")
    matrix = c.box(180, 126, 300, 32, "linear module, with $A$", BLUE)
    for x, name in [(54, "1"), (104, "2"), (180, "j"), (256, "k"), (306, "N")]:
        tone = GREEN if name == "j" else GREY
        c.circle(x, 57, f"$x_{name}$", tone)
        c.arrow((x - 5, 75), matrix.top(x - 185), colour=RED.line)
        c.arrow(matrix.top(x - 175), (x + 5, 75), colour=BLUE.line)
    for x in (142, 218):
        c.text(x, 57, r"$\cdots$", MUTED)

    c.heading(178, "The limit: one coordinate, and no matrix")
    source = c.box(86, 232, 140, 52, "Gaussian source\nwith kernel $K_j$", BLUE)
    total = c.plus(274, 232)
    c.link(c.circle(330, 232, "$x$", GREEN), total, GREEN.line, 1.8)
    denoiser = c.box(274, 318, 104, 38, "denoiser", RED)
    reply = c.box(274, 420, 104, 38, "reply", RED)
    average = c.box(86, 420, 140, 52, "average over\nmany such lives")
    c.arrow(source.right(), total.left(), colour=BLUE.line, width=1.8)
    c.text(208, 218, "$h_t$", BLUE.ink, LARGE)
    c.arrow(total.bottom(), denoiser.top(), width=1.8)
    c.text(282, 270, "$x + h_t$", size=LARGE, align="left")
    c.arrow(denoiser.bottom(), reply.top(), colour=RED.line, width=1.8)
    c.text(282, 366, "$p_t$", RED.ink, LARGE, "left")
    c.arrow(reply.left(), average.right(), colour=RED.line, width=1.8)
    c.text(191, 404, "$q_{t+1}$", RED.ink, LARGE)
    c.arrow(average.top(-36), source.bottom(-36), width=1.8, dashed=True)
    c.text(60, 306, r"$\mathrm{\mathbb{E}}\, q_\ell\, q_t$", size=LARGE, align="left")
    c.note(60, 338, "gives the kernel\nits next row", align="left")
    return c


def looks() -> Canvas:
    c = Canvas(330)
    c.heading(18, "Each iteration adds one independent look at $x$")
    floor, levels = 272, [0, 96, 160, 208]
    gains = [r"$\bar{\pi}_0$", r"$\bar{\pi}_1 - \bar{\pi}_0$", r"$\bar{\pi}_2 - \bar{\pi}_1$"]
    for t in range(3):
        left, top = 62 + 98 * t, floor - levels[t + 1]
        c.line((46, top), (left, top), colour=GREY.line, width=0.8, dashed=True)
        c.text(38, top, rf"$\bar{{\pi}}_{t}$", size=LARGE, align="right")
        for l in range(t + 1):
            tone = RED if l == t else BLUE
            height = levels[l + 1] - levels[l]
            look = c.block(left, floor - levels[l + 1], 86, height, tone.tint(0.22))
            c.note(look.x, look.y - 10, f"look {l}, new" if l == t else f"look {l}", tone)
            c.text(look.x, look.y + 9, gains[l])
        c.text(left + 43, floor + 15, f"cavity {t}")
    c.arrow((46, floor), (46, 42))
    c.line((46, floor), (350, floor))
    c.note(54, 46, "precision", align="left")
    c.block(88, 307, 13, 13, BLUE.tint(0.22))
    c.note(107, 313, "older looks: memory", BLUE, "left")
    c.block(246, 307, 13, 13, RED.tint(0.22))
    c.note(265, 313, "the new look", RED, "left")
    return c


def projection() -> Canvas:
    c = Canvas(290)
    c.polygon([(76, 140), (352, 140), (284, 278), (8, 278)], BLUE.tint(0.12), BLUE.tint(0.6))
    origin, shadow, tip = (70, 226), (246, 202), (246, 36)
    c.arrow(origin, (196, 160), colour=MUTED)
    c.text(212, 157, "$h_0$", MUTED, LARGE)
    c.arrow(origin, (186, 246), colour=MUTED)
    c.text(192, 245, "$h_{t-1}$", MUTED, LARGE, "left")
    c.note(24, 265, "the plane of past errors", BLUE, "left")
    c.line((233, 203.8), (233, 190), (246, 188.2), width=0.9, radius=0)
    c.arrow(origin, shadow, colour=BLUE.line, width=2.6)
    c.text(254, 190, "memory\n$\\mu_t$", BLUE.ink, LARGE, "left")
    c.arrow(shadow, tip, colour=RED.line, width=2.6)
    c.text(256, 92, "innovation\n$\\sqrt{\\tau_t}\\, W_t$", RED.ink, LARGE, "left")
    c.arrow(origin, (243, 37), width=2.6)
    c.text(166, 84, "this error\n$h_t$", INK, LARGE, "right")
    c.dot(*origin)
    return c


def nested_kernel() -> Canvas:
    c = Canvas(316)
    left, top, cell = 78, 36, 56
    for t in reversed(range(4)):
        c.block(left, top, cell * (t + 1), cell * (t + 1), BLUE.tint([0.55, 0.37, 0.21, 0.08][t]))
    for l in range(4):
        c.note(left - 8, top + cell * (l + 0.5), rf"$\ell = {l}$", align="right")
        c.note(left + cell * (l + 0.5), top - 13, f"$t = {l}$")
        for t in range(4):
            x, y = left + cell * (t + 0.5), top + cell * (l + 0.5)
            c.text(x, y, rf"$1/\bar{{\pi}}_{max(l, t)}$", size=LARGE)
    c.text(190, 288, r"$K^{\ell t} = 1\,/\,\bar{\pi}_{\max(\ell,\, t)}$", size=19)
    return c


def two_recursions() -> Canvas:
    c = Canvas(436)
    start = c.box(180, 32, 92, 30, "one start", None)
    for x, name, variance, side in [
        (60, "actual", "d", start.left()),
        (300, "predictable", "T", start.right()),
    ]:
        c.text(x, 17, name)
        above = [side, (x, 32)]
        for step in range(4):
            words, tone = ("prior", RED) if step % 2 else (f"linear, with ${variance}$", BLUE)
            module = c.box(x, 82 + 84 * step, 104, 34, words, tone)
            c.arrow(*above, module.top())
            above = [module.bottom()]
        c.arrow(*above, (x, 396))
        c.text(x, 412, r"$\vdots$")
    for step, (old, new) in enumerate([(0, 34), (40, 0), (46, 34), (92, 0)]):
        y, left = 122 + 84 * step, 180 - (old + new) / 2
        c.line((60, y), (300, y), colour=GREY.line, width=0.8, dashed=True)
        if old:
            c.block(left, y - 9, old, 18, BLUE.tint(0.3), "old")
        if new:
            c.block(left + old, y - 9, new, 18, RED.tint(0.3), "new")
        words = "a new gap\n$d - T$ enters" if new else "the old gap\nis passed on"
        if old and new:
            words = "the old gap,\nand a new one"
        c.note(180, y - 36, words, RED if new else BLUE)
    c.note(180, 412, "each bar is the gap so far")
    return c


def three_updates() -> Canvas:
    c = Canvas(410)
    clip = c.box(180, 36, 336, 52)
    c.note(180, 24, "first clip the reply's precision")
    c.text(180, 46, r"$\gamma = \mathrm{clip}(1/v - \pi)$", size=LARGE)
    c.note(44, 80, "then set its mean, in one of three ways", align="left")
    updates = [
        ("error form", r"$\gamma\, q = p/v - \pi\, h$", "the paper's proofs; it needs $x$"),
        ("literal", r"$\gamma\, r_B = \eta/v - \pi\, r_A$", "the paper's algorithm"),
        ("adaptive", r"$\gamma\, r_B = (\gamma + \pi)\, \eta - \pi\, r_A$", "this book's default"),
    ]
    for index, (name, formula, use) in enumerate(updates):
        y = 136 + 90 * index
        card = c.box(204, y, 288, 74, tone=RED if index else None, dashed=not index)
        c.arrow(clip.bottom(-150), (30, y), card.left())
        c.text(72, y - 21, name, RED.ink, 16, "left")
        c.text(204, y + 1, formula, size=LARGE)
        c.note(338, y + 24, use, align="right")
    c.band(368, 34)
    c.text(180, 385, "When nothing is clipped, all three agree.")
    return c


def reaction() -> Canvas:
    c = Canvas(432)
    for x, words in [(58, "coordinate $j$"), (180, "the rows"), (298, "the others, $k$")]:
        c.text(x, 17, words, GREEN.ink if x == 58 else INK)
    for top, height, name in [(34, 140, r"iteration $\ell$"), (250, 116, r"iteration $t > \ell$")]:
        c.band(top, height)
        c.note(14, top + 15, name, align="left")
    error, rows = (
        c.circle(58, 88, r"$m_{\ell, j}$", GREEN, 20),
        c.circle(180, 88, r"$u_\ell$", BLUE, 20),
    )
    heard = c.circle(298, 88, r"$h_{\ell, k}$", GREY, 20)
    denoisers = c.box(298, 212, 92, 34, "denoisers", RED)
    replies = c.circle(298, 310, "$q_{t, k}$", GREY, 20)
    later, back = c.circle(180, 310, "$u_t$", BLUE, 20), c.circle(58, 310, "$h_{t, j}$", GREEN, 20)
    for start, end in [(error, rows), (rows, heard), (replies, later), (later, back)]:
        c.link(start, end, width=2)
    c.arrow(heard.bottom(), denoisers.top(), width=2)
    c.arrow(denoisers.bottom(), replies.top(), width=2)
    c.note(118, 76, "pushes")
    c.note(238, 76, "push")
    c.note(240, 297, "replies")
    c.arrow(rows.bottom(), (180, 130), (58, 130), error.bottom(), colour=MUTED, dashed=True)
    for tilt in (-6, 6):
        c.line((113, 130 - tilt), (125, 130 + tilt), colour=RED.line, width=2)
    c.text(
        14,
        156,
        r"back at once, $\Lambda^{\ell\ell} = \bar{\pi}_\ell$: the cavity cancels it",
        MUTED,
        SMALL,
        "left",
    )
    c.text(
        14, 348, r"back later, with weight $\Lambda^{t\ell}$: it stays", size=SMALL, align="left"
    )
    c.text(
        180,
        394,
        r"$\bar{\pi}_t\, h_t = \xi_t - \sum_{\ell < t}\, \Lambda^{t\ell}\, m_\ell$",
        size=LARGE,
    )
    return c


DIAGRAMS = [
    one_coordinate_process,
    looks,
    projection,
    nested_kernel,
    two_recursions,
    three_updates,
    reaction,
]
