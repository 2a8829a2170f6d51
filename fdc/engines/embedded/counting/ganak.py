"""Counts the models of a CNF with Ganak, in a child process, since its count cannot be interrupted."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import NamedTuple

from fdc.core.children import tied
from fdc.core.errors import NoAnswer


class Job(NamedTuple):
    """Models that agree on the `shown` variables count once. None shows them all."""

    size: int
    clauses: list[list[int]]
    shown: list[int] | None


def installed() -> bool:
    return find_spec("pyganak") is not None


@contextmanager
def counting(job: Job) -> Iterator[Callable[[], int | None]]:
    """Counts while the block runs. The function gives the count once there is one, or raises `NoAnswer`."""
    command = [sys.executable, "-P", __file__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with ExitStack() as stack:
        request, output, errors = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(3))
        request.write(json.dumps(job).encode())
        request.seek(0)
        child = subprocess.Popen(command, stdin=request, stdout=output, stderr=errors, env=environment)
        stack.enter_context(child)
        stack.enter_context(tied(child))

        def result() -> int | None:
            if child.poll() is None:
                return None
            output.seek(0)
            errors.seek(0)
            if child.returncode:
                cause = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise NoAnswer(f"the model counter failed: {cause or f'exit status {child.returncode}'}")
            return int(output.read().split()[-1], 16)

        yield result


def count(job: Job) -> int:
    """In this process, which cannot be stopped meanwhile."""
    from pyganak import Counter

    counter = Counter()
    counter.new_vars(job.size)
    counter.add_clauses(job.clauses)
    if job.shown is not None:
        counter.set_sampling_set(job.shown)
    return int(counter.count())


if __name__ == "__main__":
    # The binding passes its count as decimal text.
    sys.set_int_max_str_digits(0)
    print(f"\n{count(Job(*json.load(sys.stdin))):x}")
