"""nbval's kernel, made to behave as a reader's does, to notice its own death, and to be timed."""

import os
import subprocess
import sys
import time
from pathlib import Path
from queue import Empty
from typing import Any

from nbval.kernel import RunningKernel, start_new_kernel

Message = dict[str, Any]

_STARTUP_TIMEOUT = 300  # seconds
_HEARTBEAT = 1.0  # seconds between two looks at a silent kernel
_SECONDS = "__import__('time').process_time()"
_PEAK_BYTES = {
    "win32": "__import__('psutil').Process().memory_info().peak_wset",
    "darwin": "__import__('resource').getrusage(0).ru_maxrss",
}.get(sys.platform, "__import__('resource').getrusage(0).ru_maxrss * 1024")


class KernelDied(Exception):
    """The kernel's process has ended."""


class Kernel(RunningKernel):
    """A kernel in `folder`, with `variables` added to its environment.

    ``messages`` holds all that it has published since the last cell began.
    """

    def __init__(self, name: str, folder: Path, variables: dict[str, str]) -> None:
        environment = os.environ | variables
        # If ipykernel sees this, it no longer passes on what compiled code writes to stderr.
        environment.pop("PYTEST_CURRENT_TEST", None)
        self.messages: list[Message] = []
        self.km, self.kc = start_new_kernel(
            startup_timeout=_STARTUP_TIMEOUT,
            kernel_name=name,
            cwd=str(folder),
            env=environment,
            stderr=subprocess.DEVNULL,
            extra_arguments=["--HistoryManager.hist_file=:memory:"],
        )
        self._ensure_iopub_up()

    def execute_cell_input(self, cell_input: str, allow_stdin: bool | None = None) -> str:
        """Start a cell. Unless it goes into the history, a final semicolon hides nothing."""
        self.messages = []
        return self.kc.execute(cell_input, allow_stdin=allow_stdin, stop_on_error=False)

    def get_message(self, stream: str, timeout: float | None = None) -> Message:
        """The next message on a channel. nbval alone would wait for a dead kernel to time out."""
        receive = self.kc.get_iopub_msg if stream == "iopub" else self.kc.get_shell_msg
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            try:
                message = receive(timeout=_HEARTBEAT)
                break
            except Empty:
                if not self.is_alive():
                    raise KernelDied from None
                if time.monotonic() >= deadline:
                    raise
        if stream == "iopub":
            self.messages.append(message)
        return message

    def language_info(self) -> Message:
        """The notebook's metadata of that name, by which the site highlights its code."""
        return self._reply(self.kc.kernel_info())["language_info"]

    def usage(self) -> tuple[float, float]:
        """The processor seconds used so far, and the peak memory in megabytes."""
        questions = {"seconds": _SECONDS, "peak": _PEAK_BYTES}
        request = self.kc.execute("", silent=True, user_expressions=questions)
        answers = self._reply(request)["user_expressions"]
        seconds, peak = (float(answers[name]["data"]["text/plain"]) for name in questions)
        return seconds, peak / 1e6

    def evaluate(self, source: str, expression: str) -> Message:
        """Run code that the notebook does not see, and return the reply about an expression."""
        request = self.kc.execute(source, silent=True, user_expressions={"it": expression})
        return self._reply(request)["user_expressions"]["it"]

    def _reply(self, request: str) -> Message:
        while True:
            message = self.get_message("shell", _STARTUP_TIMEOUT)
            if message["parent_header"].get("msg_id") == request:
                return message["content"]
