"""What the manual points at exists."""

import re

import pytest

from tests.docs.manual import PAGES, ROOT, prose, read

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
SOURCE_FOLDERS = (
    "app",
    "benchmarks",
    "docs",
    "examples",
    "migrations",
    "openapi",
    "solvers",
    "tests",
    "workers",
)


def links(page):
    """The file and the anchor of each relative link."""
    for target in re.findall(r"\]\(([^)]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = [
        f"{file}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


@each_page
def test_source_paths_exist(page):
    paths = re.findall(rf"(?<![\w./$-])(?:{'|'.join(SOURCE_FOLDERS)})/[\w./-]*(?<!\.)", read(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


@each_page
def test_modules_that_are_run_exist(page):
    modules = re.findall(r"python -m ([\w.]+)", read(page))
    assert [name for name in modules if not (ROOT / f"{name.replace('.', '/')}.py").exists()] == []


def test_pages_named_in_the_source_exist():
    named = {
        name
        for folder in ("app", "benchmarks", "examples", "solvers", "workers")
        for source in (ROOT / folder).rglob("*.py")
        for name in re.findall(r"\bdocs/[\w/-]+\.md", source.read_text(encoding="utf-8"))
    }
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    assert {file for file, _ in links(index)} == set(PAGES) - {index, ROOT / "README.md"}
