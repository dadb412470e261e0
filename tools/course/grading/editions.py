"""Notebooks that were handed out before their assignment had a personal problem."""

import json
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from tools.course import personal
from tools.course.assignments import Assignment

from .cells import grade_id

_EARLIER_POINTS = Path(__file__).with_name("earlier_points.json")


def unset_labels(notebook: NotebookNode, assignment: Assignment) -> set[str]:
    """The labels of the personal problem's cells, if this notebook was handed out without them."""
    if not personal.has_problem(assignment.blank):
        return set()
    labels = {label for label in map(grade_id, assignment.blank.cells) if "-personal" in label}
    if "personal" in notebook.metadata.get("vpep", {}) or personal.read(notebook).present:
        return set()
    return set() if labels & set(map(grade_id, notebook.cells)) else labels


def at_earlier_points(
    tests: list[dict[str, Any]], name: str, unset: set[str]
) -> list[dict[str, Any]]:
    """The outcomes of the tests that such a notebook had, at the points that they then carried."""
    tests = [test for test in tests if test["label"] not in unset]
    earlier = json.loads(_EARLIER_POINTS.read_bytes()).get(name, {})
    if earlier.keys() != {test["label"] for test in tests}:  # an instructor's own assignment
        return tests
    shares = [test["score"] / (test["points"] or 1) for test in tests]
    return [
        test | {"score": share * earlier[test["label"]], "points": earlier[test["label"]]}
        for test, share in zip(tests, shares)
    ]
