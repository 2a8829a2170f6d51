"""What only a solver can tell of a model: its valid domains, and what is dead and why.

This is the main module of a process of its own. It reads a pickled job, and writes a pickled `Insight`
whenever it knows more. Each is true, and replaces the one before.
"""

import os
import pickle
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from fdc.core.diagnostics import Diagnostic, Span
from fdc.core.errors import ModelError, NoAnswer
from fdc.engines import EMBEDDED
from fdc.engines.base import Stop
from fdc.lsp.background import Insight
from fdc.model.decisions import values_where
from fdc.model.names import quoted
from fdc.model.tree import Feature, Item
from fdc.pipeline import lower
from fdc.readers.fdf.syntax import AttributeDecl
from fdc.resolve.inspection import Inspection, inspect
from fdc.session.anomalies import Findings
from fdc.session.display import domain_text
from fdc.session.session import Session
from fdc.session.state import State

_MOST_RUNS = 12
_MOST_RULES = 20


def insights(inspection: Inspection, seconds: float) -> Iterator[Insight]:
    model = inspection.model
    assert model
    try:
        numbers = list(lower(model).warnings)
    except ModelError as error:
        yield Insight(error.diagnostics, note="Its values are shown once the model has no errors.")
        return
    with Session(model, EMBEDDED, eager=False) as session:
        stop = Stop(seconds)
        state = session.domains(Stop(min(1, seconds / 4), stop))
        yield Insight(numbers, domains=_texts(state))
        findings = Findings()
        with suppress(NoAnswer):
            findings = session.check(timeout=Stop(seconds / 2, stop))
        state = session.state
        dead = dict(_dead(inspection, findings, state)) if findings.status == "ok" else {}
        rest = [each for each in findings.diagnostics if each.span not in dead]
        greyed = [_greyed(span, *what) for span, what in dead.items()]
        insight = Insight(numbers + rest, greyed, _texts(state))
        with suppress(NoAnswer):
            # The reasons come in batches that double, so that many dead features make few messages.
            for at, what in enumerate(dead.values()):
                if at.bit_count() <= 1:
                    yield replace(insight, greyed=list(greyed))
                greyed[at] = _with_reason(session, greyed[at], *what, stop)
        yield insight
        if not state.complete:
            yield replace(insight, domains=_texts(session.domains(stop)))


def _texts(state: State) -> list[str]:
    if state.status == "void":
        return ["nothing, since the model has no product"] * len(state.model.items)
    return [_text(state, item) for item in state.model.items]


def _text(state: State, item: Item) -> str:
    if isinstance(item, Feature) and not state.open(item):
        only = state.possible[item.index].only
        return "selected or not" if only is None else "always selected" if only else "never selected"
    return domain_text(state, item, _MOST_RUNS)


def _dead(
    inspection: Inspection, findings: Findings, state: State
) -> Iterator[tuple[Span, tuple[Item, int]]]:
    """The features and values that are dead wherever their type or catalogue is used."""
    meanings: defaultdict[Span, list[tuple[Item, int]]] = defaultdict(list)
    assert inspection.names.scopes
    for enum, members in inspection.names.scopes.choices.items():
        for raw, member in enumerate(members):
            meanings[member.span].append((enum, raw))
    for span, (kind, declaration, items) in inspection.names.symbols.items():
        if kind == "feature":
            meanings[span] += [(feature, 1) for feature in items]
        elif isinstance(declaration, AttributeDecl) and items[0].numeric:
            listed = [node for body, *_ in declaration.clauses if body.op == "set" for node in body.args]
            for node, item in ((node, item) for node in listed if node.op == "const" for item in items):
                meanings[node.span] += [(item, raw) for raw in values_where(item, "eq", node.value)]
    features = set(findings.dead)
    values = {(key, value) for key, dead in findings.dead_values.items() for value in dead}

    def is_dead(item: Item, raw: int) -> bool:
        # The findings are cut short by one hard question, and the state may still lack a wide number.
        found = item.key in features or (item.key, item.json(raw)) in values
        return found or raw not in item.present(state.possible[item.index])

    sources = set(inspection.sources.values())
    for span, meant in meanings.items():
        if meant and span.source in sources and all(is_dead(*each) for each in meant):
            yield span, meant[0]


def _greyed(span: Span, item: Item, raw: int) -> Diagnostic:
    if isinstance(item, Feature):
        return Diagnostic("warning", f"{item.key} is dead: no product has it", span)
    return Diagnostic("note", f"{item.key} is never {item.show(raw)}", span)


def _with_reason(session: Session, greyed: Diagnostic, item: Item, raw: int, stop: Stop) -> Diagnostic:
    value = quoted(item.members[raw]) if item.type == "enum" else item.written(raw)
    explanation = session.explain(f"{item.spelling} = {value}", timeout=stop)
    rules = explanation.rules[:_MOST_RULES]
    related = tuple((rule.span, rule.description or rule.text[:300]) for rule in rules)
    return replace(greyed, hint=explanation.in_one_line(), related=related)


def main() -> None:
    # A solver may print, and must not break the stream.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    path, text, texts, seconds = pickle.load(sys.stdin.buffer)
    inspection = inspect(path, text, texts)
    for insight in insights(inspection, seconds) if inspection.model else ():
        pickle.dump(insight, output)
        output.flush()
