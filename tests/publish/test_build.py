"""The build command, on a tiny book."""

import re
import shutil
import subprocess

import nbformat
import pytest
import sample_book
from nbformat.v4 import new_code_cell, new_markdown_cell

from tools.publish import build as build_book
from tools.publish import cache


@pytest.fixture
def book(sample, tmp_path, monkeypatch):
    """A private copy of the built sample, with its cache."""
    monkeypatch.delenv("VPEP_SEED", raising=False)
    monkeypatch.delenv("VPEP_EFFORT", raising=False)
    return shutil.copytree(sample, tmp_path / "book", ignore=shutil.ignore_patterns("html"))


@pytest.fixture
def no_address(monkeypatch):
    monkeypatch.delenv("VPEP_REPOSITORY", raising=False)
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)


def page(root, name):
    return (root / "_build" / "html" / "book" / f"{name}.html").read_text(encoding="utf-8")


def append(root, *cells):
    path = root / "book" / "markup.ipynb"
    sample_book.write_notebook(path, *nbformat.read(path, 4).cells, *cells)


def test_chapters_are_numbered_across_parts(sample):
    assert (sample / "_build" / "html" / "index.html").exists()
    assert '<span class="section-number">2. </span>Markup' in page(sample, "markup")


def test_a_notebook_outside_the_contents_is_not_published(sample):
    assert not list((sample / "_build" / "html").rglob("unlisted*"))


def test_no_launch_buttons_without_an_address(sample):
    assert not re.search("mybinder|launch-buttons|github.com", page(sample, "sliders"))


def test_a_site_without_the_pdf_does_not_link_to_it(sample):
    assert "vpep.pdf" not in page(sample, "index") + page(sample, "markup")
    assert "on paper" in page(sample, "index")


def test_the_pdf_asks_for_a_browser_before_anything_runs(book):
    result = sample_book.build(book, "--pdf", VPEP_BROWSER="no-such-browser")
    assert result.returncode != 0 and "VPEP_BROWSER" in result.stderr and not result.stdout


def test_only_an_edited_chapter_runs_again_and_an_address_brings_buttons(book):
    append(book, new_code_cell("print(6 * 7, 'is new')"))
    result = sample_book.build(book, VPEP_REPOSITORY="owner/name")
    assert result.returncode == 0, result.stderr
    states = dict(re.findall(r"(\w+)\.ipynb +[\d.]+ CPU s +[1-9]\d+ MB +(\w+)", result.stdout))
    assert states == {"sliders": "cached", "markup": "ran"}
    assert "42 is new" in page(book, "markup")
    launch = "https://mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/book/sliders.ipynb"
    assert launch in page(book, "sliders")
    colab = re.findall(r'https://colab[^"]*', page(book, "sliders"))
    assert colab == ["https://colab.research.google.com/github/owner/name/blob/colab/sliders.ipynb"]
    assert (book / "_build" / "html" / "colab" / "sliders.ipynb").exists()


def test_another_seed_or_effort_has_its_own_outputs_and_spares_the_books(book, monkeypatch):
    chapter = book / "book" / "markup.ipynb"
    folders = {cache.Cache(book).folder}
    for variable, other, usual in [("VPEP_SEED", "7", "0"), ("VPEP_EFFORT", "2", "1")]:
        monkeypatch.setenv(variable, other)
        trial = cache.Cache(book)
        trial.drop_outdated()
        assert trial.cost(chapter) is None
        folders.add(trial.folder)
        monkeypatch.setenv(variable, usual)
        assert cache.Cache(book).cost(chapter)
    assert len(folders) == 3
    assert [path.name for path in trial.folder.parent.iterdir()] == [trial.folder.name]


def test_a_notebook_without_code_needs_no_kernel(book, capfd):
    sample_book.write_notebook(book / "book" / "markup.ipynb", new_markdown_cell("# Only words"))
    build_book.run_notebooks(book, jobs=1)
    assert "notebooks: 2 passed, 0 failed" in capfd.readouterr().out
    assert cache.Cache(book).cost(book / "book" / "markup.ipynb")


def test_the_cache_depends_on_the_package_and_the_libraries(book, monkeypatch):
    seen = [build_book.fingerprint(book)]
    (book / "vpep").mkdir()
    for text in "12":
        (book / "vpep" / "a.py").write_text(text)
        seen.append(build_book.fingerprint(book))
    monkeypatch.setattr(cache, "version", lambda name: "99")
    seen.append(build_book.fingerprint(book))
    assert len(set(seen)) == 4
    (book / "vpep" / "_folder" / "__pycache__").mkdir(parents=True)
    (book / "vpep" / "_folder" / "a.py").write_text("1")
    seen.append(build_book.fingerprint(book))
    assert len(set(seen)) == 5
    (book / "vpep" / "_folder" / "__pycache__" / "a.pyc").write_text("Nor does bytecode.")
    (book / "README.md").write_text("Prose does not count.")
    assert build_book.fingerprint(book) == seen[-1]


def test_a_notebook_that_fails_stops_the_build_and_is_not_cached(book, capfd):
    source = (
        "from vpep.lab import plots, sliders\n"
        "draw = lambda a: plots.figure(height=2 / a)[0]\n"
        "sliders.slider(draw, a=[1, 0], caption='A caption.', alt='A picture.')"
    )
    append(book, new_code_cell(source))
    with pytest.raises(SystemExit, match="markup.ipynb failed"):
        build_book.run_notebooks(book, jobs=1)
    printed = capfd.readouterr().out
    assert "markup.ipynb, cell 5" in printed and "while drawing the slider at {'a': 0}" in printed
    assert "notebooks: 1 passed, 1 failed" in printed
    assert cache.Cache(book).cost(book / "book" / "markup.ipynb") is None


def test_a_broken_link_fails_the_build(book):
    append(book, new_markdown_cell("[gone](gone.ipynb)"))
    result = sample_book.build(book)
    assert result.returncode != 0 and "gone.ipynb" in result.stderr


@pytest.mark.parametrize(
    ("remote", "address"),
    [
        ("git@github.com:owner/a.b.git", "https://github.com/owner/a.b"),
        ("ssh://git@github.com/owner/name", "https://github.com/owner/name"),
        ("https://user:secret@github.com/owner/name.git/", "https://github.com/owner/name"),
        ("https://example.org/owner/name.git", None),
        ("owner/name", None),  # a folder
    ],
)
def test_address_from_the_git_remote(remote, address, tmp_path, no_address, monkeypatch):
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    assert build_book.repository(tmp_path) is None
    subprocess.run(["git", "remote", "add", "origin", remote], cwd=tmp_path, check=True)
    assert build_book.repository(tmp_path) == address
    monkeypatch.setenv("GITHUB_REPOSITORY", "fork/name")
    assert build_book.repository(tmp_path) == "https://github.com/fork/name"


def test_a_mistyped_address_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("VPEP_REPOSITORY", "just-a-name")
    with pytest.raises(SystemExit, match="VPEP_REPOSITORY must be OWNER/NAME"):
        build_book.repository(tmp_path)
