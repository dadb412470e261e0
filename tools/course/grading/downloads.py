"""Divide a download among those who sent it, in the layouts that course systems make."""

import os
import re
import subprocess
import tempfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import UTC
from pathlib import Path

import yaml
from dateutil import parser as dates
from nbgrader.utils import parse_utc

from .archives import ARCHIVE, CLASS_LIMIT, LITTER, STUDENT_LIMIT, unpack
from .roster import Sender, printable

_CANVAS = re.compile(
    r"(?:(?P<name>[^\W_]\w*?)_)??(?P<late>LATE_)?(?P<id>\d+|anon_[^\W_]+)_"
    r"(?:\d{3,}(?:_(?P<file>.+))?|(?P<text>(?:text|link)\.html))"
)
_MOODLE = re.compile(r"(?P<name>.+)_(?P<id>\d+)_assignsubmission_[a-z]+_?(?P<file>.*)")
_COPY = re.compile(r"^Copy of |\s*\(\d+\)$|-Copy\d+$|\s(- )?copy( \d+)?$", re.IGNORECASE)
_GRADESCOPE = "submission_metadata.yml"


@dataclass(frozen=True)
class File:
    """A file on disk, with its path in the download and the path that its sender gave it."""

    path: Path
    shown: str
    name: str


@dataclass
class Bundle:
    """Files that one sender handed in together."""

    sender: Sender
    files: list[File] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)  # why an archive was not unpacked
    time: str = ""
    late: bool | None = None  # if the course system says
    nameless: bool = False


def name_pattern(assignment: str) -> str:
    """What finds an assignment's name in that of a file."""
    return rf"(?i)(?<![^\W_]){re.escape(assignment)}(?!\d)"


def system_sender(name: str, assignments: Collection[str]) -> Sender | None:
    """Whom Canvas or Moodle names at the start of a file's or a folder's name."""
    if found := _MOODLE.fullmatch(name):
        person = printable(found["name"])
        return Sender(person, [f"{person}_{found['id']}"], person)
    if (found := _CANVAS.fullmatch(name)) and (found["name"] or found["id"].startswith("anon")):
        person = found["name"] or ""
        if not any(re.search(name_pattern(one), person) for one in assignments):
            label = printable("_".join(filter(None, [person, found["id"]])))
            return Sender(label, [], person, found["id"])
    return None


def uploaded_name(name: str) -> str:
    """A file's name without what Canvas or Moodle put in front of it."""
    found = _MOODLE.fullmatch(name) or _CANVAS.fullmatch(name)
    return (found and found["file"]) or name


