"""Precomputed sliders on a built page, and proof that the page checks can fail."""

import re

import pytest
from playwright.sync_api import expect

from .visit import ARTICLE, MARKS, PHONE, visit

pytestmark = pytest.mark.xdist_group("sample")


def test_sliders_follow_mouse_and_keyboard_offline_and_keep_their_own_state(browser, sample_site):
    with visit(browser, sample_site, "book/sliders") as opened:
        page = opened.page
        page.context.set_offline(True)

        def pictures():
            return [image.evaluate("checks.pixels") for image in page.locator("figure img").all()]

        one, noise, colour, _ = page.get_by_role("slider").all()
        before = pictures()
        one.click()  # in the middle of the track
        after = pictures()
        assert after[0] != before[0] and after[1:] == before[1:]
        assert one.get_attribute("aria-valuetext") == "0.5"
        # With the same seed and settings, the second slider must reach the first one's picture.
        noise.press("ArrowRight")
        assert pictures()[1] not in (before[1], after[0])
        colour.press("ArrowLeft")
        assert pictures()[1] == after[0]
        assert page.locator("figcaption").first.inner_text() == "One draw, $1 <b>or</b> $2."
        assert opened.faults == []


def test_an_experiment_plays_draws_anew_and_resets_with_no_kernel(browser, sample):
    with browser.new_page() as page:
        page.goto((sample / "_build" / "html" / "book" / "markup.html").as_uri())
        root = page.locator(".vpep-experiment")
        sentence, first = root.get_by_role("status"), root.evaluate(MARKS)
        expect(root.locator(".vpep-marks")).to_have_text("a <b>dot</b>")
        root.get_by_role("slider", name="slope").press("End")
        root.get_by_label("profile").select_option("uneven")
        expect(sentence).to_have_text("height 4 at t = 0")
        expect(root.locator(".vpep-blocks")).to_have_text("21")
        root.get_by_role("button", name="Play").click()
        expect(sentence).to_have_text("height 4 at t = 2")
        expect(root.get_by_role("button", name="Play")).to_be_visible()
        root.get_by_role("button", name="Reset").click()
        expect(sentence).to_have_text("height 1 at t = 0")
        root.get_by_role("button", name="New draw").click()
        assert root.evaluate(MARKS) != first
        root.get_by_role("button", name="New draw").click()
        assert root.evaluate(MARKS) == first


def test_an_experiment_can_be_read_on_a_phone_and_a_dead_one_is_noticed(browser, sample_site):
    with visit(browser, sample_site, "book/markup", PHONE) as opened:
        picture = opened.page.locator(".vpep-panel img").bounding_box()
        assert picture["width"] / 3.5 * 9 / 72 > 10  # pixels, of a tick label of 9 points
        marks = opened.page.locator(".vpep-marks > svg").bounding_box()
        assert marks == pytest.approx(picture, abs=1)
        assert opened.stuck_controls() == []
        opened.page.locator(".vpep-experiment").evaluate("e => e.replaceWith(e.cloneNode(true))")
        assert len(opened.stuck_controls()) == 6


def test_a_slider_works_from_a_file_on_disk(browser, sample):
    with browser.new_page() as page:
        page.goto((sample / "_build" / "html" / "book" / "sliders.html").as_uri())
        before = page.locator("figure img").first.get_attribute("src")
        page.get_by_role("slider").first.press("End")
        assert page.locator("figure img").first.get_attribute("src") != before


@pytest.mark.parametrize("name", ["markup", "sliders"])
def test_awkward_content_suits_a_phone_in_both_themes(browser, sample_site, name):
    with visit(browser, sample_site, f"book/{name}", PHONE) as opened:
        opened.check("unfold")
        for theme in ("light", "dark"):
            opened.set_theme(theme)
            assert opened.check("sideways") + opened.check("legibility") == []
            assert opened.accessibility() == []


def test_on_a_phone_what_scrolls_sideways_says_so_until_its_end(browser, sample_site):
    with visit(browser, sample_site, "book/markup", PHONE) as opened:
        for selector in ("#equation-wide mjx-container", "div:has(> table)"):
            for wide in opened.page.locator(f"{ARTICLE} {selector}").all():
                expect(wide).to_have_css("background-image", re.compile("gradient"))
                wide.evaluate("element => element.scrollLeft = element.scrollWidth")
                expect(wide).to_have_css("background-image", "none")
        formula, number = (
            opened.page.locator(f"#equation-wide {part}").bounding_box()
            for part in ("mjx-container", ".eqno")
        )
        assert number["y"] >= formula["y"] + formula["height"] - 1


def test_on_a_phone_a_tap_opens_a_plot_at_full_size(browser, sample_site):
    with visit(browser, sample_site, "book/sliders", PHONE) as opened:
        opened.page.locator("figure img").first.click()
        dialog = opened.page.locator("dialog.enlarged")
        assert dialog.locator("img").bounding_box()["width"] == 700
        dialog.get_by_role("button", name="Close").click()
        expect(dialog).to_have_count(0)


FLAWS = [
    ("mathematics", r'<span class="math">\(\nosuchmacro\)</span>'),
    ("mathematics", r'<span class="math">\(x^1^2\)</span>'),
    ("mathematics", "<p>an unclosed $x</p>"),
    ("cutOff", rf'<div class="math">\[{"x + " * 80}x\]</div>'),
    ("links", '<a href="gone.html">gone</a>'),
    ("links", '<a href="sliders.html#gone">gone</a>'),
    ("outputs", '<div class="cell_output"><pre> 50%|#####</pre></div>'),
    ("outputs", '<div class="cell_output"><div class="text_plain">Text(0.5, 0)</div></div>'),
    ("altText", '<img alt="figure.png">'),
    ("sideways", '<p style="width:3000px">wide</p>'),
    ("legibility", r'<span class="math" style="color:#eee">\(x\)</span>'),
]


def test_each_check_notices_its_flaw(browser, sample_site):
    with visit(browser, sample_site, "book/markup") as opened:
        article = opened.page.locator(ARTICLE)
        for check, flaw in FLAWS:
            assert opened.check(check) == []
            article.evaluate("(a, h) => a.insertAdjacentHTML('beforeend', h)", flaw)
            article.evaluate("a => MathJax.typesetPromise([a.lastElementChild])")
            assert opened.check(check), flaw
            article.evaluate("a => a.lastElementChild.remove()")
        article.evaluate("a => a.insertAdjacentHTML('beforeend', '<input type=range>')")
        assert any(fault.startswith("label") for fault in opened.accessibility())


def test_a_dead_slider_is_noticed(browser, sample_site):
    with visit(browser, sample_site, "book/sliders") as opened:
        assert opened.stuck_sliders() == []
        opened.page.locator(".vpep-slider").last.evaluate("e => e.replaceWith(e.cloneNode(true))")
        assert opened.stuck_sliders() == ["step"]
