"""What an experiment shows at one setting, under a kernel and on a published page alike."""

from importlib import resources
from typing import NamedTuple


class Frame(NamedTuple):
    """As HTML: the marks of each panel, and the sentence under them."""

    marks: list[str]
    sentence: str


def picture(backdrops: list[str], frame: Frame) -> str:
    """The panels with their marks, and the sentence."""
    panels = "".join(
        f'<div class="vpep-panel">{backdrop}<div class="vpep-marks">{marks}</div></div>'
        for backdrop, marks in zip(backdrops, frame.marks)
    )
    return (
        f'<div class="vpep-panels">{panels}</div>'
        f'<p class="vpep-sentence" role="status">{frame.sentence}</p>'
    )


def asset(name: str) -> str:
    """The text of a script or style sheet that lies beside this file."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
