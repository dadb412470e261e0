"""The PDF, read back and compared with the site and the chapters' sources."""

import re
import unicodedata

import nbformat
import pypdfium2
import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader

from tools import ROOT
from tools.publish.notebooks import pages

pytestmark = pytest.mark.xdist_group("pdf")
SITE = ROOT / "_build" / "html"


def squeezed(text):
    """Text without ligatures or spaces, which a PDF does not keep."""
    return re.sub(r"\s", "", unicodedata.normalize("NFKC", text))


def article(path):
    html = (SITE / path.relative_to(ROOT).with_suffix(".html")).read_text(encoding="utf-8")
    return BeautifulSoup(html[html.index("<article") : html.index("</article>")], "html.parser")


def flat(outline):
    for item in outline:
        yield from flat(item) if isinstance(item, list) else [item]


@pytest.fixture(scope="module")
def pdf():
    assert (SITE / "vpep.pdf").exists(), "the site has no PDF: run `make pdf`"
    return PdfReader(ROOT / "_build" / "vpep.pdf")


@pytest.fixture(scope="module")
def texts(pdf):
    with pypdfium2.PdfDocument(ROOT / "_build" / "vpep.pdf") as document:
        return [squeezed(page.get_textpage().get_text_bounded()) for page in document]


@pytest.fixture(scope="module")
def chapters(pdf):
    """Each page of the site: its source, its article, and its range of pages in the PDF."""
    marks, found = flat(pdf.outline), []
    for path in pages(ROOT):
        html = article(path)
        title = html.h1.text.removesuffix("#")
        mark = next((mark for mark in marks if mark.title == title), None)
        assert mark is not None, f"no bookmark, in order, for {title}"
        found.append((path, html, pdf.get_destination_page_number(mark)))
    ends = [start for _, _, start in found[1:]] + [len(pdf.pages)]
    return [(path, html, range(start, end)) for (path, html, start), end in zip(found, ends)]


def links(pdf, number):
    """The page that each link on a page leads to, or its address if it leaves the file."""
    for link in (one.get_object() for one in pdf.pages[number].annotations or []):
        inside = "/Dest" in link
        yield pdf.get_page_number(link["/Dest"][0].get_object()) if inside else link["/A"]["/URI"]


def test_the_site_offers_the_pdf(pdf):
    assert (SITE / "vpep.pdf").read_bytes() == (SITE.parent / "vpep.pdf").read_bytes()
    assert '"../vpep.pdf">one PDF' in (SITE / "book" / "index.html").read_text(encoding="utf-8")


def test_every_page_shows_the_number_that_a_viewer_gives_it(pdf, chapters):
    labels, first = pdf.page_labels, chapters[0][2].start
    assert labels[:2] == ["i", "ii"]
    assert labels[first:] == [str(number + 1) for number in range(len(labels) - first)]
    with pypdfium2.PdfDocument(SITE / "vpep.pdf") as document:
        feet = [squeezed(page.get_textpage().get_text_bounded(top=50)) for page in document]
    assert feet == ["", *labels[1:]]


