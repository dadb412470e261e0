"""The file of secrets from which the personal problems' data are drawn."""

import secrets
from pathlib import Path

from tools.course import personal

SECRET = "secret.txt"


def read_secrets(path: Path) -> list[str]:
    """The secrets, one to a line, or none without the file. Notebooks are issued with the last."""
    if not path.exists():
        return []
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        for line in lines or [""]:
            personal.check_secret(line)
    except UnicodeDecodeError:
        raise SystemExit(f"{path} must be text in UTF-8.") from None
    except ValueError as error:
        raise SystemExit(f"{path}: {error}") from None
    return lines


def create_secret(path: Path) -> None:
    """Write a random secret that only its owner can read, unless there is one."""
    if path.exists():
        print(f"{path} exists already, and was kept.")
        return
    path.touch(0o600)
    path.write_text(secrets.token_urlsafe(24) + "\n", encoding="utf-8")
    print(f"Wrote {path}. Back it up: the personal problems cannot be marked without it.")
