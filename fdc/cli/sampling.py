"""The `sample` command."""

import json
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from fdc.cli.asking import VOID, apply_options, json_on_failure, opened
from fdc.cli.options import (
    Json,
    Load,
    ModelPath,
    Sets,
    Solver,
    Timeout,
    print_json,
    refuse_overwriting,
    warn,
    working,
)
from fdc.core.errors import Conflict, InputError, NoAnswer
from fdc.core.text import plural

if TYPE_CHECKING:
    from fdc.engines.base import Stop
    from fdc.pairwise import PairwiseSample
    from fdc.session.session import Session
    from fdc.session.solutions import Solutions


def sample(
    model: ModelPath,
    uniform: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Draw N products, each equally likely.")
    ] = None,
    pairwise: Annotated[
        bool, typer.Option("--pairwise", help="Few products that show every possible pair of values.")
    ] = False,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Draw the same way for the same S.")] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with one row a product.")] = False,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Write the sample as .csv or .json.")
    ] = None,
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Draw products for testing: at random, or so that they show every pair of values.

    --pairwise first covers every pair, then shrinks the sample for 10 s or until --timeout. Ctrl-C ends it
    early with the sample so far.

    \b
    Examples:
      fdc sample examples/bike.fdf --uniform 100 --seed 1 -o bikes.csv
      fdc sample examples/event.fdf --pairwise --set Band --timeout 2
    """
    from fdc.core.files import write_atomically
    from fdc.session.display import numbered_product_text

    if (uniform is not None) == pairwise:
        raise InputError("choose one of --uniform N and --pairwise")
    if as_json and as_csv:
        raise InputError("choose one of --json and --csv")
    if output and not output.lower().endswith((".csv", ".json")):
        raise InputError(f"{output}: a sample is written as .csv or .json")
    result: Solutions
    covering = None
    with (
        opened(model, solver, timeout) as (session, stop),
        json_on_failure(as_json, session, {"products": []}),
    ):
        if output:
            refuse_overwriting(model, output)
        apply_options(session, load, sets, stop)
        if uniform is None:
            result = covering = _pairwise(session, seed or 0, stop, limited=timeout is not None)
        else:
            with working(lambda: "drawing"):
                result = session.sample(uniform, seed=seed, timeout=stop)
    if as_json:
        print_json(result.as_dict())
    elif as_csv:
        print(result.as_csv(), end="")
    elif not output:
        for number, product in enumerate(result.products, 1):
            print(numbered_product_text(session.model, product, number))
    if result.status != "ok":
        raise Conflict(VOID) if result.status == "void" else NoAnswer(result.error)
    if output:
        table = output.lower().endswith(".csv")
        write_atomically(output, result.as_csv() if table else json.dumps(result.as_dict()) + "\n")
    if covering and not covering.complete:
        warn(f"coverage is not complete: {covering.error} after {plural(covering.pairs, 'pair')}")
    elif covering and not as_json:
        size, pairs = plural(len(result.products), "product"), plural(covering.pairs, "possible pair")
        aside = as_csv or output
        print(
            f"{'' if aside else chr(10)}Complete: {pairs} in {size}.",
            file=sys.stderr if aside else sys.stdout,
        )


def _pairwise(session: "Session", seed: int, stop: "Stop", limited: bool) -> "PairwiseSample":
    from concurrent.futures import ThreadPoolExecutor, wait

    from fdc.pairwise import SHRINK_SECONDS, pairwise_sample

    news = ["finding the possible pairs"]
    shrinking = None if limited else SHRINK_SECONDS

    def tell(stage: str, size: int) -> None:
        news[0] = f"{stage}: {plural(size, 'product')}"

    # On the main thread, MiniSat's binding would take Ctrl-C for itself.
    with ThreadPoolExecutor(1) as pool, working(lambda: news[0]):
        job = pool.submit(
            pairwise_sample, session, seed=seed, timeout=stop, shrinking=shrinking, progress=tell
        )
        try:
            with suppress(KeyboardInterrupt):
                while not wait([job], 0.1).done:
                    pass
        finally:
            stop.cancel()
        return job.result()
