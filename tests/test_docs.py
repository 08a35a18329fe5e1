"""Every ``python`` and ``sh`` block of the docs runs, page by page, in order."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(text):
    return [
        shlex.split(line, comments=True)[1:] for line in text.splitlines() if line[:5] == "ucml "
    ]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python|sh")], ids=lambda p: p.name)
def test_snippets_run(page, ucml_command):
    Path("data").symlink_to(ROOT / "data")
    names = {}
    for language, text in blocks(page, "python|sh"):
        if language == "python":
            exec(text, names)
        else:
            for words in commands(text):
                ucml_command(*words)


def test_the_commands_too_slow_to_run_have_valid_keys(ucml_command):
    slow = [words for p in PAGES for _, text in blocks(p, "shell") for words in commands(text)]
    assert slow
    for words in slow:
        ucml_command(*words, "--cfg")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
