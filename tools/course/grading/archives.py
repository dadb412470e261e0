"""Unpack a zip or tar file into its own folder, within a size."""

import re
import shutil
import stat
import tarfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO

CLASS_LIMIT, STUDENT_LIMIT, MOST_FILES = 2_000_000_000, 200_000_000, 50_000  # bytes, bytes, files
ARCHIVE = re.compile(r"\.(zip|tar|tgz|tar\.gz)$", re.IGNORECASE)
LITTER = re.compile(
    r"\.(?!\.?$).*|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini|_build|venv|site-packages"
)

_Member = tuple[str, int, Callable[[], IO[bytes] | None]]  # a name, a size, and how to open it


def unpack(archive: Path, folder: Path, limit: int) -> None:
    """Unpack the ordinary files. Links and litter are left out.

    Raises ValueError with the reason if the archive is damaged, too large, or reaches outside.
    """
    try:
        with ExitStack() as stack:
            members = [
                (parts, size, open_it)
                for name, size, open_it in _members(archive, stack, limit)
                if not any(map(LITTER.fullmatch, parts := _parts(name)))
            ]
            total = sum(size for _, size, _ in members)  # neither library reads past a stated size
            if total > limit or len(members) > MOST_FILES:
                raise ValueError(_too_large(limit))
            for parts, _, open_it in members:
                target = folder.joinpath(*parts)
                while target.is_file():  # two files of one name are both kept
                    target = target.with_stem(f"{target.stem} (2)")
                target.parent.mkdir(parents=True, exist_ok=True)
                if (source := open_it()) is None:
                    target.mkdir(exist_ok=True)
                    continue
                with source, target.open("xb") as file:
                    shutil.copyfileobj(source, file)
    except ValueError:
        raise
    except Exception as error:  # a password, a method of compression, a full disk, and so on
        raise ValueError(f"it is an archive that cannot be unpacked ({error})") from None


def _members(archive: Path, stack: ExitStack, limit: int) -> list[_Member]:
    members: list[_Member] = []
    if archive.suffix.lower() == ".zip":
        zipped = stack.enter_context(zipfile.ZipFile(archive))
        for entry in zipped.infolist():
            if (name := _zip_name(entry)).endswith(("/", "\\")):
                members.append((name, 0, lambda: None))
            elif not stat.S_ISLNK(entry.external_attr >> 16):
                members.append((name, entry.file_size, partial(zipped.open, entry)))
        return members
    tarred = stack.enter_context(tarfile.open(archive))
    for member in tarred:
        if member.offset_data + member.size > 10 * limit:  # even listing it means inflating it
            raise ValueError(_too_large(limit))
        if member.isfile() or member.isdir():
            members.append((member.name, member.size, partial(tarred.extractfile, member)))
    return members


def _too_large(limit: int) -> str:
    return f"it unpacks to more than {limit / 1e6:g} MB or {MOST_FILES} files"


def _zip_name(entry: zipfile.ZipInfo) -> str:
    """Many programs write names in UTF-8 without setting the flag that says so."""
    try:
        return (
            entry.filename if entry.flag_bits & 0x800 else entry.filename.encode("cp437").decode()
        )
    except UnicodeError:
        return entry.filename


def _parts(name: str) -> list[str]:
    parts = re.split(r"[/\\]", name)
    if ".." in parts or re.match(r"[/\\].|[A-Za-z]:", name):
        raise ValueError(f"it has a file that would land outside its folder, {name}")
    return [part.replace(":", "_") for part in parts if part not in ("", ".")]
