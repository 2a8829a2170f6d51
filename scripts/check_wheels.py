"""Shows that `pip install fdc` finds a wheel for every required dependency on each supported system.

    python scripts/check_wheels.py [--python 3.11 ...] [--system windows ...]

pip resolves the dependencies of pyproject.toml for each system and Python, through the index that it is
configured with, and installs nothing. The exit status is 1 if any of them would need a compiler.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = Path(__file__).parent.parent / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")


class System(NamedTuple):
    platform: str
    name: str
    machine: str
    tags: tuple[str, ...]


def _linux(machine: str) -> System:
    """With glibc 2.28, as in RHEL 8 and Debian 10. pip does not count down from such a tag by itself."""
    versions = [f"_2_{minor}" for minor in range(28, 16, -1)] + ["2014"]
    return System("linux", "Linux", machine, tuple(f"manylinux{version}_{machine}" for version in versions))


SYSTEMS = {
    "linux": _linux("x86_64"),
    "linux-arm": _linux("aarch64"),
    "macos": System("darwin", "Darwin", "arm64", ("macosx_13_0_arm64",)),
    "macos-intel": System("darwin", "Darwin", "x86_64", ("macosx_13_0_x86_64",)),
    "windows": System("win32", "Windows", "AMD64", ("win_amd64",)),
}


def dependencies() -> list[Requirement]:
    project = tomllib.loads(PROJECT.read_text(encoding="utf-8"))["project"]
    return [Requirement(text) for text in project["dependencies"]]


def applying(requirements: Iterable[Requirement], system: System, python: str) -> dict[str, str]:
    """The requirements that hold there, without their markers, which pip would read as for this machine."""
    there = {
        "sys_platform": system.platform, "platform_system": system.name, "platform_machine": system.machine,
        "os_name": "nt" if system.platform == "win32" else "posix", "extra": "",
        "python_version": python, "python_full_version": f"{python}.0",
    }  # fmt: skip
    return {
        canonicalize_name(each.name): str(each).partition(";")[0]
        for each in requirements
        if not each.marker or each.marker.evaluate(there)
    }


def missing_wheel(requirements: list[Requirement], system: System, python: str) -> str:
    """pip's complaint, or nothing if wheels cover the requirements and all that they need there."""
    wanted = applying(requirements, system, python)
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "--dry-run",
        ]
        command += ["--ignore-installed", "--only-binary", ":all:", "--target", folder, "--report", "-"]
        command += ["--python-version", python, *(f"--platform={tag}" for tag in system.tags)]
        while True:
            done = subprocess.run([*command, *wanted.values()], capture_output=True, encoding="utf-8")
            if done.returncode:
                errors = [line for line in done.stderr.splitlines() if line.startswith("ERROR")]
                return (errors or [done.stderr.strip()])[-1].removeprefix("ERROR: ")
            found = [entry["metadata"] for entry in json.loads(done.stdout)["install"]]
            needs = [Requirement(text) for each in found for text in each.get("requires_dist", [])]
            names = {canonicalize_name(each["name"]) for each in found}
            more = {name: text for name, text in applying(needs, system, python).items() if name not in names}
            if more.keys() <= wanted.keys():
                return ""
            wanted |= more


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--python", nargs="+", default=PYTHONS)
    parser.add_argument("--system", nargs="+", default=list(SYSTEMS), choices=SYSTEMS)
    options = parser.parse_args()
    cases, failed = list(product(options.system, options.python)), False
    # Most of the time goes to downloads.
    with ThreadPoolExecutor(4) as pool:
        complaints = pool.map(lambda case: missing_wheel(dependencies(), SYSTEMS[case[0]], case[1]), cases)
        for (name, python), complaint in zip(cases, complaints, strict=True):
            print(f"{name:12} {python:5} {complaint or 'wheels for everything'}", flush=True)
            failed |= bool(complaint)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