class Download:
    """A folder or an archive of a class's work. Archives are unpacked under `scratch`."""

    def __init__(self, path: Path, assignments: Collection[str], scratch: Path) -> None:
        self._assignments, self._scratch = assignments, scratch
        name = ARCHIVE.sub("", path.resolve().name)
        if path.is_file():
            try:
                path = self._unpacked(path, CLASS_LIMIT)
            except ValueError as reason:
                raise SystemExit(f"{path} was not graded: {reason}.") from None
            inside = _entries(path)
            if [entry.name for entry in inside if entry.is_dir()] == [name] and len(inside) == 1:
                self.bundles = list(self._class(inside[0], f"{name}/", name))
                return
        self.bundles = list(self._class(path, "", name))

    def _class(self, folder: Path, shown: str, name: str) -> Iterator[Bundle]:
        """The bundles in a folder that holds many students."""
        if (folder / _GRADESCOPE).is_file():
            yield from self._gradescope(folder, shown)
            return
        by_system: dict[tuple[str, bool], Bundle] = {}
        loose, modules = [], []
        for entry in _entries(folder):
            here = shown + printable(entry.name)
            if sender := system_sender(entry.name, self._assignments):
                key = (
                    sender.ids[0] if sender.ids else sender.label,
                    "LATE_" in entry.name and not sender.ids,
                )
                self._add_system_entry(by_system.setdefault(key, Bundle(sender)), entry, here)
            elif entry.is_dir() and self._holds_a_class(entry, entry.name):
                yield from self._class(entry, f"{here}/", entry.name)
            elif entry.is_dir():
                yield self._student_folder(entry, here, name)
            elif ARCHIVE.search(entry.name) and (inner := self._class_archive(entry)):
                yield from self._class(inner, f"{here}/", ARCHIVE.sub("", entry.name))
            elif entry.suffix == ".py" and not self._names_an_assignment(entry.name):
                modules.append(File(entry, here, entry.name))
            else:
                loose.append(self._loose_file(entry, here))
        for bundle in loose:
            bundle.files += modules
        yield from loose if loose else (self._loose_file(one.path, one.shown) for one in modules)
        yield from by_system.values()

    def _holds_a_class(self, folder: Path, name: str) -> bool:
        entries = _entries(folder)
        senders = [system_sender(entry.name, self._assignments) for entry in entries]
        only_folders = bool(entries) and all(entry.is_dir() for entry in entries)
        rest = self._without_assignment(name)
        return (
            name.lower() in map(str.lower, self._assignments)
            or (folder / _GRADESCOPE).is_file()
            or any(_MOODLE.fullmatch(entry.name) for entry in entries)
            or len({sender.label for sender in senders if sender}) > 1
            or bool(re.fullmatch(r"(?i)submi(ssions|tted)( ?\(?\d+\)?)?", rest))
            or (only_folders and name.endswith("-submissions"))
            or (only_folders and sum((entry / ".git").exists() for entry in entries) > 1)
            or (only_folders and any((entry / _GRADESCOPE).is_file() for entry in entries))
            or (only_folders and all(entry.name.endswith("-submissions") for entry in entries))
        )

    def _class_archive(self, archive: Path) -> Path | None:
        """The unpacked folder, if this archive is a download and not one student's."""
        try:
            folder = self._unpacked(archive, CLASS_LIMIT)
        except ValueError:
            return None  # it is reported as a student's
        name = ARCHIVE.sub("", archive.name)
        anonymous = not self._without_assignment(name)  # ps1.zip may be either
        return folder if self._holds_a_class(folder, "" if anonymous else name) else None

    def _gradescope(self, folder: Path, shown: str) -> Iterator[Bundle]:
        try:
            # BaseLoader builds nothing but strings, so an id keeps its zeros.
            listed = yaml.load((folder / _GRADESCOPE).read_bytes(), yaml.BaseLoader)
            senders = {
                key: [_submitter(one) for one in about[":submitters"] or []]
                for key, about in listed.items()
            }
        except (yaml.YAMLError, AttributeError, KeyError, TypeError) as error:
            raise SystemExit(f"{shown}{_GRADESCOPE} is damaged ({error!r}).") from None
        for entry in _entries(folder):
            if entry.name != _GRADESCOPE:
                for sender in senders.get(entry.name) or [Sender(printable(entry.name))]:
                    time = _time(listed.get(entry.name, {}).get(":created_at", ""))
                    yield (bundle := Bundle(sender, time=time))
                    self._add(bundle, entry, shown + entry.name, entry.name * entry.is_file())

    def _student_folder(self, folder: Path, shown: str, parent: str) -> Bundle:
        name = printable(folder.name)
        if parent.endswith("-submissions"):  # GitHub Classroom's SLUG-submissions/SLUG-LOGIN
            name = name.removeprefix(parent.removesuffix("submissions")) or name
        bundle = Bundle(Sender(name, [], self._without_assignment(name)), time=_committed(folder))
        self._add(bundle, folder, shown, "")
        return bundle

    def _loose_file(self, path: Path, shown: str) -> Bundle:
        stem = re.sub(r"\.ipynb.*|(\.tar)?\.\w+$", "", path.name, flags=re.IGNORECASE)
        name = self._without_assignment(stem)
        bundle = Bundle(Sender(printable(name or stem)), nameless=not name)
        self._add(bundle, path, shown, path.name)
        return bundle

    def _add_system_entry(self, bundle: Bundle, entry: Path, shown: str) -> None:
        if found := _MOODLE.fullmatch(entry.name):
            self._add(bundle, entry, shown, found["file"] or entry.name * entry.is_file())
        elif found := _CANVAS.fullmatch(entry.name):
            bundle.late = bool(found["late"])
            name = found["file"] or found["text"] or entry.name
            self._add(bundle, entry, shown, re.sub(r"-\d+(?=\.py$)", "", name))  # a second upload

    def _add(self, bundle: Bundle, path: Path, shown: str, name: str, depth: int = 0) -> None:
        """Add a file, or all in a folder. Links inside it are not followed."""
        if path.is_dir():
            for entry in _entries(path):
                if not entry.is_symlink():
                    inner = printable(entry.name)
                    self._add(
                        bundle, entry, f"{shown}/{inner}", f"{name}/{inner}".lstrip("/"), depth
                    )
        elif ARCHIVE.search(path.name) and depth < 2:
            used = sum(file.path.stat().st_size for file in bundle.files if file.path.exists())
            try:
                folder = self._unpacked(path, max(STUDENT_LIMIT - used, 0))
            except ValueError as reason:
                bundle.faults[shown] = str(reason)
            else:
                self._add(bundle, folder, shown, name, depth + 1)
        else:
            bundle.files.append(File(path, shown, name))

    def _unpacked(self, archive: Path, limit: int) -> Path:
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        unpack(archive, folder, limit)
        return folder

    def _names_an_assignment(self, name: str) -> bool:
        return any(re.search(name_pattern(one), name) for one in self._assignments)

    def _without_assignment(self, stem: str) -> str:
        stem = _COPY.sub("", stem)
        for name in self._assignments:
            stem = re.sub(name_pattern(name), "", stem)
        return stem.strip(" _-.")


def stamped(notebook: Path) -> str:
    """The time in the timestamp.txt that nbgrader puts beside a collected notebook, if any."""
    try:
        text = notebook.with_name("timestamp.txt").read_text(encoding="utf-8").strip()
        return parse_utc(text).replace(tzinfo=UTC).isoformat()
    except (OSError, ValueError, OverflowError):
        return ""


def _entries(folder: Path) -> list[Path]:
    try:
        return [entry for entry in sorted(folder.iterdir()) if not LITTER.fullmatch(entry.name)]
    except OSError as error:
        raise SystemExit(f"{folder} cannot be opened ({error.strerror}).") from None


def _submitter(about: dict[str, str]) -> Sender:
    name = printable(about.get(":name", ""))
    ids = [text for key in (":sid", ":email") if (text := about.get(key, "")) not in ("", "~")]
    return Sender(printable(f"{name} ({ids[-1]})") if ids else name, ids, name)


def _time(text: str) -> str:
    try:
        time = dates.parse(text)
    except (ValueError, OverflowError):
        return ""
    return time.replace(tzinfo=time.tzinfo or UTC).isoformat()


def _committed(folder: Path) -> str:
    """The time of a clone's last commit."""
    if not (folder / ".git").is_dir():
        return ""
    command = ["git", "--git-dir=.git", "log", "-1", "--no-show-signature", "--format=%cI"]
    environment = {name: text for name, text in os.environ.items() if not name.startswith("GIT_")}
    try:
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return _time(done.stdout.decode(errors="replace"))
