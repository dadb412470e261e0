"""The index, the glossary, the Gaussian identities and the routes stay true to the chapters."""

import re
from functools import cache

import nbformat
import pytest
from examples import blocks, failures
from myst_parser.mdit_to_docutils.base import default_slugify

from tools import ROOT
from tools.publish.diagrams.maps import CHAPTERS, PARTS, ROUTES

BOOK = ROOT / "book"
FILES = {int(path.name[:2]): path for path in sorted(BOOK.glob("[0-9]*.ipynb"))}
LINK = re.compile(r"\[([^\]]+)\]\((?:\.\./)?(\d\d-[\w-]+\.ipynb)#([^)]+)\)")


def appendix(name):
    return (BOOK / "appendices" / f"{name}.md").read_text(encoding="utf-8")


@cache
def prose(path):
    cells = nbformat.read(path, 4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


@cache
def sections(file):
    """The title and the text of each section, with its subsections, by its anchor."""
    text, found = prose(BOOK / file), {}
    for heading in re.finditer(r"^(###?) (.*)", text, re.MULTILINE):
        body = re.split(rf"\n#{{2,{len(heading[1])}}} ", text[heading.start() :])[0]
        anchor = default_slugify(re.sub(r"\$.*?\$|`", "", heading[2]))
        found.setdefault(anchor, (heading[2], body))
    return found


def index_entries():
    """The words of each line of the index, after those of its heading if it is indented."""
    for indent, words, rest in re.findall(r"^( *)- ([^:\n]+):?(.*)", appendix("ideas"), re.M):
        if not indent:
            head = words
        yield (f"{head}, {words}" if indent else head), rest


@pytest.mark.parametrize("name", ["ideas", "glossary", "gaussian", "front page"])
def test_every_link_to_a_section_has_its_target(name):
    links = LINK.findall(prose(BOOK / "index.ipynb") if name == "front page" else appendix(name))
    assert links
    assert [f"{file}#{anchor}" for _, file, anchor in links if anchor not in sections(file)] == []


def test_the_index_gives_each_section_its_number_and_title():
    for text, file, anchor in LINK.findall(appendix("ideas")):
        assert text == f"{int(file[:2])} {sections(file)[anchor][0]}"


def test_a_section_speaks_of_what_the_index_sends_there():
    strays = []
    for words, rest in index_entries():
        stems = [word[:4] for word in re.findall(r"[a-z]{3,}", words.lower())]
        stems = set(stems) - {"the", "and", "for", "its", "one", "with", "from"}
        for text, file, anchor in LINK.findall(rest):
            if not any(stem in sections(file)[anchor][1].lower() for stem in stems):
                strays.append((words, text))
    assert strays == []


def test_the_index_is_in_order_and_reaches_every_chapter():
    heads = re.findall(r"^- ([^:\n]+)", appendix("ideas"), re.MULTILINE)
    keys = [re.sub("[^a-z ]", "", re.sub("[–-]", " ", head.lower())) for head in heads]
    assert keys == sorted(set(keys))
    assert {int(file[:2]) for _, file, _ in LINK.findall(appendix("ideas"))} == set(FILES)


def test_a_cross_reference_in_the_index_leads_to_an_entry():
    linked = [words for words, rest in index_entries() if LINK.search(rest)]
    for target in re.findall(r"\*see\* (.*)", appendix("ideas")):
        assert target in linked + [words.partition(" (")[0] for words in linked]


def test_a_glossary_entry_has_its_chapter_and_a_name_or_a_dash_for_each_field():
    entries = [entry for entry in appendix("glossary").split("\n\n") if "\n: " in entry]
    assert entries == sorted(entries, key=lambda entry: entry.partition(" · ")[0].lower())
    assert entries
    for entry in entries:
        text, file, _ = LINK.search(entry).groups()
        assert text == f"chapter {int(file[:2])}"
        assert (
            re.findall(r"\*(\w+):\* [^\s·]", entry) == "Statistics Physics Communications".split()
        )


def test_every_gaussian_identity_has_a_proof_a_use_and_a_test_that_passes():
    page = appendix("gaussian")
    for section in page.split("\n## ")[1:]:
        assert "*Proof" in section and LINK.search(section) and "\nTrue\n" in section, section
    code = "\n".join(content for _, content in blocks(page))
    assert code.count(">>>") == page.count(">>>")
    assert failures(code) == ""


def numbers(text):
    """The chapters in words such as "1–4, 6 and 19"."""
    spans = re.findall(r"(\d+)(?:–(\d+))?", text)
    return [n for first, last in spans for n in range(int(first), int(last or first) + 1)]


def test_the_map_shows_every_chapter_with_what_it_says_it_needs():
    assert list(CHAPTERS) == [n for _, chapters, _ in PARTS for n in chapters]
    assert set(FILES) <= set(CHAPTERS)
    for n, path in FILES.items():
        opening = " ".join(prose(path).partition("\n## ")[0].split())
        stated = re.search(r"You need .*?\.(?= |$)", opening)
        named = re.findall(r"\((\d\d)-[\w-]+\.ipynb", stated[0] if stated else "")
        assert set(map(int, named)) <= {1, 2, 3, 4, *CHAPTERS[n][1]}, path.name


@pytest.mark.parametrize("name", ROUTES)
def test_a_route_says_what_it_takes_on_trust(name):
    paragraphs = prose(BOOK / "index.ipynb").split("\n\n")
    (words,) = [" ".join(p.split()) for p in paragraphs if p.startswith(f"**The {name}**")]
    assert numbers(re.search(r"reads chapters ([\d–, and]+)", words)[1]) == ROUTES[name]
    trusted = numbers(" ".join(re.findall(r"Take chapters? ([\d, and]+) on trust", words)))
    needed = {1, 2, 3, 4}.union(*(CHAPTERS[n][1] for n in ROUTES[name]))
    assert set(trusted) == needed - set(ROUTES[name])
