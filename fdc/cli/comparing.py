"""The `diff` command."""

from collections.abc import Iterator
from textwrap import indent
from typing import TYPE_CHECKING, Annotated

import typer

from fdc.cli.options import Exit, Json, Timeout, load_model, print_json, warn, working
from fdc.core.text import listing, printable

if TYPE_CHECKING:
    from fdc.diff import Difference
    from fdc.model.tree import Model
    from fdc.session.saved import Values

_RELATIONS = {
    "same": "The products are the same.",
    "fewer": "There are fewer products: some are lost, and none is gained.",
    "more": "There are more products: some are gained, and none is lost.",
    "different": "The products are different: some are lost, and some are gained.",
    "unknown": "How the products compare is not known.",
}
_MOST_LINES = 30


def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The model before the edit.", show_default=False)],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The model after it.", show_default=False)],
    saved: Annotated[
        list[str] | None, typer.Argument(metavar="[SAVED]...", help="Saved configurations to try on NEW.")
    ] = None,
    load: Annotated[list[str] | None, typer.Option("--load", hidden=True)] = None,
    timeout: Timeout = 60,
    as_json: Json = False,
) -> None:
    """Say what an edit did to the products and their prices.

    The models may be in any two formats. Exit status: 0 same, 1 changed, 3 not known.

    \b
    Example:
      fdc diff examples/bike.fdf examples/bike.fdf
    """
    from fdc.diff import compare

    models = load_model(old, quiet=True), load_model(new, quiet=True)
    with working(lambda: "comparing"):
        result = compare(*models, [*(saved or ()), *(load or ())], timeout=timeout)
    if as_json:
        print_json(result.as_dict())
    else:
        print(*_paragraphs(result, models), sep="\n\n")
    if result.error:
        warn(f"the comparison is incomplete: {result.error}")
    raise typer.Exit({True: Exit.DONE, False: Exit.NO_PRODUCT, None: Exit.NO_ANSWER}[result.same])


def _paragraphs(result: "Difference", models: tuple["Model", "Model"]) -> Iterator[str]:
    from fdc.session.display import rule_lines

    names = {"Added": result.added, "Removed": result.removed, "Not compared": result.changed}
    lines = [f"{label}: {printable(listing(keys, most=20))}" for label, keys in names.items() if keys]
    note = ["Only the questions that both models have are compared."] if lines else []
    yield "\n".join([_RELATIONS[result.relation], *lines, *note])
    for at, (label, other) in enumerate((("Lost", "new"), ("Gained", "old"))):
        if example := result.examples.get(at):
            lines = [f"{label}, for example:", _product(models[at], example.product)]
            if example.lacks:
                lines.append(f"In the {other} model, {printable(example.lacks)}.")
            if example.rules:
                lines += [f"The {other} model says:", *rule_lines(example.rules)]
            yield "\n".join(lines)
    if result.priced:
        yield from _prices(result, models)
    if result.saved:
        yield "\n".join(
            printable(line)
            for file, dropped in result.saved
            for line in (
                f"{file} {'no longer fits:' if dropped else 'still fits.'}",
                *(f"  '{text}': {reason}" for text, reason in dropped),
            )
        )


def _prices(result: "Difference", models: tuple["Model", "Model"]) -> Iterator[str]:
    if len(result.proved) == 2 and not result.prices:
        yield "The prices are the same."
        return
    old, new = (model.price.key if model.price else "" for model in models)
    for at, word in enumerate(("rise", "fall")):
        if change := result.prices.get(at):
            size = change.amount if at in result.proved else f"at least {change.amount}"
            title = (
                f"Largest price {word}: {size}, from {change.old[old] or 0} to {change.new[new] or 0}, for:"
            )
            yield f"{title}\n{_product(models[1], change.new)}"
        else:
            yield f"No price {word}s." if at in result.proved else f"Whether a price {word}s is not known."


def _product(model: "Model", product: "Values") -> str:
    from fdc.session.display import product_text

    lines = product_text(model, product).split("\n")
    more = [f"... and {len(lines) - _MOST_LINES:,} more lines; --json gives them all"] * bool(
        lines[_MOST_LINES:]
    )
    return indent("\n".join(lines[:_MOST_LINES] + more), "  ")
