"""What it costs to run a notebook, and the record of each notebook's last run."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

RECORD = Path("_build", "notebook-costs.json")


@dataclass(frozen=True)
class Cost:
    """A kernel's processor time and peak memory, the cell that took longest, and, if its
    experiments were moved to their corners, the move that took longest.
    """

    seconds: float
    megabytes: float
    slowest_seconds: float
    slowest_cell: int
    slowest_move: float | None = None

    def row(self, name: str, state: str) -> str:
        """A line of the table that the build and the tests print."""
        total = f"{self.seconds:6.1f} CPU s {self.megabytes:6.0f} MB"
        slowest = f"slowest: cell {self.slowest_cell}, {self.slowest_seconds:.1f} s"
        if self.slowest_move:
            slowest += f"; move, {self.slowest_move:.2f} s"
        return f"{name:31} {total}  {state:6}  {slowest}"


def read_costs(root: Path) -> dict[str, Cost]:
    """The cost of each notebook when it last passed, by its path from `root`."""
    try:
        record = json.loads((root / RECORD).read_text(encoding="utf-8"))
        return {name: Cost(**fields) for name, fields in record.items()}
    except (OSError, ValueError, TypeError):
        return {}


def record_costs(root: Path, costs: dict[str, Cost]) -> None:
    """Add to the record, which another run may be reading."""
    merged = read_costs(root) | costs
    record = {name: asdict(cost) for name, cost in sorted(merged.items())}
    draft = (root / RECORD).with_suffix(f".{os.getpid()}")
    draft.parent.mkdir(exist_ok=True)
    draft.write_text(json.dumps(record, indent=1), encoding="utf-8")
    draft.replace(root / RECORD)
