"""Counts the models of CNFs with Ganak, in a child process, since its count cannot be interrupted."""

import json
import math
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from typing import NamedTuple

from fdc.core.errors import NoAnswer
from fdc.engines.base import Stop


class Job(NamedTuple):
    """Models that agree on the `shown` variables count once. None shows them all."""

    size: int
    clauses: list[list[int]]
    shown: list[int] | None


def count_models(jobs: list[Job], stop: Stop) -> int:
    """The product of the jobs' counts."""
    if not jobs:
        return 1
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with tempfile.TemporaryFile() as request:
        request.write(json.dumps(jobs).encode())
        request.seek(0)
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=request, stdout=pipe, stderr=pipe, env=environment) as child:
            try:
                while True:
                    stop.check()
                    with suppress(subprocess.TimeoutExpired):
                        output, errors = child.communicate(timeout=0.05)
                        break
            finally:
                child.kill()
    if child.returncode:
        cause = (
            errors.decode(errors="replace").strip().rpartition("\n")[2] or f"exit status {child.returncode}"
        )
        raise NoAnswer(f"the model counter failed: {cause}")
    return int(output.split()[-1], 16)


def _count(job: Job) -> int:
    from pyganak import Counter

    counter = Counter()
    counter.new_vars(job.size)
    counter.add_clauses(job.clauses)
    if job.shown is not None:
        counter.set_sampling_set(job.shown)
    return int(counter.count())


def _die_with(parent: int) -> None:
    if sys.platform == "linux":
        import ctypes
        import signal

        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
        if os.getppid() != parent:
            sys.exit(1)


if __name__ == "__main__":
    _die_with(int(sys.argv[1]))
    print(f"\n{math.prod(_count(Job(*job)) for job in json.load(sys.stdin)):x}")
