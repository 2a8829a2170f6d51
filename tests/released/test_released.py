"""What was public in release 0.1.0 keeps working. New names, flags, fields and routes may be added."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.conftest import ROOT

HERE = Path(__file__).parent
MISSING = "<missing>"
_CLOSED = ("domains", "open", "products", "product")
"""These are keyed by the model's names, so one more key is a change and no addition."""


def answers(text):
    return {f"{section}: {name}": answer for section, name, answer in map(json.loads, text.splitlines())}


def breaks(released, now, place=""):
    if isinstance(released, dict) and isinstance(now, dict) and place.rpartition("/")[2] not in _CLOSED:
        for name, value in released.items():
            yield from breaks(value, now.get(name, MISSING), f"{place}/{name}")
        for name in now.keys() - released.keys():
            if isinstance(now[name], dict) and now[name].get("default") == "<class 'inspect._empty'>":
                yield f"{place}/{name} is a new argument without a default"
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for position, pair in enumerate(zip(released, now, strict=True)):
            yield from breaks(*pair, place if place.endswith("/products") else f"{place}[{position}]")
    elif json.dumps(released, sort_keys=True) != json.dumps(now, sort_keys=True):
        yield f"{place} was {released!r}, and is {now!r}"


def test_a_program_written_for_the_release_gets_the_same_answers():
    environment = {name: value for name, value in os.environ.items() if not name.startswith("FDC_")}
    done = subprocess.run(
        [sys.executable, HERE / "program.py"],
        capture_output=True,
        encoding="utf-8",
        env=environment | {"PYTHONPATH": str(ROOT), "FDC_DEBUG": "1"},
    )
    assert done.returncode == 0, done.stderr
    released = answers((HERE / "answers.jsonl").read_text(encoding="utf-8"))
    found = list(breaks(released, answers(done.stdout)))
    assert not found, "\n".join(found)


def test_additions_are_no_breaks_but_changes_are():
    released = {"status": "ok", "rules": [{"line": 1}], "domains": {"A": [True]}}
    assert not list(breaks(released, released | {"rules": [{"line": 1, "file": "m"}], "price": 1}))
    for change in (
        {"status": 0},
        {"rules": [{}]},
        {"domains": {"A": [1]}},
        {"domains": {"A": [True], "B": []}},
    ):
        assert len(list(breaks(released, released | change))) == 1
