"""The manual's code runs, shows its real output, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest
from PIL import Image

from aipwsparse.cli import main
from tests.expected import may_warn
from tests.manual import FIGURES, PAGES, ROOT, RUNNABLE, rendered

NUMBER = re.compile(r"(-?\d+\.\d+)")


def assert_same_text(shown, fresh):
    """But for spacing and the last digits, which differ between builds of BLAS."""
    parts = [NUMBER.split(" ".join(text.split())) for text in (shown, fresh)]
    assert parts[0][::2] == parts[1][::2], "run python -m tests.manual"
    for old, new in zip(parts[0][1::2], parts[1][1::2], strict=True):
        last_digit = 10.0 ** -len(old.partition(".")[2])
        assert float(old) == pytest.approx(float(new), rel=1e-3, abs=1.5 * last_digit)


def commands(page):
    """The page's commands that use a table in the checkout."""
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    return re.findall(r"aipwsparse (fit \w+/[^\n`]*)", text)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each(RUNNABLE)
@may_warn("a different label in most rows", "marks one range", "carry most of the variance")
def test_output_and_figures_are_up_to_date(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    assert_same_text(text, rendered(page, tmp_path))
    for figure in tmp_path.glob("*.png"):
        assert f"figures/{figure.name})" in text
        with Image.open(FIGURES / figure.name) as shown, Image.open(figure) as fresh:
            assert_same_text(shown.info["Description"], fresh.info["Description"])


@each([page for page in PAGES if commands(page)])
def test_commands_run(page, tmp_path, monkeypatch):
    for folder in ("aipwsparse/datasets", "vignettes/data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for command in commands(page):
        assert main(shlex.split(command)) == 0, command


def anchors(page):
    """The anchors that GitHub makes of the page's headings."""
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", text, flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each(PAGES)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\(([^)#:\s]*)(?:#([^)]*))?\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
