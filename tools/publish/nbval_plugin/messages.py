"""Read what a kernel published during a cell: the outputs to show, and the faults."""

import re
from collections.abc import Iterator

from nbformat import NotebookNode
from nbformat.v4 import output_from_msg

from .kernel import Message

_OUTPUTS = ("display_data", "execute_result", "stream")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def outputs(messages: list[Message], displays: dict[str, list[NotebookNode]]) -> list[NotebookNode]:
    """What a front end would be showing once the cell has ended.

    `displays` holds the notebook's outputs that have an id, by which any cell may update them.
    """
    shown: list[NotebookNode] = []
    clear_at_next = False
    for message in messages:
        kind, content = message["msg_type"], message["content"]
        display_id = (content.get("transient") or {}).get("display_id")
        if kind == "clear_output" and content["wait"]:
            clear_at_next = True
        elif kind == "clear_output":
            shown.clear()
        elif kind == "update_display_data":
            for output in displays.get(display_id or "", []):
                output.update(data=content["data"], metadata=content["metadata"])
        elif kind in _OUTPUTS:
            if clear_at_next:
                shown.clear()
                clear_at_next = False
            shown.append(output_from_msg(message))
            if display_id:
                displays.setdefault(display_id, []).append(shown[-1])
    return shown


def faults(messages: list[Message]) -> list[str]:
    """Every error and everything on stderr, also where a widget caught it and the cell went on."""
    errors, stderr = [], ""
    for output in _everything_shown(messages):
        if output["output_type"] == "error":
            traceback = _COLOUR.sub("", "\n".join(output["traceback"]))
            summary = output["evalue"].strip().partition("\n")[0]
            errors.append(f"raised {output['ename']}: {summary}\n{traceback}")
        elif output.get("name") == "stderr":
            stderr += output["text"]
    return [*errors, f"wrote to stderr:\n{stderr}"] if stderr else errors


def _everything_shown(messages: list[Message]) -> Iterator[Message]:
    for message in messages:
        kind, content = message["msg_type"], message["content"]
        if kind in ("error", "stream"):  # as is whatever `interact` or `with Output()` captures
            yield {"output_type": kind, **content}
        elif kind in ("comm_open", "comm_msg"):  # what is put into an Output by hand
            state = content["data"].get("state", {})
            yield from (one for one in state.get("outputs", []) if "output_type" in one)
