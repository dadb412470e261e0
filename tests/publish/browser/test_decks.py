"""Every deck of slides, as a lecturer meets it."""

from contextlib import contextmanager
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from tools import ROOT

from .visit import visit

CHAPTERS = sorted(path.stem for path in (ROOT / "book").glob("[0-9]*.ipynb"))
HTML = ROOT / "_build" / "html"


@contextmanager
def lecture(browser, site, chapter):
    with visit(browser, site, f"slides/{chapter}", {"width": 960, "height": 540}) as opened:
        opened.page.wait_for_selector(".reveal.ready")
        opened.page.add_script_tag(path=Path(__file__).with_name("slides.js"))
        yield opened


def show(page, selector):
    """Turn to the first slide that holds an element, and return the slide's index."""
    index = page.evaluate(
        "selector => Reveal.getSlides().findIndex(slide => slide.querySelector(selector))", selector
    )
    page.evaluate(f"Reveal.slide({index})")
    return index


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_deck_fits_is_typeset_and_its_sliders_move(browser, site, chapter):
    with lecture(browser, site, chapter) as opened:
        assert 12 <= opened.page.locator(".slides > section").count() <= 18
        assert opened.page.locator("mjx-math").count() > 0
        for check in ("mathematics", "layout", "sliders"):
            assert opened.page.evaluate(f"slides.{check}()") == [], check
        assert opened.faults == []


def test_the_checks_notice_a_bad_slide(browser, site):
    with lecture(browser, site, CHAPTERS[0]) as opened:
        page = opened.page
        page.evaluate("""async () => {
            const texts = document.querySelectorAll(".text");
            texts[3].innerHTML += "<p>More.</p>".repeat(6);
            texts[2].innerHTML += "<p>More.</p>".repeat(20);
            texts[4].innerHTML += `<p class="math">\\\\(${"x".repeat(99)} \\\\nosuch\\\\)</p>`;
            await MathJax.typesetPromise([texts[4]]);
            const slider = document.querySelector(".vpep-experiment");
            slider.replaceWith(slider.cloneNode(true));  // without its listener
        }""")
        assert {
            "slide 4: the words crowd out the picture",
            "slide 3: overflows",
            "slide 5: a formula or table is too wide",
        } <= set(page.evaluate("slides.layout()"))
        assert page.evaluate("slides.mathematics()")
        assert page.evaluate("slides.sliders()")


def test_an_answer_and_its_title_wait_for_a_key(browser, site):
    with lecture(browser, site, CHAPTERS[0]) as opened:
        show(opened.page, ".answer")
        hidden = [opened.page.locator(f"section.present {part}") for part in ("h2", ".answer")]
        for part in hidden:
            expect(part).to_have_css("opacity", "0")
        opened.page.keyboard.press("ArrowRight")
        for part in hidden:
            expect(part).to_have_css("opacity", "1")


def test_a_slider_takes_the_arrow_keys_and_hands_them_back(browser, site):
    with lecture(browser, site, CHAPTERS[0]) as opened:
        page = opened.page
        index = show(page, ".vpep-experiment")
        control = page.locator(".vpep-experiment input").first
        control.press("Home")
        control.press("ArrowRight")
        assert (control.input_value(), page.evaluate("Reveal.getIndices().h")) == ("1", index)
        control.press("PageDown")
        assert (control.input_value(), page.evaluate("Reveal.getIndices().h")) == ("1", index + 1)
        page.keyboard.press("ArrowLeft")
        control.click(position={"x": 2, "y": 4})
        page.keyboard.press("ArrowRight")
        assert (control.input_value(), page.evaluate("Reveal.getIndices().h")) == ("0", index + 1)


def links(page):
    """The files that a built page links to."""
    anchors = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser").select("a[href]")
    return {(page.parent / anchor["href"]).resolve() for anchor in anchors}


def test_the_list_and_each_chapter_link_to_the_deck_and_back(site):
    listing = HTML / "book" / "assignments" / "slides.html"
    assert links(HTML / "slides" / "index.html") == {listing}
    listed = links(listing)
    for name in CHAPTERS:
        deck, chapter = HTML / "slides" / f"{name}.html", HTML / "book" / f"{name}.html"
        assert deck in listed and deck in links(chapter)
        assert links(deck) == {chapter, listing}
