"""What a name or a path means, seen from a feature."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from fdc.core.diagnostics import Span
from fdc.core.text import listing
from fdc.model.tree import Attribute, Column, Data, Feature
from fdc.readers.fdf.syntax import ConstantDecl, Declaration, MemberDecl, Node, Step
from fdc.resolve.record import Record

COLLECTIONS = ("children", "selectedChildren", "descendants", "selectedDescendants")


@dataclass(eq=False)
class Constant:
    declaration: ConstantDecl
    parent: Feature
    key: str
    use: Span | None
    value: Data | None = None
    state: Literal["new", "pending", "done"] = "new"

    @property
    def span(self) -> Span:
        return self.declaration.span


@dataclass(eq=False)
class Instances:
    parent: Feature
    key: str
    span: Span
    features: list[Feature] = field(default_factory=list)


class Member(NamedTuple):
    enum: Attribute
    name: str


class ColumnOf(NamedTuple):
    enum: Attribute
    column: Column


Entity = Feature | Attribute | Constant | Instances


class Target(NamedTuple):
    """What a path reaches. In a collection it takes part only while `guard` is selected."""

    entity: Feature | Attribute | Constant | Member | ColumnOf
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
        self, record: Record, damaged: set[str], whole_number: Callable[[Node, Feature], int | None]
    ) -> None:
        self._record = record
        self.damaged = damaged
        self.incomplete = False
        """Whether declarations were lost to an error, so that an unknown name may be one of theirs."""
        self.variables: dict[str, tuple[Target, Span]] = {}
        self.choices: dict[Attribute, Sequence[MemberDecl]] = {}
        """The declarations of each enum's members."""
        self._whole_number = whole_number
        self._members: defaultdict[Feature, dict[str, Entity]] = defaultdict(dict)
        self._spans: dict[tuple[object, str], Span] = {}
        self.anywhere: defaultdict[str, list[Entity]] = defaultdict(list)
        self._siblings: dict[Feature, Instances] = {}
        self._quiet = False

    def is_free(self, owner: object, key: str, declaration: Declaration) -> bool:
        """Claim a name within a feature or a catalogue, or report that it is taken."""
        name, span = declaration.name, declaration.span
        first = self._spans.get((owner, name))
        if first is None:
            self._spans[owner, name] = span
        elif first == span:
            self._record.error(span, f"'{name}' is declared twice in {key}", "include its file only once")
        else:
            message = f"duplicate name '{name}' in {key}"
            self._record.error(span, message, "give one of them another name", (first, "first used here"))
        return first is None

    def distinct(self, members: Sequence[MemberDecl]) -> list[MemberDecl]:
        """The members without those that repeat a name, which are reported."""
        found: dict[str, MemberDecl] = {}
        for member in members:
            first = found.setdefault(member.name, member)
            if first is not member:
                message = f"duplicate member '{member.name}'"
                self._record.error(member.span, message, "remove one", (first.span, "first used here"))
        return list(found.values())

    def members(self, owner: Feature) -> dict[str, Entity]:
        return self._members[owner]

    def is_instance(self, feature: Feature) -> bool:
        return feature in self._siblings

    def is_lost(self, name: str) -> bool:
        """Whether the name may have been in text that could not be read."""
        return self.incomplete or name in self.damaged

    def is_member(self, name: str) -> bool:
        return any(name in attribute.positions for attribute in self.choices)

    def member(self, enum: Attribute, step: Step) -> Member:
        if self._record.names:
            self._refer(step, self.choices[enum][enum.positions[step.name]].span)
        return Member(enum, step.name)

    def _refer(self, step: Step, declaration: Span) -> None:
        if not self._quiet:
            self._record.refer(step.span, declaration)

    def declare(self, owner: Feature, name: str, entity: Entity) -> None:
        self._members[owner][name] = entity
        self.anywhere[name].append(entity)

    def add_instance(self, instances: Instances, feature: Feature) -> None:
        instances.features.append(feature)
        self._siblings[feature] = instances

    def knows(self, step: Step) -> bool:
        """Whether anything in the file has the step's name."""
        return (
            step.keyword
            or step.name in self.anywhere
            or step.name in self.variables
            or step.name in self.damaged
        )

    def peek(self, steps: Sequence[Step], scope: Feature) -> Target | None:
        """What the path means, if it means one thing. Reports nothing."""
        return next(iter(self.reach(steps, scope, False)), None)

    def reach(self, steps: Sequence[Step], scope: Feature, aggregate: bool) -> list[Target]:
        """`follow` that reports nothing."""
        before, self._quiet = self._quiet, True
        try:
            return self.follow(steps, scope, aggregate)
        except Unresolved:
            return []
        finally:
            self._quiet = before

    def follow(self, steps: Sequence[Step], scope: Feature, aggregate: bool = False) -> list[Target]:
        """The one thing that a path reaches, or in an `aggregate` any number of them."""
        first = steps[0]
        if first.name in self.variables and not (first.keyword or first.instance):
            target, declared = self.variables[first.name]
            self._refer(first, declared)
            targets, collection, start = [Target(target.entity)], False, 1
        elif entity := None if first.keyword else self._first(first, scope):
            targets = self._enter(entity, None, steps, 0, scope, aggregate)
            collection, start = aggregate and isinstance(entity, Instances), 1
        else:
            targets, collection, start = [Target(scope)], not first.keyword, 0
        for at in range(start, len(steps)):
            step, reached, known = steps[at], [], False
            for owner, guard in targets:
                if isinstance(owner, Attribute) and step.name in owner.columns:
                    self._refer(step, owner.columns[step.name].span)
                    reached.append(Target(ColumnOf(owner, owner.columns[step.name]), guard))
                elif isinstance(owner, Attribute) and step.name in owner.positions:
                    reached.append(Target(self.member(owner, step)))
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
            self._record.error(span, message, hint)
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
        found = self.anywhere.get(name, [])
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
        if self._quiet or self.is_lost(name):
            raise Unresolved
        if not name:
            raise self._fail(step.span, "a name cannot be empty", "write it between the quotes")
        enums = [e for same in self.anywhere.values() for e in same if isinstance(e, Attribute) and e.members]
        owners = [enum.key for enum in enums if name in enum.positions]
        if owners:
            hint = f"it is a member of {listing(owners)}, so it can only stand opposite that enum"
        else:
            members = {member for enum in enums for member in enum.members}
            hint = self._offer(step, [*self.anywhere, *self.variables, feature.name, *sorted(members)])
        raise self._fail(step.span, f"unknown name '{name}'", hint)

    def _enter(
        self,
        entity: Entity,
        guard: Feature | None,
        steps: Sequence[Step],
        at: int,
        scope: Feature,
        aggregate: bool,
    ) -> list[Target]:
        step = steps[at]
        if self._record.names:
            self._refer(step, entity.span)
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
                    step.span._replace(end=step.instance.span.end + 1),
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
        if self._quiet or self.is_lost(step.name):
            return Unresolved()
        if step.name in COLLECTIONS:
            return self._fail(
                step.span, f"'{step.name}' is a collection", "use it in sum, count, min, max, all or any"
            )
        names: list[str] = []
        for owner, _ in targets:
            if isinstance(owner, Feature | Attribute):
                names += (
                    self._members[owner] if isinstance(owner, Feature) else [*owner.columns, *owner.members]
                )
        if collection or len(targets) != 1:
            return self._fail(
                step.span, f"no member of the collection has '{step.name}'", self._offer(step, names)
            )
        owner = targets[0].entity
        shown = (
            owner.name
            if isinstance(owner, Member)
            else owner.column.name
            if isinstance(owner, ColumnOf)
            else owner.key
        )
        what = "column" if isinstance(owner, Attribute) and owner.columns else "member"
        return self._fail(step.span, f"{shown} has no {what} '{step.name}'", self._offer(step, names))

    def _offer(self, step: Step, names: list[str]) -> str:
        return self._record.offer(step.name, step.span, names, "declare it, or check the path")


def _collect(owner: Feature, collection: str, guard: Feature | None) -> Iterator[Target]:
    for child in owner.children:
        yield Target(child, child if collection.startswith("selected") else guard)
        if collection.lower().endswith("descendants"):
            yield from _collect(child, collection, guard)
