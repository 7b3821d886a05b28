"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from typer.main import get_command

from flows.cli.app import app
from tasks.settings import load_settings

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "data_lake" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
INDICES = ("DAX", "DJI", "FTSE100", "HSI", "NIK225", "SP500")


def blocks(page, language):
    tokens = MarkdownIt().parse(page.read_text())
    return [token.content for token in tokens if token.type == "fence" and token.info == language]


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.mark.slow
@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in blocks(page, "python"):
        exec(compile(code, str(page), "exec"), names)
    assert len(names) > 1


@pages_with("sh")
def test_commands_exist_and_take_their_arguments(page):
    root = get_command(app)
    for script in blocks(page, "sh"):
        for line in re.findall(r"\btailwatch ([^|&>#\n]*)", script.replace("\\\n", " ")):
            name, *arguments = shlex.split(line)
            assert root.commands[name].make_context(name, arguments).params is not None


@pages_with("toml")
def test_configurations_load(page, tmp_path):
    for text in blocks(page, "toml"):
        # A fragment may name the series of `tailwatch init`.
        assumed = [name for name in INDICES if f"[series.{name}]" not in text]
        tables = [f'[series.{name}]\nembedded = "sp500"' for name in assumed]
        for file in re.findall(r'\[universes.*\nfile = "(.*?)"', text):
            (tmp_path / file).parent.mkdir(exist_ok=True)
            (tmp_path / file).write_text("date,AAPL,MSFT\n2024-01-02,1.5,2.5\n2024-01-03,1.6,2.4\n")
        (tmp_path / "tailwatch.toml").write_text("\n".join([text, *tables]))
        assert set(INDICES) <= set(load_settings(tmp_path / "tailwatch.toml").series)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []
