"""The API reference as built: every name has a place, and ``api.html#name`` leads to it."""

import inspect
import re

import pytest

from tools import ROOT
from tools.publish.api_reference import public_names

from .visit import visit

PAGES = ROOT / "_build" / "html" / "book" / "appendices"


def anchors(path):
    return set(re.findall(r'id="((?:module-)?vpep\.[\w.]+)"', path.read_text(encoding="utf-8")))


def test_the_first_page_has_the_anchor_of_every_name_and_method(site):
    documented = set().union(*map(anchors, (PAGES / "api").glob("*.html")))
    expected = {
        f"module-{name}" if inspect.ismodule(member) else name
        for name, member in public_names().items()
    }
    assert expected <= documented == anchors(PAGES / "api.html")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("vpep.diagonal_ep", "running.html#vpep.diagonal_ep"),
        ("vpep.channel.Prior.denoise", "priors.html#vpep.priors.Prior.denoise"),
        ("module-vpep.rules", "steps.html#module-vpep.rules"),
        ("vpep-dyson", "predicting.html#module-vpep.theory.dyson"),
        ("vpep.parallel.parallel_ep", "inside-fit.html#vpep.solvers.amp_schedule.fit_by_amp"),
    ],
)
def test_an_anchor_on_the_first_page_leads_on_to_its_name(browser, site, old, new):
    with browser.new_page() as page:
        page.goto(f"{site}/book/appendices/api.html#{old}", wait_until="commit")
        page.wait_for_url(f"**/api/{new}")
        assert page.locator(":target").count() == 1


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("priors", "vpep.channel.Prior", "vpep.priors.Prior"),
        ("drawing", "module-vpep.plots", "module-vpep.lab.plots"),
    ],
)
def test_a_released_anchor_on_a_later_page_leads_to_todays(browser, site, name, old, new):
    with browser.new_page() as page:
        page.goto(f"{site}/book/appendices/api/{name}.html#{old}", wait_until="commit")
        page.wait_for_url(f"**/api/{name}.html#{new}")
        assert page.locator(":target").count() == 1


def test_an_example_is_shown_with_its_imports(browser, site):
    with visit(browser, site, "book/appendices/api/fitting") as opened:
        example = opened.page.locator('[id="vpep.fit"] + dd pre').first.inner_text()
    assert example.startswith(">>> import numpy as np\n>>> from vpep import fit\n")
