"""The command that runs a model's tests."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from fdc.cli.asking import opened
from fdc.cli.options import Exit, Json, ModelPath, Solver, Timeout, print_json, refuse_overwriting, warn
from fdc.core.files import write_atomically
from fdc.core.text import printable

if TYPE_CHECKING:
    from fdc.session.scenarios import Failure, Outcome

_WORDS = {"passed": "ok     ", "failed": "FAILED ", "unknown": "UNKNOWN"}


def test(
    model: ModelPath,
    junit: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write the results as JUnit XML.")
    ] = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Run the tests that the model carries. The status is 1 if one fails.

    \b
    Example:
      fdc test examples/door.fdf --junit results.xml
    """
    from fdc.session.scenarios import Tester

    outcomes = []
    with opened(model, solver, timeout) as (session, stop):
        for source in (model, *session.model.files) if junit else ():
            refuse_overwriting(source, junit or "")
        for outcome in map(Tester(session, stop).run, session.model.tests):
            outcomes.append(outcome)
            if not as_json:
                print(f"{_WORDS[outcome.status]} {printable(outcome.scenario.name)}", flush=True)
                for failure in outcome.failures:
                    print(*(f"  {line}" for line in _failure_lines(failure)), sep="\n")
    counts = Counter(outcome.status for outcome in outcomes)
    status = "failed" if counts["failed"] else "unknown" if counts["unknown"] else "ok"
    if junit:
        write_atomically(junit, _junit(model, outcomes))
    if as_json:
        totals = {kind: counts[kind] for kind in ("passed", "failed", "unknown")}
        print_json({"status": status, **totals, "tests": [outcome.as_dict() for outcome in outcomes]})
    elif outcomes:
        print("\n" + ", ".join(f"{number} {kind}" for kind, number in sorted(counts.items())))
    if not outcomes:
        warn('the model has no tests; write one after its root, as in: test "name" { expect possible Name; }')
    raise typer.Exit({"ok": Exit.DONE, "failed": Exit.NO_PRODUCT, "unknown": Exit.NO_ANSWER}[status])


def _failure_lines(failure: "Failure") -> list[str]:
    from fdc.session.display import reason_lines

    span = failure.span
    lines = [f"{failure.message}{':' * bool(failure.actual)}"]
    lines += [f"  {item.key} = {text}" for item, text in failure.actual.items()]
    lines += reason_lines(failure.reason) if failure.reason else []
    place = f"{span.source.name}:{span.line}: {failure.statement}"
    return [printable(line) for line in (place, *(f"  {line}" for line in lines))]


def _junit(model: str, outcomes: Sequence["Outcome"]) -> str:
    from xml.etree import ElementTree

    def text(value: object) -> str:
        return printable(str(value)).translate({0xFFFE: "?", 0xFFFF: "?"})

    def attributes(**values: object) -> dict[str, str]:
        return {name: text(value) for name, value in values.items()}

    counts = Counter(outcome.status for outcome in outcomes)
    totals = attributes(name=model, tests=len(outcomes), failures=counts["failed"], errors=counts["unknown"])
    totals["time"] = f"{sum(outcome.seconds for outcome in outcomes):.3f}"
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for outcome in outcomes:
        name, span = outcome.scenario.name, outcome.scenario.span
        place = attributes(name=name, classname=model, file=span.source.name, line=span.line)
        case = ElementTree.SubElement(suite, "testcase", place, time=f"{outcome.seconds:.3f}")
        if outcome.failures:
            first, kind = outcome.failures[0], "failure" if outcome.status == "failed" else "error"
            detail = ElementTree.SubElement(
                case, kind, attributes(message=f"{first.statement}: {first.message}")
            )
            detail.text = "\n".join(text(line) for f in outcome.failures for line in _failure_lines(f))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode", xml_declaration=True) + "\n"
