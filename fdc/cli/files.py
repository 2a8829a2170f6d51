"""The commands that exchange models and products with other tools."""

import os
from typing import Annotated

import typer

from fdc.cli.options import (
    Exit,
    Json,
    ModelPath,
    load_model,
    print_json,
    refuse_overwriting,
    report,
    working,
)
from fdc.core.errors import InputError, Report
from fdc.core.files import write_atomically
from fdc.core.text import listing, plural, printable

_FORMATS = {
    ".fdf": "fdf",
    ".uvl": "uvl",
    ".xml": "xml",
    ".dimacs": "dimacs",
    ".cnf": "dimacs",
    ".smt2": "smt2",
}


def convert(
    model: ModelPath,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT", help="Ends in .fdf, .uvl, .xml, .dimacs or .smt2.")
    ],
) -> None:
    """Write the model in another format, with the same products.

    \b
    Example:
      fdc convert shop.xml -o shop.fdf
    """
    from fdc.emitters.convert import convert as converted

    format = _FORMATS.get(os.path.splitext(output)[1].lower())
    if format is None:
        raise InputError(
            f"cannot tell the format of {output}: the name must end in {listing(list(_FORMATS), 'or')}"
        )
    loaded = load_model(model)
    refuse_overwriting(model, output)
    with working(lambda: "converting"):
        text, warnings = converted(loaded, format)
    report(warnings)
    write_atomically(output, text)


def verify(
    model: ModelPath,
    product: Annotated[
        str, typer.Argument(metavar="PRODUCT", help="A product from fdc, FeatureIDE or flamapy.")
    ],
    as_json: Json = False,
) -> None:
    """Check an exported product against the model, without a solver.

    \b
    Example:
      fdc solve examples/event.fdf -o party.csv && fdc verify examples/event.fdf party.csv
    """
    from fdc.session.display import rule_lines
    from fdc.session.explain import rule_json
    from fdc.session.saved import verify_product

    found = Report()
    broken = verify_product(load_model(model), product, found)
    report(found.diagnostics)
    if as_json:
        print_json({"valid": not broken, "rules": [rule_json(rule) for rule in broken]})
    elif broken:
        print(f"{printable(product)} breaks {plural(len(broken), 'rule')}:", *rule_lines(broken), sep="\n")
    else:
        print(f"{printable(product)} is a product of the model.")
    raise typer.Exit(Exit.NO_PRODUCT if broken else Exit.DONE)
