"""What a name or a path means, seen from a feature."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.text import listing, nearest
from fdc.model.expr import Expr
from fdc.model.tree import Attribute, Feature
from fdc.readers.fdf.syntax import ConstantDecl, Node, Step

COLLECTIONS = ("children", "selectedChildren", "descendants", "selectedDescendants")


@dataclass(eq=False)
class Constant:
    declaration: ConstantDecl
    parent: Feature
    key: str
    value: Expr | None = None
    pending: bool = False


@dataclass(eq=False)
class Instances:
    parent: Feature
    key: str
    features: list[Feature] = field(default_factory=list)


class Member(NamedTuple):
    enum: Attribute
    name: str


Entity = Feature | Attribute | Constant | Instances


class Target(NamedTuple):
    """What a path reaches. In a collection it takes part only while `guard` is selected."""

    entity: Feature | Attribute | Constant | Member
    guard: Feature | None = None


class Unresolved(Exception):
    """The path means nothing. The error is reported, unless the look-up was quiet."""


def lineage(feature: Feature | None) -> Iterator[Feature]:
    while feature is not None:
        yield feature
        feature = feature.parent


class Scopes:
    """The names of every feature. `whole_number` evaluates the `2` of `Bag[2]`."""

    def __init__(
        self, report: Report, damaged: set[str], whole_number: Callable[[Node, Feature], int | None]
    ) -> None:
        self._report = report
        self._damaged = damaged
        self._whole_number = whole_number
        self._members: defaultdict[Feature, dict[str, Entity]] = defaultdict(dict)
        self._spans: dict[tuple[Feature, str], Span] = {}
        self._anywhere: defaultdict[str, list[Entity]] = defaultdict(list)
        self._siblings: dict[Feature, Instances] = {}
        self._quiet = False

    def is_free(self, owner: Feature, name: str, span: Span) -> bool:
        """Claim a name within a feature, or report that it is taken."""
        first = self._spans.setdefault((owner, name), span)
        if first is not span:
            message = f"duplicate name '{name}' in {owner.key}"
            self._report.error(span, message, "give one of them another name", (first, "first used here"))
        return first is span

    def declare(self, owner: Feature, name: str, entity: Entity) -> None:
        self._members[owner][name] = entity
        self._anywhere[name].append(entity)

    def add_instance(self, instances: Instances, feature: Feature) -> None:
        instances.features.append(feature)
        self._siblings[feature] = instances

    def knows(self, step: Step) -> bool:
        """Whether anything in the file has the step's name."""
        return step.keyword or step.name in self._anywhere or step.name in self._damaged

    def peek(self, steps: list[Step], scope: Feature) -> Target | None:
        """What the path means, if it means one thing. Reports nothing."""
        before, self._quiet = self._quiet, True
        try:
            return self.follow(steps, scope)[0]
        except Unresolved:
            return None
        finally:
            self._quiet = before

    def follow(self, steps: list[Step], scope: Feature, aggregate: bool = False) -> list[Target]:
        """The one thing that a path reaches, or in an `aggregate` any number of them."""
        first = steps[0]
        entity = None if first.keyword else self._first(first, scope)
        collection = entity is None and not first.keyword
        targets = [Target(scope)] if entity is None else self._enter(entity, None, steps, 0, scope, aggregate)
        collection |= aggregate and isinstance(entity, Instances)
        for at in range(0 if entity is None else 1, len(steps)):
            step, reached, known = steps[at], [], False
            for owner, guard in targets:
                if isinstance(owner, Attribute) and step.name in owner.members:
                    reached.append(Target(Member(owner, step.name)))
                elif not isinstance(owner, Feature):
                    continue
                elif step.keyword:
                    reached.append(Target(self._relative(owner, step), guard))
                elif step.name in self._members[owner]:
                    reached += self._enter(
                        self._members[owner][step.name], guard, steps, at, scope, aggregate
                    )
                elif step.name in COLLECTIONS and aggregate:
                    reached += _collect(owner, step.name, guard)
                    collection = True
                else:
                    continue
                known = True
            if not known:
                raise self._no_member(step, targets, collection)
            targets = reached
        return targets

    def _fail(self, span: Span, message: str, hint: str) -> Unresolved:
        if not self._quiet:
            self._report.error(span, message, hint)
        return Unresolved()

    def _relative(self, feature: Feature, step: Step) -> Feature:
        if step.name == "this":
            return feature
        if feature.parent is None:
            raise self._fail(step.span, "the root has no parent", "write 'this' for the root itself")
        return feature.parent

    def _first(self, step: Step, scope: Feature) -> Entity | None:
        """The entity that starts a path, or None for a collection of the scope."""
        name = step.name
        for feature in lineage(scope):
            if name in self._members[feature]:
                return self._members[feature][name]
            if name in COLLECTIONS:
                return None
        if name == feature.name:
            return feature
        found = self._anywhere.get(name, [])
        found = [entity for entity in found if not isinstance(entity, Constant)] or found
        if len(found) > 1:
            # Inside an instance, the copies of a name in the other instances do not count.
            own = {self._siblings[f]: f for f in lineage(scope) if f in self._siblings}
            if own:
                found = [
                    e
                    for e in found
                    if all(
                        own.get(self._siblings[f], f) is f for f in lineage(e.parent) if f in self._siblings
                    )
                ]
        if len(found) == 1:
            return found[0]
        if found:
            raise self._fail(
                step.span, f"'{name}' is ambiguous", f"write {listing([e.key for e in found], 'or')}"
            )
        if self._quiet or name in self._damaged:
            raise Unresolved
        enums = [
            e for same in self._anywhere.values() for e in same if isinstance(e, Attribute) and e.members
        ]
        owners = [enum.key for enum in enums if name in enum.members]
        if owners:
            hint = f"it is a member of {listing(owners)}, so it can only stand opposite that enum"
        else:
            hint = _offer(name, [*self._anywhere, feature.name, *(m for enum in enums for m in enum.members)])
        raise self._fail(step.span, f"unknown name '{name}'", hint)

    def _enter(
        self,
        entity: Entity,
        guard: Feature | None,
        steps: list[Step],
        at: int,
        scope: Feature,
        aggregate: bool,
    ) -> list[Target]:
        step = steps[at]
        if not isinstance(entity, Instances):
            if step.instance:
                raise self._fail(step.span, f"{entity.key} has no instances", "leave out the [...]")
            return [Target(entity, guard)]
        features = entity.features
        if step.instance:
            number = self._whole_number(step.instance, scope)
            if number is None:
                raise Unresolved
            if not 1 <= number <= len(features):
                raise self._fail(
                    step.span,
                    f"there is no {entity.key}[{number}]",
                    f"instances run from 1 to {len(features)}",
                )
            return [Target(features[number - 1], guard)]
        own = next((feature for feature in lineage(scope) if self._siblings.get(feature) is entity), None)
        if aggregate and not (own and any(later.name in COLLECTIONS for later in steps[at:])):
            return [Target(feature, feature) for feature in features]
        if own is None and at < len(steps) - 1:
            hint = (
                f"name one, as in {step.name}[1].{steps[at + 1].name}, or use an aggregate such as sum(...)"
            )
            raise self._fail(step.span, f"{entity.key} has several instances", hint)
        return [Target(own or features[0], guard)]

    def _no_member(self, step: Step, targets: list[Target], collection: bool) -> Unresolved:
        if self._quiet or step.name in self._damaged:
            return Unresolved()
        if step.name in COLLECTIONS:
            return self._fail(step.span, f"'{step.name}' is a collection", "use it in sum, count, min or max")
        names: list[str] = []
        for owner, _ in targets:
            names += self._members[owner] if isinstance(owner, Feature) else getattr(owner, "members", ())
        if collection or len(targets) != 1:
            return self._fail(
                step.span, f"no member of the collection has '{step.name}'", _offer(step.name, names)
            )
        owner = targets[0].entity
        shown = owner.name if isinstance(owner, Member) else owner.key
        return self._fail(step.span, f"{shown} has no member '{step.name}'", _offer(step.name, names))


def _collect(owner: Feature, collection: str, guard: Feature | None) -> Iterator[Target]:
    for child in owner.children:
        yield Target(child, child if collection.startswith("selected") else guard)
        if collection.lower().endswith("descendants"):
            yield from _collect(child, collection, guard)


def _offer(name: str, names: list[str]) -> str:
    close = nearest(name, names)
    return f"did you mean {listing(close, 'or')}?" if close else "declare it, or check the path"
