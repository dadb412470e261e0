"""An experiment for a page with no kernel: plain HTML controls, and every setting's marks."""

import base64
import itertools
import json
import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from ._frames import Frame, asset, picture
from ._html import Output, as_text, captioned, distinct_texts
from .controls import Choice, Control, Play, ProfileEditor, Range, Switch

_MOST_SETTINGS = 5000  # more would make the build slow and the page heavy


def stored_view(
    controls: Mapping[str, Control],
    draws: int,
    backdrops: list[str],
    frame_at: Callable[[Mapping[str, Any], int], Frame],
    caption: str,
) -> Output:
    """The HTML. ``experiments.js`` finds a frame from the inputs' positions, in their order."""
    stored = [_stored_values(control) for control in controls.values()]
    settings = draws * math.prod(map(len, stored))
    if settings > _MOST_SETTINGS:
        raise ValueError(
            f"The experiment has {settings} settings, and a page stores at most {_MOST_SETTINGS}; "
            "give its controls fewer values."
        )
    frames = [
        frame_at(dict(zip(controls, values)), draw)
        for draw in range(draws)
        for values in itertools.product(*stored)
    ]
    start = frame_at({name: control.start for name, control in controls.items()}, 0)
    buttons = '<button type="button" name="draw">New draw</button>' if draws > 1 else ""
    buttons += '<button type="reset">Reset</button>'
    inputs = "".join(map(_control, controls.values()))
    form = f'<form class="vpep-controls" autocomplete="off">{inputs}<div>{buttons}</div></form>'
    html = (
        f'<div class="vpep-experiment" data-draws="{draws}">'
        f"<style>{asset('experiments.css')}</style>"
        f"{captioned(form + picture(backdrops, start), caption)}"
        f'<script type="text/plain">{_packed(frames)}</script>'
        f"<script>{asset('experiments.js')}</script></div>"
    )
    return Output(html, caption)


def _stored_values(control: Control) -> Sequence[Any]:
    if not isinstance(control, ProfileEditor):
        return control.values
    if not control.blocks:
        return list(control.tables.values())
    entries = itertools.product(*(block.values for block in control.blocks))
    return [np.reshape(table, control.start.shape).astype(float) for table in entries]


def _packed(frames: list[Frame]) -> str:
    """For each panel, and for the sentence: the distinct texts, and which one each frame has."""
    parts = []
    for texts in zip(*([*frame.marks, frame.sentence] for frame in frames)):
        numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
        parts.append({"texts": list(numbers), "which": [numbers[text] for text in texts]})
    return base64.b64encode(zlib.compress(json.dumps(parts).encode())).decode()


def _control(control: Control) -> str:
    if isinstance(control, ProfileEditor):
        return _editor(control)
    label = f"<span>{escape(control.label)}</span>"
    if isinstance(control, Switch):
        box = f'<input type="checkbox"{" checked" if control.start else ""}>'
        return f"<div><label>{box}{label}</label></div>"
    if isinstance(control, Play):
        button = '<button type="button" name="play">Play</button>'
        return f"<div><label>{label}{_slider(control)}</label>{button}</div>"
    inner = _slider(control) if isinstance(control, Range) else _menu(control)
    return f"<div><label>{label}{inner}</label></div>"


def _slider(control: Range) -> str:
    texts = distinct_texts(control.values)
    return (
        f'<input type="range" max="{len(texts) - 1}" value="{control.first}" '
        f'aria-label="{escape(control.label)}" data-texts="{escape(json.dumps(texts))}">'
        f'<span class="vpep-value" aria-hidden="true">{texts[control.first]}</span>'
    )


def _menu(control: Choice, tables: Sequence[str] = ()) -> str:
    def options() -> Iterator[str]:
        for number, name in enumerate(distinct_texts(control.names)):
            table = f' data-table="{escape(tables[number])}"' if tables else ""
            selected = " selected" if number == control.first else ""
            yield f"<option{table}{selected}>{escape(name)}</option>"

    return f"<select>{''.join(options())}</select>"


def _editor(editor: ProfileEditor) -> str:
    label = f"<span>{escape(editor.label)}</span>"
    columns = editor.start.shape[1]
    if editor.blocks:
        cells = [_slider(block) for block in editor.blocks]
        return f"<div>{label}{_grid(cells, columns)}</div>"
    grids = [_grid(list(map(as_text, table.flat)), columns) for table in editor.tables.values()]
    menu = _menu(Choice(editor.label, list(editor.tables)), grids)
    return f'<div><label>{label}{menu}</label><div class="vpep-shown">{grids[0]}</div></div>'


def _grid(cells: list[str], columns: int) -> str:
    inner = "".join(f"<span>{cell}</span>" for cell in cells)
    return f'<span class="vpep-blocks" style="--columns:{columns}">{inner}</span>'
