"""Finds the mistakes of a model: no product at all, and choices that are none."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from fdc.core.diagnostics import Diagnostic
from fdc.core.errors import NoAnswer
from fdc.core.intset import FALSE, TRUE, IntSet
from fdc.core.text import listing
from fdc.engines.base import Engine, Stop
from fdc.engines.progress import Progress
from fdc.model.decisions import values_where
from fdc.model.tree import Attribute, Feature, Item, Limits, Rule
from fdc.session.explain import Explainer, rule_json
from fdc.session.state import Status


@dataclass
class Findings:
    """Everything listed is proved. Unless `complete`, there may be more."""

    status: Status = "unknown"
    complete: bool = False
    core: list[str] = field(default_factory=list)
    dead: list[str] = field(default_factory=list)
    false_optional: list[str] = field(default_factory=list)
    dead_values: dict[str, list[bool | int | str | None]] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    """The rules that clash, if the model is void."""
    diagnostics: list[Diagnostic] = field(default_factory=list)
    error: str = ""

    def as_dict(self) -> dict[str, Any]:
        """The object that `fdc check --json` prints."""
        names = ("status", "complete", "core", "dead", "false_optional", "dead_values")
        diagnostics = [
            {
                "severity": d.severity,
                "file": d.span.source.name,
                "line": d.span.line,
                "column": d.span.column,
                "message": d.message,
            }
            for d in self.diagnostics
        ]
        extra = {"rules": [rule_json(rule) for rule in self.rules], "diagnostics": diagnostics}
        return {name: getattr(self, name) for name in names} | extra


class _ChoicesSettled(Stop):
    """Ends the computation of the domains once only numbers are open."""

    def __init__(self, outer: Stop, progress: Progress, choices: list[int]) -> None:
        super().__init__(None, outer)
        self._progress = progress
        self._pending = choices

    @property
    def stopped(self) -> bool:
        while self._pending and not self._progress.unsettled(self._pending[-1:]):
            self._pending.pop()
        return not self._pending or super().stopped


def check(engine: Engine, ground: Progress, stop: Stop, reasons: bool) -> Findings:
    """With `reasons`, each diagnostic also points to a minimal set of rules that causes it."""
    model = engine.problem.model
    findings = Findings(diagnostics=list(model.warnings))
    explainer = Explainer(engine)
    causes: list[tuple[Diagnostic, Limits]] = []
    try:
        if ground.void or not engine.feasible({}, stop):
            findings.status = "void"
            message, hint = "the model has no product", "these rules cannot all hold; change one of them"
            causes.append((Diagnostic("error", message, model.root.span, hint), {}))
        else:
            findings.status = "ok"
            settled = _ChoicesSettled(stop, ground, [item.index for item in model.items if not item.numeric])
            try:
                engine.domains({}, ground, settled)
            except NoAnswer:
                stop.check()
            for cause in _anomalies(engine, ground, findings, stop):
                causes.append(cause)
        findings.complete = True
        for at, (diagnostic, limits) in enumerate(causes if reasons or findings.status == "void" else ()):
            rules = explainer.clashing_rules(limits, stop)[0]
            findings.rules = rules if findings.status == "void" else []
            related = tuple(
                (rule.span, f"{rule.name}: {rule.text}".removeprefix(": ")[:300]) for rule in rules
            )
            causes[at] = replace(diagnostic, related=related), limits
    except NoAnswer as error:
        findings.error = str(error)
    findings.diagnostics += sorted(
        (cause for cause, _ in causes), key=lambda d: (d.span.source.name, d.span.start)
    )
    return findings


def _anomalies(
    engine: Engine, ground: Progress, findings: Findings, stop: Stop
) -> Iterator[tuple[Diagnostic, Limits]]:
    """Each finding with the limits that it shows to be impossible."""
    model = engine.problem.model

    def occurs(item: Item, raw: int) -> bool:
        if raw in ground.known[item.index] or raw not in ground.possible[item.index]:
            return raw in ground.known[item.index]
        return engine.feasible({item.index: IntSet.single(raw)}, stop)

    features = [item for item in model.keyed if isinstance(item, Feature)]
    findings.core = [feature.key for feature in features if not occurs(feature, 0)]
    findings.dead = [feature.key for feature in features if not occurs(feature, 1)]
    core, dead = set(findings.core), set(findings.dead)
    for feature in features:
        if feature.key in dead:
            inherited = feature.parent is not None and feature.parent.key in dead
            hint = "its parent is dead" if inherited else "remove it, or change a rule that excludes it"
            yield (
                Diagnostic("warning", f"{feature.key} is dead: no product has it", feature.span, hint),
                {feature.index: TRUE},
            )
    for attribute in model.attributes:
        if attribute.absent is not None and attribute.parent.key in dead:
            continue
        unused = [raw for raw in _listed(attribute) if not occurs(attribute, raw)]
        if unused:
            findings.dead_values[attribute.key] = [attribute.json(raw) for raw in unused]
            message = f"{attribute.key} is never {listing([attribute.show(raw) for raw in unused], 'or')}"
            hint = "remove the dead value, or change a rule that excludes it"
            yield Diagnostic("warning", message, attribute.span, hint), {attribute.index: IntSet.of(unused)}
    optional = [feature for feature in features if not _needed(feature) and feature.key not in dead]
    pairs = [
        (f.parent.index, f.index) for f in optional if f.parent and f.key not in core and occurs(f.parent, 0)
    ]
    forced = {index for _, index in engine.implied(pairs, stop)}
    for feature in optional:
        if feature.key in core or feature.index in forced:
            findings.false_optional.append(feature.key)
            parent = feature.parent if feature.index in forced else None
            products = f"every product with {parent.key}" if parent else "every product"
            message = f"{feature.key} is false-optional: {products} has it"
            limits = {feature.index: FALSE} | ({parent.index: TRUE} if parent else {})
            remedy = "take it out of its group" if feature.group else "make it mandatory"
            yield (
                Diagnostic("warning", message, feature.span, f"{remedy}, or change a rule that forces it"),
                limits,
            )


def _needed(feature: Feature) -> bool:
    """Whether the tree itself says that it comes with its parent, as it does of a group's only member."""
    group = feature.group
    return feature.mandatory or (group is not None and len(group.members) == 1 <= group.low)


def _listed(attribute: Attribute) -> list[int]:
    """The raw values that the modeller wrote out one by one."""
    if not attribute.numeric:
        # The last member of a UVL text stands for any other text, and nobody wrote it.
        return list(range(len(attribute.members) - attribute.parent.textual))
    choices = [
        choice for clause in attribute.clauses if clause.kind == "in" for choice in clause.test.args[1:]
    ]
    return sorted(
        {
            raw
            for choice in choices
            if choice.op == "const"
            for raw in attribute.present(values_where(attribute, "eq", choice.value))
        }
    )
