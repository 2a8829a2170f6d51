"""Runs a compiled model alone, as a user would."""

import os
import subprocess

from fdc.core.text import printable


def solutions(text, solver, folder, *options):
    """What MiniZinc prints for each solution, with repeats. Without options, for all of them."""
    path = folder / "model.mzn"
    path.write_text(text, encoding="utf-8")
    command = [os.environ.get("FDC_MINIZINC", "minizinc"), "--solver", solver, "--non-unique"]
    done = subprocess.run([*command, *(options or ["-a"]), path], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    *found, status = done.stdout.split("----------\n")
    assert options or status.startswith(("==========", "=====UNSATISFIABLE")), done.stdout + done.stderr
    return found


def shown(model, product):
    """What the output item should print for a product."""
    return "".join(printable(f"{item.key} = {item.show(product[item.index])}") + "\n" for item in model.keyed)


def raw_values(model, solution):
    """The inverse of `shown`."""
    texts = dict(line.split(" = ") for line in solution.splitlines())

    def raw(item, text):
        if item.absent is not None and text == item.show(item.absent):
            return item.absent
        return int(text.replace(".", "")) if item.numeric else (item.members or ("false", "true")).index(text)

    return tuple(raw(item, texts[item.key]) for item in model.items)
