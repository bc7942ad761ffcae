"""The manual's code runs, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

from aipwsparse.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("vignettes/*.md"))]
NEEDS_R = ROOT / "vignettes" / "r.md"  # tests/bridge runs it


def python_blocks(page):
    """Each is padded, so that a traceback gives the line of the page."""
    text = page.read_text(encoding="utf-8")
    found = re.finditer(r"^```python\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL)
    return ["\n" * text.count("\n", 0, block.start(1)) + block[1] for block in found]


def commands(page):
    """The page's commands that use the table in the checkout."""
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    return re.findall(r"aipwsparse (fit aipwsparse/datasets/[^\n`]*)", text)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each([page for page in PAGES if page != NEEDS_R and python_blocks(page)])
def test_python_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    namespace = {"__name__": "__main__"}
    for block in python_blocks(page):
        exec(compile(block, page, "exec"), namespace)
    pyplot.close("all")


@each([page for page in PAGES if commands(page)])
def test_commands_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "aipwsparse/datasets", tmp_path / "aipwsparse/datasets")
    monkeypatch.chdir(tmp_path)
    for command in commands(page):
        assert main(shlex.split(command)) == 0, command


@each(PAGES)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\(([^)#:\s]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
