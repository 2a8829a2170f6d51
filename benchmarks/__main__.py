"""Runs the benchmark and prints its results as Markdown: `python -m benchmarks MODELS [SECTION ...]`."""

import argparse
import compileall
from importlib import import_module
from pathlib import Path

from benchmarks.common import ROOT

SECTIONS = {
    "steps": "Steps",
    "quotes": "Price models",
    "cars": "Car catalogues",
    "large": "Large Boolean models",
    "counting": "Counts and uniform samples",
    "selling": "Suggestions and price changes",
    "catalogues": "Workbooks and COOM",
    "editing": "The editor",
    "comparing": "Differences",
    "pairwise": "Pairwise samples",
    "streaming": "Long work",
    "questions": "Explaining and checking",
    "compiling": "Compiling, and Gecode",
    "reading": "Reading",
    "terminal": "The full screen",
    "serving": "HTTP",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="the folder that holds public/")
    parser.add_argument("sections", nargs="*", help=f"some of: {', '.join(SECTIONS)}")
    arguments = parser.parse_args()
    if not (arguments.models / "public").is_dir() or not set(arguments.sections) <= set(SECTIONS):
        parser.error("name the folder that holds public/, then any sections; see --help")
    # An installed package has its bytecode, so a checkout is measured with it too.
    compileall.compile_dir(ROOT / "fdc", quiet=1)
    for name in arguments.sections or SECTIONS:
        rows = import_module(f"benchmarks.{name}").run(arguments.models)
        print(f"### {SECTIONS[name]}\n\n| What | Measured | Target | Met |\n| --- | --- | --- | --- |")
        for row in rows:
            verdict = {True: "yes", False: "**no**", None: ""}[row.met]
            print(f"| {row.what} | {row.measured} | {row.target} | {verdict} |")
        print(flush=True)


if __name__ == "__main__":
    main()
