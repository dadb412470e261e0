"""The copies for Colab, and the script that publishes them."""

import re
import subprocess
import zipfile

import nbformat
import pytest
from bs4 import BeautifulSoup
from IPython.core.inputtransformer2 import TransformerManager
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tools import ROOT
from tools.course import assignments
from tools.publish import colab
from tools.publish.colab.addresses import Addresses
from tools.publish.colab.markup import Places, plain
from tools.publish.notebooks import pages

CHAPTERS = [path for path in pages(ROOT) if path.suffix == ".ipynb"]
BLANKS = {f"{name}.ipynb": one.blank for name, one in assignments.load().items()}
RAW = "https://raw.githubusercontent.com/owner/name/colab/"
OPEN = "https://colab.research.google.com/github/owner/name/blob/colab/"
SITE = "https://owner.github.io/name/"
NOWHERE = Places(link=lambda target: None, image=str)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("colab")
    colab.write(ROOT, CHAPTERS, folder, "https://github.com/owner/name")
    return folder


def sources(notebook, kind):
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


def rendered(texts):
    """What a renderer that knows only Markdown and dollar signs makes of some cells."""
    parser = MarkdownIt().enable("table").use(dollarmath_plugin, double_inline=True)
    return BeautifulSoup("".join(map(parser.render, texts)), "html.parser")


@pytest.mark.parametrize("name", [*(path.name for path in CHAPTERS), *BLANKS])
def test_a_copy_installs_first_and_has_no_myst_and_no_dead_address(folder, name):
    notebook = nbformat.read(folder / name, 4)
    nbformat.validate(notebook)
    assert f'"vpep[show,sklearn] @ {RAW}vpep.zip"' in sources(notebook, "code")[0]
    texts = sources(notebook, "markdown")
    assert re.findall(r":::|```\{|\{[\w:]+\}`|\$\$ *\(\w|(?m:^>? ?:\w+:)", "\n".join(texts)) == []
    page = rendered(texts)
    published = {path.relative_to(ROOT).with_suffix(".html").as_posix() for path in pages(ROOT)}
    published |= {"slides/index.html"}
    for address in (tag.get("href") or tag["src"] for tag in page(["a", "img"])):
        assert address.startswith(("https://", "http://"))
        if address.startswith((RAW, OPEN)):
            assert (folder / address.removeprefix(RAW).removeprefix(OPEN)).is_file()
        elif address.startswith(SITE):
            assert address.removeprefix(SITE).partition("#")[0] in published
    for literal in page.select("code, .math"):
        literal.decompose()
    assert re.findall(r".{0,30}(?:\$|\*\*|\\[a-z]{2}|\]\().{0,30}", page.get_text()) == []


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_keeps_its_code_its_formulas_and_its_folds(folder, path):
    original, copy = nbformat.read(path, 4), nbformat.read(folder / path.name, 4)
    before, after = ([c for c in n.cells if c.cell_type == "code"] for n in (original, copy))
    for old, new in zip(before, after[1:], strict=True):
        folded = old.metadata.get("jupyter", {}).get("source_hidden", False)
        assert (new.metadata.get("cellView") == "form") == folded
        assert re.sub(r"^# @title .+\n", "", new.source, count=folded) == old.source
    text, page = "\n".join(sources(original, "markdown")), rendered(sources(copy, "markdown"))
    assert not path.stem[0].isdigit() or page.h1.text.startswith(f"{int(path.name[:2])}. ")
    assert len(page("details")) == len(re.findall(":class:.*dropdown", text))
    formulas = {re.sub(r"\s|\\tag\{.*", "", formula.text) for formula in page.select(".math")}
    assert {re.sub(r"\s", "", tex) for tex in text.split("$$")[1::2]} <= formulas


@pytest.mark.parametrize("name", BLANKS)
def test_an_assignment_is_the_blank_one_with_one_more_cell(folder, name):
    copy = nbformat.read(folder / name, 4)
    copy.cells = [cell for cell in copy.cells if cell.id != "install-vpep"]
    assert copy == BLANKS[name]


def test_the_install_cell_calls_pip_only_where_the_package_is_missing(monkeypatch):
    code, calls = TransformerManager().transform_cell(colab.install_cell(None).source), []
    shell = type("Shell", (), {"run_line_magic": lambda self, *call: calls.append(call)})
    exec(code, {"get_ipython": shell})
    assert calls == []
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    exec(code, {"get_ipython": shell})
    assert calls == [("pip", 'install --quiet "./vpep.zip[show,sklearn]" PyWavelets')]


def test_without_an_address_a_copy_refers_to_no_other_file(tmp_path):
    colab.write(ROOT, CHAPTERS[2:3], tmp_path, None)
    page = rendered(sources(nbformat.read(tmp_path / CHAPTERS[2].name, 4), "markdown"))
    assert {image["src"].partition(";")[0] for image in page("img")} == {"data:image/svg+xml"}
    assert all(link["href"].startswith("http") for link in page("a"))
    assert "vpep/vpep/lab/sliders.js" in zipfile.ZipFile(tmp_path / "vpep.zip").namelist()


def test_nested_boxes_forward_references_and_code():
    first = "See {eq}`b` and {ref}`task`, not `$a  b$`.\n\n$$\nx\n$$ (a)"
    second = (
        "::::{exercise} Try\n:label: task\n:::{note}\n$$\ny =\nx\n$$ (b)\n:::\n::::\n\n"
        "[$x$ here](other.ipynb)"
    )
    assert plain([first, second], 7, NOWHERE) == [
        "See (7.2) and Exercise 7.1, not `$a  b$`.\n\n$$x \\tag{7.1}$$",
        "> **Exercise 7.1 (Try)**\n>\n> > **Note**\n> >\n> > $$y = x \\tag{7.2}$$\n\n$x$ here",
    ]
    with pytest.raises(ValueError, match="label 'elsewhere'"):
        plain(["{eq}`elsewhere`"], 7, NOWHERE)


def test_the_site_of_an_owners_own_repository_is_at_the_root():
    addresses = Addresses("https://github.com/Owner/owner.github.io")
    assert addresses.page("book/index.html") == "https://owner.github.io/book/index.html"


def test_publishing_replaces_the_branch_and_leaves_the_checkout_alone(folder, tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path / "clone", capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    old = tmp_path / "clone" / "_build" / "colab"
    old.mkdir(parents=True)
    for name in ("vpep.zip", "withdrawn.ipynb"):
        (old / name).touch()
    run("git", "init", "--bare", "../remote")
    run("git", "init")
    run("git", "remote", "add", "origin", "../remote")
    for published in ("_build/colab", folder):
        run("bash", ROOT / ".ci" / "publish-colab", published, "origin")
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")}
    assert set(run("git", "-C", "../remote", "ls-tree", "-r", "--name-only", "colab")) == files
    assert run("git", "ls-files") == run("git", "branch") == []
