"""Commands that build the book and run a course from it. They are not part of the package."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
