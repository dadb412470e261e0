"""The schematics of chapter 12."""

from .kit import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Canvas


def three_repairs() -> Canvas:
    c = Canvas(330)
    linear = c.box(72, 140, 120, 56, "linear module\nuses $\\sigma^2$", BLUE)
    denoiser = c.box(288, 140, 120, 56, "denoiser\nuses the prior", RED)
    memory = c.box(180, 62, 150, 48, "measure the\ncavity's variance", GREEN)
    rule = c.box(180, 218, 150, 48, "measure the\ndenoiser's slope", ORANGE)
    c.arrow(linear.top(), (72, 62), memory.left())
    c.arrow(memory.right(), (288, 62), denoiser.top())
    c.arrow(denoiser.bottom(), (288, 218), rule.right())
    c.arrow(rule.left(), (72, 218), linear.bottom())
    c.note(180, 22, "the estimated memory", GREEN)
    c.note(180, 256, "the average rule", ORANGE)
    learner = c.box(180, 300, 220, 34, "EM: learn $\\sigma^2$ and the prior", PURPLE)
    c.arrow(learner.left(), (32, 300), linear.bottom(-40), colour=GREY.line, dashed=True)
    c.arrow(learner.right(), (328, 300), denoiser.bottom(40), colour=GREY.line, dashed=True)
    return c


DIAGRAMS = (three_repairs,)
