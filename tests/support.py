"""Short ways to ask fdc about a model."""

import os
import subprocess
import sys

import fdc
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples"
EVENT = EXAMPLES / "event.fdf"


def model_of(body):
    """The model whose root `R` has this body."""
    return fdc.loads(f"root feature R {{\n{body}\n}}", "model.fdf")


def domains_of(body, *decisions, solver="embedded"):
    with fdc.Session(model_of(body), solver) as session:
        for decision in decisions:
            session.decide(decision)
        result = session.domains().as_dict()
    assert result["complete"]
    return result["domains"]


def unbounded_event():
    """The paper's listing, in which nothing bounds the carpet's length."""
    lines = EVENT.read_text().splitlines()
    return "\n".join(line for line in lines if "FitsTheHall" not in line)


def command(*arguments):
    return [sys.executable, "-m", "fdc", *map(str, arguments)]


def run(*arguments, stdin="", cwd=ROOT, **environment):
    """The finished `fdc` process. It never shows a traceback."""
    variables = os.environ | {"PYTHONPATH": str(ROOT), "FDC_DEBUG": "1", **environment}
    done = subprocess.run(
        command(*arguments),
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        env=variables,
        timeout=120,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def pigeons(holes):
    """A feature that is dead for a reason that takes a SAT solver very long to see."""
    rows = "".join(
        f"feature P{p} {{ group oneOf {{ {''.join(f'feature H{h};' for h in range(holes))} }} }}"
        for p in range(holes + 1)
    )
    columns = "".join(
        f"constraint count({', '.join(f'P{p}.H{h}' for p in range(holes + 1))}) <= 1;" for h in range(holes)
    )
    return f"feature Easy : optional; feature Hard : optional {{ {rows} {columns} }}"
