"""Valid domains by clingo's brave reasoning on COOM's own encoding. It runs in COOM's environment.

`python brave.py MODEL` reads steps as JSON: each pairs paths with the values left to them, where null
means absent and true present. For each step it prints the time and the values. The model is grounded once,
outside the times.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from clingo import Control, Function, String, SymbolType
from coomsuite import convert_coom
from coomsuite.preprocess import preprocess
from coomsuite.utils import get_encoding


def plain(symbol):
    return symbol.number if symbol.type == SymbolType.Number else symbol.string


def main():
    with tempfile.TemporaryDirectory() as folder:
        facts = Path(folder) / "facts.lp"
        facts.write_text(convert_coom(sys.argv[1])[0], encoding="utf-8")
        program = "".join(preprocess([str(facts)], discrete=True))
    control = Control(["0", "--enum-mode=brave"], message_limit=0)
    control.load(get_encoding("encoding-base-clingo-show.lp"))
    control.add(program)
    control.ground()
    atoms = {}
    for atom in control.symbolic_atoms.by_signature("value", 2):
        if atom.symbol.arguments[1].type in (SymbolType.Number, SymbolType.String):
            path, value = map(plain, atom.symbol.arguments)
            atoms.setdefault(path, {})[value] = atom.literal
    answers = []
    for step in json.load(sys.stdin):
        assumptions = []
        for path, values in step:
            included = Function("include", [String(path)])
            if None not in values or values == [None]:
                assumptions.append((included, values != [None]))
            if not any(value is True for value in values):
                assumptions += [-literal for value, literal in atoms[path].items() if value not in values]
        start = time.perf_counter()
        with control.solve(assumptions, yield_=True) as models:
            for model in models:
                last = model.symbols(shown=True)
        took, found = time.perf_counter() - start, {}
        for symbol in last:
            if symbol.name == "value":
                found.setdefault(plain(symbol.arguments[0]), []).append(plain(symbol.arguments[1]))
        answers.append([took, found])
    json.dump(answers, sys.stdout)


if __name__ == "__main__":
    main()
