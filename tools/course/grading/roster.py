"""Who is in the class, and which of them a download's name for someone stands for."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .tables import Row, from_text, read_table

# Our own headings, then those in the exports of Canvas, Moodle, Gradescope and GitHub Classroom.
_COLUMNS = {
    "id": (),
    "number": ("SIS User ID", "ID number", "SID", "student id", "student number", "identifier"),
    "name": ("student", "full name", "student name"),
    "first name": ("given name",),
    "last name": ("surname", "family name"),
    "email": ("email address", "mail"),
    "login": ("SIS Login ID", "username"),
    "github": ("github username",),
    "canvas id": (),
    "section": (),
    "aliases": ("alias",),
}
_NOT_STUDENTS = ("Points Possible", "Student, Test", "Test Student")  # rows that Canvas adds


@dataclass
class Sender:
    """Whoever handed something in, as the download describes them."""

    label: str
    ids: list[str] = field(default_factory=list)  # a student number, an email address, a login
    name: str = ""
    canvas_id: str = ""


@dataclass(frozen=True)
class Person:
    """A row of the roster. `key` is what the tables call them."""

    key: str
    name: str = ""
    id: str = ""
    email: str = ""
    login: str = ""
    canvas_id: str = ""
    section: str = ""
    aliases: tuple[str, ...] = ()

    @property
    def ids(self) -> list[str]:
        """Everything but the name that stands for this person."""
        return [text for text in (self.key, self.id, self.email, self.login, *self.aliases) if text]


def printable(name: str) -> str:
    """One spelling for each accent (macOS has its own), and none that cannot be written."""
    name = unicodedata.normalize("NFC", name.encode(errors="backslashreplace").decode())
    return " ".join(name.split()) or "unnamed"


def same_id(one: str, other: str) -> bool:
    """Whether two ids agree but for case, and for the zeros that a spreadsheet drops."""
    if one.isdecimal() and other.isdecimal():
        return one.lstrip("0") == other.lstrip("0")
    return bool(one) and one.casefold() == other.casefold()


def read_roster(path: Path) -> list[Person]:
    """The class. Two rows that share an id, a login or an address stop the run."""
    people: list[Person] = []
    needs = [["id", "number", "email", "login", "github", "name", "last name"]]
    lines: dict[tuple[str, str], int] = {}
    for line, row in read_table(path, _COLUMNS, needs):
        person = _person({name: " ".join(from_text(text).split()) for name, text in row.items()})
        if person.name in _NOT_STUDENTS or ("section" in row and not person.key):
            continue
        if not re.search(r"\w", person.key):
            raise SystemExit(f"{path}, row {line} names nobody.")
        if re.fullmatch(r"\d[.,]\d+E\+\d+", person.id, re.IGNORECASE):
            raise SystemExit(f"{path}, row {line}: a spreadsheet has rounded the id {person.id}.")
        for kind, text in [*(("id", text) for text in person.ids), ("canvas", person.canvas_id)]:
            if text and lines.setdefault((kind, text.casefold()), line) != line:
                first = lines[kind, text.casefold()]
                raise SystemExit(f"{path}: rows {first} and {line} both have {text!r}.")
        people.append(person)
    return people


def matches(people: Sequence[Person], sender: Sender) -> list[Person]:
    """Those whom the sender may be, by the surest sign that fits anyone. A name comes last."""
    ids = [sender.label, *sender.ids]
    spellings = _spellings(sender.name or sender.label)

    def by_name(person: Person) -> bool:
        other_account = sender.canvas_id and person.canvas_id
        other_address = person.email and any("@" in text for text in sender.ids)
        return bool(spellings & _spellings(person.name)) and not (other_account or other_address)

    signs: list[Callable[[Person], bool]] = [
        lambda person: any(text in person.ids for text in ids),
        lambda person: same_id(sender.canvas_id, person.canvas_id),
        lambda person: any(same_id(ours, text) for ours in person.ids for text in ids),
        lambda person: any(same_id(ours, sender.name) for ours in person.ids),
        by_name,
    ]
    return next((found for sign in signs if (found := list(filter(sign, people)))), [])


def _person(row: Row) -> Person:
    row = dict.fromkeys(_COLUMNS, "") | row | {"both": "yes" * ({"id", "number"} <= row.keys())}
    if row["both"]:  # Canvas's export, in which ID is Canvas's own number
        row["canvas id"], row["id"] = row["canvas id"] or row["id"], ""
    number = row["id"] or row["number"]
    name = row["name"] or f"{row['first name']} {row['last name']}".strip()
    aliases = [row["github"], *map(str.strip, row["aliases"].split(";"))]
    return Person(
        number or row["login"] or row["email"] or row["github"] or name,
        *(name, number, row["email"], row["login"], row["canvas id"], row["section"]),
        tuple(filter(None, aliases)),
    )


def _spellings(name: str) -> set[str]:
    """A name's letters without accents, starting from each word: zoemartin and martinzoe."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    words = re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
    return {"".join(words[k:] + words[:k]) for k in range(len(words))}
