"""The manual's pages, and the parts of them that tests read."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def read(page):
    """The text of a page, given by its path under docs/ or in full."""
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page):
    """Each fenced block's language and text, in order."""
    return _BLOCK.findall(read(page))


def code(page, language):
    return [text for found, text in blocks(page) if found == language]


def prose(page):
    return _BLOCK.sub("", read(page))


def tutorial_problem():
    """The JSON that the tutorial writes to its file, less the solver's options."""
    [text] = re.findall(r"<<'EOF'\n(.*?)^EOF", read("start/tutorial.md"), re.DOTALL | re.MULTILINE)
    return {name: part for name, part in json.loads(text).items() if name != "solver"}
