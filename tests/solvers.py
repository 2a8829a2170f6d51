"""Makes each solver available to a test."""

import shutil

from tests.conftest import ROOT, missing

WASM_MINIZINC = ROOT / "tests" / "tools" / "minizinc-wasm"


def use_solver(name, monkeypatch):
    """Set the environment up for `embedded`, `gecode` or `chuffed`, and return the name."""
    if name == "gecode":
        if not shutil.which("minizinc"):
            missing("MiniZinc (apt-get install minizinc)")
        monkeypatch.delenv("FDC_MINIZINC", raising=False)
    elif name == "chuffed":
        if not shutil.which("node") or not (ROOT / ".tools" / "node_modules" / "minizinc").is_dir():
            missing("Chuffed (make test-tools)")
        monkeypatch.setenv("FDC_MINIZINC", str(WASM_MINIZINC))
    else:
        assert name == "embedded", f"the tests know no solver '{name}'"
    return name