def test_each_bookmark_opens_the_page_with_its_heading(pdf, texts):
    parts = re.findall(r"caption: (.*)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
    for mark in flat(pdf.outline):
        if mark.title not in parts:
            words = [squeezed(word) for word in re.findall("[A-Za-z]{3,}", mark.title)]
            text = texts[pdf.get_destination_page_number(mark)]
            assert re.search(".{0,12}".join(words), text), mark.title


def test_the_contents_give_each_chapter_its_page_and_link_to_it(pdf, texts, chapters):
    first = chapters[0][2].start
    targets = {target for number in range(first) for target in links(pdf, number)}
    for _, html, span in chapters:
        line = squeezed(html.h1.text.removesuffix("#")) + str(span.start - first + 1)
        assert line in "".join(texts[:first]) and span.start in targets


def test_links_between_chapters_stay_in_the_file_and_reach_their_chapter(pdf, chapters):
    spans = {path.with_suffix(".html"): span for path, _, span in chapters}
    for path, html, span in chapters:
        found = {target for number in span for target in links(pdf, number)}
        written = {link["href"] for link in html.select("a.reference")}
        outside = {link["href"].rstrip("/") for link in html.select('a[href*="://"]')}
        assert {target.rstrip("/") for target in found if isinstance(target, str)} <= outside
        for contents in html.select(".toctree-wrapper"):
            written -= {link["href"] for link in contents("a")}
        for address in written:
            target = spans.get((path.parent / address.partition("#")[0]).resolve())
            assert target is None or found & set(target), (path.name, address)


def test_mathematics_is_typeset(texts, chapters):
    for path, html, span in chapters:
        text = "".join(texts[number] for number in span)
        source = "".join(formula.text for formula in html.select(".math"))
        assert not re.search(r"\\\(|\\\[|\\frac|\\sum", text), path.name
        assert text.count("∑") >= source.count(r"\sum"), path.name


def test_solutions_and_their_code_are_printed_and_checks_are_not(texts, chapters):
    for path, html, span in chapters:
        text = "".join(texts[number] for number in span)
        for solution in html.select(".solution > section"):
            prose = [s for p in solution("p") for s in p.find_all(string=True, recursive=False)]
            phrases = re.findall(r"[a-z]+(?:\s[a-z]+){3}", "|".join(prose))
            lost = [phrase for phrase in phrases if squeezed(phrase) not in text]
            assert len(lost) <= 1, (path.name, lost)  # a page's end may cut one in two
        cells = nbformat.read(path, 4).cells if path.suffix == ".ipynb" else []
        for cell in cells:
            tags, line = cell.metadata.get("tags", []), squeezed(cell.source.partition("\n")[0])
            if "solution" in tags:
                assert line in text, path.name
        assert "Showthecheck" not in text and "Hidethe" not in text


def test_every_figure_that_the_site_shows_is_printed(texts, chapters):
    for path, html, span in chapters:
        text = "".join(texts[number] for number in span)
        for caption in html.select(".cell:not(.tag_hide-cell) figcaption"):
            start = squeezed(re.match("[A-Za-z ,]*", caption.text)[0])
            assert start in text, (path.name, caption.text)


def test_each_slider_is_printed_at_several_settings(pdf, texts, chapters):
    for path, html, span in chapters:
        text, sliders = "".join(texts[number] for number in span), html.select(".vpep-slider")
        for slider in sliders:
            label, start = (squeezed(part.text) for part in slider.label("span"))
            assert f"{label}={start}" in text and text.count(f"{label}=") >= 2, path.name
        frames = len(sliders) + len(html.select(".vpep-slider input"))
        resources = (pdf.pages[number]["/Resources"].get("/XObject", {}) for number in span)
        objects = {one.idnum: one.get_object() for each in resources for one in each.values()}
        assert sum(one.get("/Width", 0) > 600 for one in objects.values()) >= frames


def test_each_experiment_is_printed_at_two_settings(texts, chapters):
    for path, html, span in chapters:
        text = "".join(texts[number] for number in span)
        for experiment in html.select(".vpep-experiment"):
            label = squeezed(experiment.form.span.text)
            assert len(re.findall(re.escape(label) + "[=:,]", text)) >= 2, (path.name, label)


def test_the_text_says_where_to_find_what_paper_cannot_hold(texts):
    text = "".join(texts)
    assert re.findall(r"Thingstotry:|[Tt]hefolded|Downloadps\d", text) == []
    assert "Thenotebookps0.ipynbisonthesite." in text


def test_no_page_is_blank_or_ends_with_a_sections_heading(pdf, texts):
    assert min(map(len, texts)) > 60  # more than a running head and a number
    for mark in flat(pdf.outline):
        assert mark.top is None or mark.top > 95, mark.title  # the bottom margin and two lines
