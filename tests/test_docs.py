"""The docs' code runs, and their links lead somewhere."""

import re
from contextlib import nullcontext
from pathlib import Path

import pytest

import pglogit

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
CODE = re.compile(r"^```.*?^```|`[^`\n]*`", re.MULTILINE | re.DOTALL)
LOCAL_LINK = re.compile(r"\]\((?!\w+:)([^)\s]+)")
HEADING = re.compile(r"^#+ (.*)", re.MULTILINE)
SHOWN_WARNINGS = {"tutorial.md": "overdispersed"}


def run_blocks(page):
    """Run a page's Python blocks in order, with tracebacks that give the page's own lines."""
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        padding = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(padding + block[1], str(page), "exec"), namespace)


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = HEADING.findall(target.read_text(encoding="utf-8"))
    return anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def broken_links(page):
    prose = CODE.sub("", page.read_text(encoding="utf-8"))
    return [link for link in LOCAL_LINK.findall(prose) if not leads_somewhere(page, link)]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))],
    ids=lambda page: page.name,
)
def test_code_runs(page, scratch_folder):
    shown = SHOWN_WARNINGS.get(page.name)
    with pytest.warns(UserWarning, match=shown) if shown else nullcontext():
        run_blocks(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    assert broken_links(page) == []


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in pglogit.__all__ if not re.search(rf"`{name}[`(]", text)] == []


def test_a_faulty_page_is_caught(tmp_path):
    page = tmp_path / "page.md"
    links = "[a](page.md#the-end) [b](gone.md) [c](#top)"
    page.write_text(f"```python\nx = 0\n```\n{links}\n```python\n1 / x\n```\n# The end\n")
    with pytest.raises(ZeroDivisionError) as caught:
        run_blocks(page)
    assert caught.traceback[-1].lineno + 1 == 6
    assert broken_links(page) == ["gone.md", "#top"]
