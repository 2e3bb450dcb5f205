"""The manual's examples run, and its generated pages are current."""

import re

import pytest

from manual import DOCS, generated_pages
from manual.examples import BLOCK, run_examples
from tests.helpers import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.rglob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_the_examples_run_in_order_from_an_empty_folder_and_write_what_is_drawn(page, cli, tmp_path):
    run_examples(page)
    requests = " ".join(re.findall(r"(?s)<!-- draw .*?-->", page.read_text("utf-8")))
    assert [
        name for name in re.findall(r"[:|+] ([\w/.-]+\.(?:tiff|png|npy))", requests) if not (tmp_path / name).exists()
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text("utf-8")
    assert [link for link in re.findall(r"\]\(([^)#:]+)[)#]", text) if not (page.parent / link).exists()] == []
    assert "-->\n<!-- /" not in text


def test_the_generated_pages_are_current():
    stored = {
        page.relative_to(DOCS).as_posix(): page.read_text("utf-8")
        for page in [DOCS / "api.md", *DOCS.glob("reference/*")]
    }
    assert stored == generated_pages(), "run `make docs`"


def test_each_picture_is_drawn_by_a_page_and_together_they_are_small():
    drawn = {name for page in PAGES for name in re.findall(r"<!-- draw ([\w-]+):", page.read_text("utf-8"))}
    pictures = list((DOCS / "pictures").iterdir())
    assert {picture.stem for picture in pictures} == drawn | {"viewer"}
    assert sum(picture.stat().st_size for picture in pictures) < 4e6
