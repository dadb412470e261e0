"""Commands that publish the book and run a course from it. They are not part of the package."""

import importlib
import sys
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[1]

# Every released module or folder that has moved. Its old name still imports, and still runs.
MOVED = {
    "api_examples": "publish.api_examples",
    "api_reference": "publish.api_reference",
    "assignments": "course.assignments",
    "build_book": "publish.build",
    "colab": "publish.colab",
    "diagrams": "publish.diagrams",
    "editions": "publish.editions",
    "execute": "course.execute",
    "grade": "course.grade",
    "grading": "course.grading",
    "pdf": "publish.pdf",
    "personal": "course.personal",
    "readme_figure": "publish.readme_figure",
    "slides": "publish.slides",
}


def _today(name: str) -> str | None:
    """The present name of a module, if `name` is an old one."""
    package, _, rest = name.partition(".")
    first, dot, inner = rest.partition(".")
    return f"tools.{MOVED[first]}{dot}{inner}" if package == "tools" and first in MOVED else None


class _OldPaths(Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, origin=name) if _today(name) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(_today(module.__name__)))

    def get_code(self, name: str) -> CodeType:
        """What ``python -m`` runs for an old name."""
        program = f"import runpy; runpy.run_module({_today(name)!r}, run_name='__main__')"
        return compile(program, name, "exec")


sys.meta_path.insert(0, _OldPaths())
