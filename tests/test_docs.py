import re
from pathlib import Path

import pytest

from docs import generate

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("page", generate.PAGES)
def test_generated_page_is_current(page):
    assert (generate.DOCS / page).read_text(encoding="utf-8") == generate.current(page), "run make docs"


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(generate.DOCS.glob("*.md"))], ids=lambda page: page.name
)
def test_links_and_options_exist(page):
    text = page.read_text(encoding="utf-8")
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []
    known = {*re.findall(r"--[a-z][\w-]*", generate.commands()), "--help", "--version"}
    assert set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text)) <= known
