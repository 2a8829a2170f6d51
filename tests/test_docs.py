"""The manual's examples work, and its links lead somewhere."""

import re

import pytest

import fdc
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "fdf")], ids=len)
def test_models_have_no_mistakes(text):
    with fdc.Session(fdc.loads(text), "embedded") as session:
        findings = session.check()
    assert (findings.status, findings.diagnostics) == ("ok", [])


def test_the_python_example(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(blocks(ROOT / "docs" / "python.md", "python")[0], {})
    assert capsys.readouterr().out.splitlines() == ["['Blue']", "2148"]


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    names = [*fdc.__all__, *(name for name in vars(fdc.Session) if not name.startswith("_"))]
    assert [name for name in names if not re.search(rf"`[^`\n]*\b{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
