"""One Chromium for each test process, and the two sites that it visits."""

import os

import pytest
from playwright.sync_api import sync_playwright

from tools import ROOT
from tools.chromium import NO_BROWSER, QUIET, find_chromium, serve


def skip_unless_required(reason):
    (pytest.fail if os.environ.get("VPEP_REQUIRE_BROWSER") else pytest.skip)(reason)


def pytest_terminal_summary(terminalreporter):
    if not find_chromium():
        terminalreporter.write_line(f"THE BROWSER TESTS DID NOT RUN: {NO_BROWSER}", yellow=True)


@pytest.fixture(scope="session", autouse=True)
def browser():
    if not (path := find_chromium()):
        skip_unless_required(NO_BROWSER)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="session")
def site():
    """The address of the built book."""
    if not (ROOT / "_build" / "html" / "index.html").exists():
        skip_unless_required("the site has not been built: run `make book`")
    with serve(ROOT / "_build" / "html") as address:
        yield address


@pytest.fixture(scope="session")
def sample_site(sample):
    """The address of the tiny sample book."""
    with serve(sample / "_build" / "html") as address:
        yield address
