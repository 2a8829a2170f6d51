"""Installed outside the checkout, the package is whole and both main commands work."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from packaging.requirements import Requirement

from scripts import check_lowest, check_wheels
from tests.conftest import ROOT
from tests.solvers import use_solver

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
SOURCES = ("fdc", "templates", "pyproject.toml", "README.md", "LICENSE", ".gitignore")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix() for path in found}


@pytest.fixture
def repository(tmp_path):
    """The working tree's sources, committed to a repository of their own."""
    folder = tmp_path / "source"
    folder.mkdir()
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    git = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    run(*git, "init", "--quiet")
    run(*git, "add", ".")
    run(*git, "commit", "--quiet", "--no-gpg-sign", "--message", "Sources")
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_compiles_and_configures(origin, repository, tmp_path, monkeypatch):
    requirement = f"git+{repository.as_uri()}"
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", repository)
        (requirement,) = (tmp_path / "dist").glob("*.whl")
    site = tmp_path / "site"
    run(*PIP, "install", "--no-deps", "--no-build-isolation", "--no-compile", "--target", site, requirement)

    # The grammar, the templates, the style sheets and the web page are among these.
    templates = {f"templates/{name}" for name in files_in(repository / "templates")}
    assert files_in(site / "fdc") == files_in(repository / "fdc") | templates

    shutil.rmtree(repository)
    shutil.copy(ROOT / "examples" / "event.fdf", tmp_path)
    solver = use_solver("gecode" if origin == "git" else "embedded", monkeypatch)
    # -S leaves out the editable install, while the dependencies stay on the path.
    fdc = [sys.executable, "-S", site / "bin" / "fdc"]
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")])
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path}}

    run(*fdc, "compile", "event.fdf", "-o", "event.mzn", **outside)
    assert "var 1..40: Carpet_Length;" in (tmp_path / "event.mzn").read_text()
    start = ["--set", "Length = 2", "--set", "Breadth = 50", "--solver", solver]
    lines = run(*fdc, "configure", "event.fdf", "--json", *start, input="Band\nquit\n", **outside)
    states = [json.loads(line) for line in lines.splitlines()]
    assert [state["domains"]["Stage"] for state in states[:2]] == [[False, True], [True]]


def test_wheels_are_sought_for_what_the_other_system_needs():
    needs = ["colorama; os_name == 'nt'", "A_b>=2; python_version < '3.13'", "c; extra == 'dev'"]
    needs = [Requirement(text) for text in needs]
    assert check_wheels.applying(needs, check_wheels.SYSTEMS["windows"], "3.14") == {"colorama": "colorama"}
    assert check_wheels.applying(needs, check_wheels.SYSTEMS["macos"], "3.11") == {"a-b": "A_b>=2"}


def test_every_dependency_has_a_lowest_version():
    pins = [Requirement(text).specifier for text in check_lowest.lowest()]
    assert pins and all([bound.operator for bound in pin] == ["=="] for pin in pins)
