"""Runs the main commands with the lowest version of each dependency that pyproject.toml allows.

    python scripts/check_lowest.py [FOLDER]

It makes a virtual environment in FOLDER, or in a temporary one, with the Python that runs it. pip installs
through the index that it is configured with. The exit status is 1 if anything fails.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EVENT = str(ROOT / "examples" / "event.fdf")

SERVE = """
import re, subprocess, sys, urllib.request
command = [sys.executable, "-m", "fdc", "serve", sys.argv[1], "--port", "0"]
with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
    try:
        address = re.search(r"http://\\S+/", line := server.stderr.readline())
        assert address, line + server.stderr.read()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for path, body in (("", None), ("openapi.json", None), ("api/model", None), ("api/domains", b"{}")):
            direct.open(address[0] + path, body, timeout=120).read()
    finally:
        server.terminate()
"""
SCREEN = """
import asyncio, sys, fdc, fdc.cli.prompt
from fdc.tui.app import Configurator
async def main():
    with fdc.Session(fdc.load(sys.argv[1])) as session:
        async with Configurator(session).run_test() as pilot:
            await pilot.press("down", "space", "question_mark", "escape")
asyncio.run(main())
"""
WORKBOOK = """
import openpyxl
book = openpyxl.Workbook()
for row in (("Name", "Price"), ("Small", 1.5), ("Large", 20)):
    book.active.append(row)
book.save("disks.xlsx")
"""
FILES = {
    "disks.csv": "Name;Price\nMaß;1,50\nGrößer;20,00\n".encode("cp1252"),
    "shop.fdf": b"""
        catalogue A (decimal(2) Price) from "disks.csv";
        catalogue B (decimal(2) Price) from "disks.xlsx";
        root part Shop {
          enum First in A; enum Second in B;
          @price @money("EUR") decimal(2) Total is First.Price + Second.Price;
        }""",
}
RUNS = {
    "help": ["-m", "fdc", "solve", "--help"],
    "compile": ["-m", "fdc", "compile", EVENT, "-o", "event.mzn"],
    "domains": ["-m", "fdc", "domains", EVENT, "--set", "Band"],
    "solve": ["-m", "fdc", "solve", EVENT, "--minimize", "OverallCost", "-o", "product.xml"],
    "verify": ["-m", "fdc", "verify", EVENT, "product.xml"],
    "explain": ["-m", "fdc", "explain", EVENT, "Color = Red", "--set", "Band", "--set", "Type = Blues"],
    "count": ["-m", "fdc", "count", EVENT],
    "convert": ["-m", "fdc", "convert", EVENT, "-o", "event.uvl"],
    "configure --plain": ["-m", "fdc", "configure", EVENT, "--plain"],
    "a workbook": ["-c", WORKBOOK],
    "check": ["-m", "fdc", "check", "shop.fdf"],
    "quote": ["-m", "fdc", "quote", "shop.fdf", "-o", "quote.pdf"],
    "configure": ["-c", SCREEN, EVENT],
    "serve": ["-c", SERVE, EVENT],
}


def lowest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [re.sub(r">=([^,;]+)[^;]*", r"==\1", text) for text in project["dependencies"]]


def check(environment: Path, folder: Path) -> int:
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(environment, with_pip=True)
    if subprocess.run([python, "-m", "pip", "install", "--quiet", *lowest()]).returncode:
        return 1
    for name, content in FILES.items():
        (folder / name).write_bytes(content)
    variables, failed = os.environ | {"PYTHONPATH": str(ROOT), "FDC_DEBUG": "1"}, False
    for name, arguments in RUNS.items():
        done = subprocess.run([python, *arguments], input=b"", capture_output=True, cwd=folder, env=variables)
        print(f"{name}: {done.stderr.decode(errors='replace') if done.returncode else 'works'}", flush=True)
        failed |= bool(done.returncode)
    return int(failed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(
            check(Path(sys.argv[1]).absolute() if sys.argv[1:] else Path(scratch, "venv"), Path(scratch))
        )
