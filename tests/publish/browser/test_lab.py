"""The chapters, and live sliders, in a real JupyterLab."""

import re
import shutil

import nbformat
import pytest
import sample_book
from playwright.sync_api import expect

from tools import ROOT

from .lab_server import jupyterlab

pytestmark = pytest.mark.xdist_group("lab")
CHAPTERS = sorted((ROOT / "book").glob("*.ipynb"))
expect.set_options(timeout=60_000)

OPEN = """async ([path, shouldStart]) => {
    const options = { path, kernelPreference: { shouldStart, canStart: shouldStart } };
    const panel = await jupyterapp.commands.execute("docmanager:open", options);
    await panel.context.ready;
    await panel.sessionContext.ready;
}"""
CLOSE = """() => [...jupyterapp.shell.widgets("main")].forEach((panel) => panel.dispose())"""
EDIT = """([before, after]) => {
    for (const { sharedModel } of jupyterapp.shell.currentWidget.content.model.cells) {
        const { source } = sharedModel;
        if (source.includes(before)) sharedModel.source = source.replace(before, after);
    }
}"""
PROSE = """(cells) => cells.map((cell) => {
    const copy = cell.cloneNode(true);
    copy.querySelectorAll("pre, code, .katex").forEach((element) => element.remove());
    return copy.textContent;
}).join("\\n")"""


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """JupyterLab, on a copy of the chapters and of the sample book."""
    root = tmp_path_factory.mktemp("lab")
    shutil.copytree(ROOT / "book", root / "book")
    sample_book.write(root / "sample")
    with (
        jupyterlab(root, tmp_path_factory.mktemp("home")) as address,
        browser.new_page(viewport={"width": 1300, "height": 1000}) as page,
    ):
        page.set_default_timeout(120_000)
        page.goto(address)
        page.wait_for_selector(".jp-Launcher")
        page.evaluate("async () => { await jupyterapp.restored }")
        yield page


def open_notebook(lab, path, *, kernel=False):
    lab.evaluate(CLOSE)
    lab.evaluate(OPEN, [path, kernel])
    return lab.locator(".jp-Notebook")


def test_live_sliders_redraw_keep_their_own_state_and_show_errors(lab):
    notebook = open_notebook(lab, "sample/book/sliders.ipynb", kernel=True)
    lab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    images, handles = notebook.locator("figure img"), notebook.get_by_role("slider")
    expect(images).to_have_count(3)
    expect(notebook.locator(".vpep-slider")).to_have_count(0)  # nothing was precomputed
    first, second, _ = (image.get_attribute("src") for image in images.all())
    handles.first.press("ArrowRight")
    expect(images.first).not_to_have_attribute("src", first)
    assert images.nth(1).get_attribute("src") == second
    # The same picture returns, although a later cell has since changed `scale`.
    handles.first.press("ArrowLeft")
    expect(images.first).to_have_attribute("src", first)
    handles.last.drag_to(notebook.locator(".widget-readout").last)
    expect(notebook.get_by_role("alert")).to_contain_text("ValueError: no picture <here>")


def test_a_live_experiment_computes_follows_an_edit_and_notices_a_lost_kernel(lab):
    notebook = open_notebook(lab, "book/playground.ipynb", kernel=True)
    lab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    live = notebook.locator(".vpep-live")
    sentence = live.get_by_role("status")
    expect(sentence).to_contain_text("EP ends at")
    first = sentence.inner_text()
    expect(live.get_by_role("spinbutton").last).to_have_value("3")  # not snapped to a step
    live.get_by_role("slider").last.press("Home")  # a block of the profile
    expect(sentence).not_to_have_text(first)
    live.get_by_role("button", name="Reset").click()
    expect(sentence).to_have_text(first)
    live.get_by_role("button", name="New draw").click()
    expect(sentence).not_to_have_text(first)

    lab.evaluate(EDIT, ["noise = 0.01", "noise = 0.03"])
    lab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    expect(live.get_by_role("spinbutton").nth(1)).to_have_value("0.03")

    lab.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    notice = "view => getComputedStyle(view, '::before').content.includes('kernel has stopped')"
    lab.wait_for_function(notice, arg=live.locator(".vpep-picture").element_handle())


def test_a_link_opens_another_chapter(lab):
    open_notebook(lab, "book/index.ipynb").locator(".myst a[href*='01-']").first.click()
    lab.wait_for_function(r"/^book\/\d\d-/.test(jupyterapp.shell.currentWidget.context.path)")
    expect(lab.locator(".jp-Notebook:visible h1")).to_be_visible()


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_shows_no_raw_markup_and_no_solution(lab, path):
    cells = nbformat.read(path, 4).cells
    texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
    notebook = open_notebook(lab, f"book/{path.name}")
    rendered = notebook.locator(".jp-MarkdownCell .myst")
    expect(rendered).to_have_count(len(texts))
    expect(rendered.last).not_to_be_empty()

    solutions = notebook.locator("details.myst-exercise:not([open])")
    expect(solutions).to_have_count(sum(text.count("{solution}") for text in texts))
    for index, cell in enumerate(cells):
        if "solution" in cell.metadata.get("tags", []):
            expect(notebook.locator(".jp-Cell").nth(index).locator(".cm-editor")).to_be_hidden()

    diagrams = rendered.locator("img")
    expect(diagrams).to_have_count(sum(text.count("{figure}") for text in texts))
    for diagram in diagrams.all():
        expect(diagram).not_to_have_js_property("naturalWidth", 0)

    raw = r":::|\$|\\[a-zA-Z]{2}|\{(?:eq|ref|numref|prf:\w+)\}|:label:|\?\?|Unknown (?:Dir|Role)"
    assert re.findall(f".{{0,40}}(?:{raw}).{{0,40}}", rendered.evaluate_all(PROSE)) == []
    broken = notebook.locator(".myst :is(.katex-error, .text-red-500, .text-red-600)")
    assert broken.all_text_contents() == []
