"""The examples in the README and the manual run and print what they say, and what the manual names exists."""

import ast
import doctest
import json
import re
import runpy

import pytest
from PIL import Image

from tests.helpers import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
PYTHON_BLOCK = re.compile(r"^ *``` *(?:python3?|py|pycon)\b.*\n((?s:.*?))^ *```", re.MULTILINE)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each([page for page in PAGES if ">>>" in page.read_text("utf-8")])
def test_examples(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8").replace("\n```\n", "\n\n```\n")
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert result.failed == 0


@each(PAGES)
def test_every_python_block_is_an_example_that_runs(page):
    for block in PYTHON_BLOCK.findall(page.read_text("utf-8")):
        assert block.lstrip().startswith(">>> "), f"Write this with >>>, so that it runs:\n{block}"
        assert "+SKIP" not in block


@pytest.mark.parametrize(("page", "maker"), [("reference.md", "render"), ("columns.md", "render_columns")])
def test_the_generated_pages_are_up_to_date(page, maker):
    made = runpy.run_path(str(DOCS / "make_reference.py"))[maker]()
    assert (DOCS / page).read_text("utf-8") == made, "Run python docs/make_reference.py"


@each([page for page in PAGES if "](figures/" in page.read_text("utf-8")])
def test_the_stored_figures_are_those_that_the_examples_draw(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    maker, seen = runpy.run_path(str(DOCS / "make_figures.py")), 0
    for path, figure in maker["drawn"](page):
        with Image.open(path) as image:
            stored, found = json.loads(image.info["Description"]), maker["contents"](figure)
        assert found["words"] == stored["words"], "Run python docs/make_figures.py"
        assert found["numbers"] == pytest.approx(stored["numbers"], rel=1e-3), path.name
        seen += 1
    assert seen == page.read_text("utf-8").count("](figures/"), "An image follows no example"


def test_every_stored_figure_is_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES[1:])
    assert {path.name for path in (DOCS / "figures").iterdir()} == set(re.findall(r"\(figures/(.+?)\)", text))


def test_the_tests_named_for_the_sources_exist():
    named = re.findall(r"`([^`\s]+)::([^`\s]+)`", (DOCS / "sources.md").read_text("utf-8"))
    assert named
    for file, name in named:
        module = ast.parse((ROOT / "tests" / file).read_text("utf-8"))
        assert name in {node.name for node in module.body if isinstance(node, ast.FunctionDef)}, file


def test_the_site_lists_every_page():
    listed = re.findall(r"[\w/-]+\.md$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.MULTILINE)
    assert {page.relative_to(DOCS).as_posix() for page in PAGES[1:]} <= set(listed)
