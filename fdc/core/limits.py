"""The sizes above which fdc refuses a model or stops listing a domain."""

import sys

MAX_FILE_BYTES = 256 * 2**20
MAX_NESTING = 500
MAX_VARIABLES = 1_000_000
MAX_RUNS = 100_000
MAX_DIGITS = 150
MAX_NUMBER = 10**MAX_DIGITS
MAX_PLACES = 18

MAXDOM_LOW = -(2**31)
MAXDOM_HIGH = 2**31 - 1


def allow_deep_nesting() -> None:
    """Make room on the stack for the passes that recurse over `MAX_NESTING` levels."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 40 * MAX_NESTING))
