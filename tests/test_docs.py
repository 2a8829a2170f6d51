"""The manual's examples work, and its links lead somewhere."""

import re
import shlex

import pytest

import fdc
from tests.conftest import ROOT
from tests.support import EXAMPLES, run

TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def assert_no_mistakes(model):
    with fdc.Session(model, "embedded") as session:
        findings = session.check()
    assert (findings.status, findings.diagnostics) == ("ok", [])


@pytest.mark.parametrize(
    "text", [t for page in PAGES if page != TUTORIAL for t in blocks(page, "fdf")], ids=len
)
def test_models_have_no_mistakes(text):
    assert_no_mistakes(fdc.loads(text))


@pytest.mark.parametrize("name", ["door", "bike", "rack", "window"])
def test_the_examples_pass_their_own_tests(name):
    done = run("test", EXAMPLES / f"{name}.fdf")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("ok")


def test_the_tutorial(tmp_path):
    """Each command works on the files as they stand by then, and prints what the page shows."""
    model = tmp_path / "desk.fdf"
    for language, text in re.findall(r"```(\w*)\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.S):
        if language == "csv":
            (tmp_path / "tops.csv").write_text(text)
        elif language == "fdf":
            model.write_text(text if "root " in text else model.read_text() + text)
            assert_no_mistakes(fdc.load(model))
        for command, shown in re.findall(r"^\$ fdc (.*)\n([^$]*)", text, re.M):
            done = run(*shlex.split(command), cwd=tmp_path)
            assert done.stdout and done.stderr == "", command
            assert shown in ("", done.stdout)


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
