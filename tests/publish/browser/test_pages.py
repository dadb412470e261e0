"""Every page of the built book, as a reader meets it."""

import pytest

from tools import ROOT
from tools.publish.notebooks import pages

from .visit import ARTICLE, DESKTOP, PHONE, visit

NAMES = [path.relative_to(ROOT).with_suffix("").as_posix() for path in pages(ROOT)]


@pytest.fixture(
    scope="module", params=[pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in NAMES]
)
def opened(request, browser, site):
    """One page, loaded once for all its tests, with everything unfolded."""
    with visit(browser, site, request.param) as opened:
        opened.exposed = opened.page.locator(".solution:not(.toggle-hidden)").all_inner_texts()
        opened.loading, opened.bytes = list(opened.faults), opened.weight
        opened.check("unfold")
        yield opened


def test_loads_from_the_site_alone(opened):
    assert opened.loading == []


def test_weighs_under_two_megabytes(opened):
    assert 0 < opened.bytes < 2_000_000


def test_solutions_start_folded(opened):
    assert opened.exposed == []


@pytest.mark.parametrize(
    "check", ["mathematics", "cutOff", "links", "outputs", "blurred", "altText"]
)
def test_content(opened, check):
    assert opened.check(check) == []


def test_every_slider_changes_its_picture_by_keyboard(opened):
    assert opened.stuck_sliders() == []


def test_every_control_of_an_experiment_moves_its_marks_by_keyboard(opened):
    assert opened.stuck_controls() == []


def test_on_a_phone(opened):
    opened.page.set_viewport_size(PHONE)
    try:
        assert opened.check("sideways") == []
        assert opened.accessibility() == []
    finally:
        opened.page.set_viewport_size(DESKTOP)


def test_in_the_dark_theme(opened):
    opened.set_theme("dark")
    try:
        assert opened.check("legibility") == []
        assert opened.accessibility(runOnly=["color-contrast", "link-in-text-block"]) == []
    finally:
        opened.set_theme("light")


def test_the_front_door_leads_to_the_opening_page_and_its_picture(browser, site):
    with browser.new_page() as page:
        page.goto(f"{site}/")
        page.wait_for_url("**/book/index.html")
        assert page.locator(f"{ARTICLE} figure img").first.evaluate("image => image.naturalWidth")


def test_the_phone_menu_leads_to_a_chapter(browser, site):
    with visit(browser, site, NAMES[0], PHONE) as opened:
        opened.page.locator(".primary-toggle:visible").click()
        opened.page.locator(".bd-docs-nav a:visible", has_text="1. ").first.click()
        opened.page.wait_for_url("**/01-measurements.html")
        assert opened.page.locator(f"{ARTICLE} h1").inner_text().startswith("1. ")


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_search_finds_a_chapter(browser, site, viewport):
    with visit(browser, site, NAMES[0], viewport) as opened:
        page = opened.page
        page.locator(".search-button__button:visible").first.click()
        page.locator("input[type=search]:visible").fill("denoiser")
        page.keyboard.press("Enter")
        page.wait_for_url("**/search.html?q=denoiser")
        page.locator("ul.search a[href*='02-scalar-channel']").first.click()
        page.wait_for_url("**/02-scalar-channel.html*")
        assert opened.faults == []


def test_no_answer_to_an_assignment_is_published(site):
    for path in (ROOT / "_build" / "html").rglob("*"):
        assert "assignments/source" not in path.as_posix()
        if path.suffix == ".ipynb":
            text = path.read_text(encoding="utf-8")
            assert "BEGIN SOLUTION" not in text and "BEGIN HIDDEN TESTS" not in text, path
