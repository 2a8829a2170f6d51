"""Builds the model of an FdFeatures file: first every name, then the formulas that may use any of them."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_NESTING, MAX_PLACES, MAX_VARIABLES
from fdc.core.text import plural
from fdc.model import tree
from fdc.model.builder import ModelBuilder
from fdc.model.data import places_of
from fdc.model.expr import Number, apply
from fdc.model.names import quoted
from fdc.model.tree import Attribute, Feature, Group, Model
from fdc.readers.fdf import syntax
from fdc.readers.fdf.files import Files
from fdc.readers.fdf.syntax import FeatureDecl
from fdc.resolve.expressions import Checker
from fdc.resolve.library import Catalogue, Library
from fdc.resolve.looks import Looks, Trait
from fdc.resolve.record import Names, Record
from fdc.resolve.rules import Rules
from fdc.resolve.scopes import Constant, Instances


def resolve(
    file: syntax.File, report: Report, files: Files | None = None, names: Names | None = None
) -> Model:
    """The model, or a `ModelError` with all the errors of the file. Either way, `names` is filled."""
    files = files or Files(file.start.source, report)
    check = Checker(Record(report, names), file.damaged)
    check.scopes.incomplete = files.incomplete
    if names:
        names.scopes = check.scopes
    return _Resolver(_root_of(file, report), check, files).run()


def _root_of(file: syntax.File, report: Report) -> FeatureDecl:
    features = [member for member in file.members if isinstance(member, FeatureDecl)]
    if not features:
        report.raise_errors()
        raise report.fatal(
            file.start, "the model has no root feature", "start with: root feature Name { ... }"
        )
    root = next((feature for feature in features if feature.root), features[0])
    if not report.errors:
        if not root.root:
            report.error(root.span, "the outermost feature must be the root", "write 'root feature'")
        for other in features:
            if other is not root:
                report.error(other.span, "a model has one root feature", f"move this inside {root.name}")
    if root.instances:
        report.error(root.instances.span, "the root cannot have instances", "repeat a feature inside it")
    # What stands beside the root belongs to it.
    at = file.members.index(root)
    members = file.members[:at] + root.members + file.members[at + 1 :]
    return replace(root, members=[member for member in members if member is not root])


class _Sketch(ModelBuilder):
    """For diagnostics alone. None of them depends on the rules, so the model gets none."""

    def rule(self, *arguments: object, **named: object) -> None:
        pass

    def finish(self) -> Model:
        self.report.raise_errors()
        root = self.items[0]
        assert isinstance(root, Feature)
        return Model(self.format, root, self.items, self.by_key, (), self.defaults, [])


class _Resolver:
    def __init__(self, root: FeatureDecl, check: Checker, files: Files) -> None:
        self.root = root
        self.files = files
        self.check = check
        self.record = check.record
        self.scopes = check.scopes
        self.builder = (_Sketch if files.hasty else ModelBuilder)("fdf", check.record.report)
        self.library = Library(root, check, files)
        self.looks = Looks(check, files)
        self.rules = Rules(self.builder, check, files)
        self.constants: list[tree.Constant] = []
        self.later: list[tuple[Callable[[], None], Span | None]] = []
        """What needs all the names, in source order, each with the place where its type is used."""
        self.depth = 0
        self.copies = 1
        """How often what is declared now will be repeated, or 0 in a repetition."""
        self.projected = 0
        self.repeat: Span | None = None

    def run(self) -> Model:
        root = self._feature(self.root, None, None, self._is_mandatory(self.root, None))
        for work, use in self.later:
            self.record.use = use
            work()
        self.record.use = None
        self.later.clear()
        for catalogue in self.library.catalogues(root):
            self.looks.of_catalogue(catalogue, root)
        self.check.traps.finish()
        if not (self.record.report.errors or self.scopes.incomplete):
            self.looks.check_questions(self.builder.items, self.builder.defaults)
        model = self.builder.finish()
        model.price, model.constants = self.looks.price, self.constants
        model.notes, model.tests = self.rules.notes, list(self.rules.tests.values())
        model.files, model.digest, model.text = self.files.paths, self.files.digest, self.files.in_one_piece
        return model

    def _defer(self, work: Callable[..., None], *arguments: object) -> None:
        self.later.append((partial(work, *arguments), self.record.use))

    def _count_item(self) -> None:
        """Refuses too many instances before they are made."""
        self.projected += self.copies
        if self.projected > MAX_VARIABLES and self.repeat:
            message = f"these instances take the model over the limit of {MAX_VARIABLES:,} variables"
            raise self.record.fatal(self.repeat, message)

    def _names(self, parent: Feature | None, name: str, suffix: str = "") -> tuple[str, str]:
        """The key and its spelling. Only a namesake of the root has the root in its key."""
        if parent is None or (parent.parent is None and name + suffix != parent.name):
            return name + suffix, quoted(name) + suffix
        return f"{parent.key}.{name}{suffix}", f"{parent.spelling}.{quoted(name)}{suffix}"

    def _is_mandatory(self, declaration: FeatureDecl, group: Group | None) -> bool:
        given = [
            declaration.modifiers[word] for word in ("mandatory", "optional") if word in declaration.modifiers
        ]
        if group and given:
            self.record.error(
                given[0], f"'{given[0].text}' means nothing in this group", "the group decides; remove it"
            )
        elif len(given) > 1:
            self.record.error(given[1], "a feature is mandatory or optional, not both", "remove one of them")
        return not group and "optional" not in declaration.modifiers

    def _feature(
        self,
        declaration: FeatureDecl,
        parent: Feature | None,
        group: Group | None,
        mandatory: bool,
        suffix: str = "",
    ) -> Feature:
        self._count_item()
        if self.depth > MAX_NESTING + 1:
            raise self.record.fatal(declaration.span, f"nesting is over the limit of {MAX_NESTING} levels")
        key, spelling = self._names(parent, declaration.name, suffix)
        feature = self.builder.feature(
            declaration.name + suffix,
            declaration.span,
            parent,
            key=key,
            spelling=spelling,
            mandatory=mandatory,
            group=group,
            abstract="abstract" in declaration.modifiers,
            description=self.library.description_of(declaration),
        )
        feature.part = declaration.part or bool(parent and parent.part)
        self.check.presence.add(feature)
        self.record.declare("feature", declaration, feature)
        self._defer(self._show_feature, declaration, feature)
        if parent and not suffix:
            self.scopes.declare(parent, declaration.name, feature)
        if declaration.members or declaration.base:
            self.depth += 1
            self._members(declaration, feature)
            self.depth -= 1
        return feature

    def _members(self, declaration: FeatureDecl, feature: Feature) -> None:
        outside = self.record.use
        members = [(member, use or outside) for member, use in self.library.members_of(declaration)]
        # Constants come first, because they can size the declarations around them.
        constants = {}
        for member, self.record.use in members:
            if isinstance(member, syntax.ConstantDecl) and self.scopes.is_free(feature, feature.key, member):
                constants[member] = Constant(
                    member, feature, self._names(feature, member.name)[0], self.record.use
                )
                self.scopes.declare(feature, member.name, constants[member])
                self.record.declare("constant", member, constants[member])
        for member, self.record.use in members:
            if isinstance(member, FeatureDecl):
                self._child(member, feature, None)
            elif isinstance(member, syntax.GroupDecl):
                self._group(member, feature)
            elif isinstance(member, syntax.AttributeDecl):
                self._attribute(member, feature)
            elif isinstance(member, syntax.ConstantDecl) and member in constants:
                self._defer(self._finish_constant, constants[member])
            else:
                self._defer(self.rules.statement, member, feature)
        self.record.use = outside

    def _child(self, declaration: FeatureDecl, parent: Feature, group: Group | None) -> None:
        if declaration.root:
            self.record.error(declaration.span, "only the outermost feature is the root", "remove 'root'")
        mandatory = self._is_mandatory(declaration, group)
        if not self.scopes.is_free(parent, parent.key, declaration):
            return
        if declaration.instances is None:
            self._feature(declaration, parent, group, mandatory)
            return
        span = declaration.instances.span
        low, high = self._cardinality(declaration.instances, parent)
        if not high:
            self.record.error(span, "instances need an upper limit of at least 1", "write for example [0..5]")
            high = 1
        instances = Instances(parent, self._names(parent, declaration.name)[0], declaration.span)
        self.scopes.declare(parent, declaration.name, instances)
        copies, repeat = self.copies, self.repeat
        for number in range(1, high + 1):
            self.copies, self.repeat = copies * high if number == 1 else 0, span
            # In a group, the first instance stands for them all.
            joins = group if number == 1 else None
            feature = self._feature(declaration, parent, joins, mandatory and number <= low, f"[{number}]")
            self.scopes.add_instance(instances, feature)
            if 1 < number <= low and not mandatory:
                wording = f"{instances.key} comes at least {low} times, if at all"
                follows = apply("implies", instances.features[0].expr, feature.expr)
                self.builder.rule("order", follows, span, feature, wording)
        self.copies, self.repeat = copies, repeat
        self.builder.in_order(instances.features)

    def _cardinality(self, cardinality: syntax.Cardinality, scope: Feature) -> tuple[int, int | None]:
        low = self.check.whole_number(cardinality.low, scope)
        if cardinality.high.op == "open":
            high = None
        elif (high := self.check.whole_number(cardinality.high, scope)) is None:
            return 0, 1
        if low is not None and (low < 0 or (high is not None and low > high)):
            self.record.error(
                cardinality.span, "this cardinality allows no number", "write [m..n] with 0 <= m <= n"
            )
            return 0, 1
        return low or 0, high

    def _group(self, declaration: syntax.GroupDecl, parent: Feature) -> None:
        group = None
        if declaration.cardinality:
            group = self.builder.group(
                parent, *self._cardinality(declaration.cardinality, parent), declaration.span
            )
        elif declaration.name != "allOf":
            group = self.builder.group(
                parent, 1, 1 if declaration.name == "oneOf" else None, declaration.span
            )
        for member in declaration.members:
            if isinstance(member, FeatureDecl):
                self._child(member, parent, group)
            elif not isinstance(member, syntax.TypeDecl | syntax.CatalogueDecl):
                self.record.error(
                    member.span, "a group holds only features", f"move this out into {parent.name}"
                )
        if group and group.low > len(group.members):
            message = f"this group needs {plural(group.low, 'member')} but has {len(group.members)}"
            self.record.warning(declaration.span, message, f"so {parent.key} can never be selected")

    def _attribute(self, declaration: syntax.AttributeDecl, parent: Feature) -> None:
        if not self.scopes.is_free(parent, parent.key, declaration):
            return
        self._count_item()
        catalogue, members, numbers = None, self.scopes.distinct(declaration.choices), []
        if declaration.catalogue:
            catalogue = self.library.catalogue(declaration.catalogue, self._root_feature)
            if not (catalogue and catalogue.members):
                # Whatever names this enum, its members or its columns would only repeat the error.
                self.scopes.incomplete = True
                return
            members = catalogue.members
        elif members:
            numbers = self._numbers(members, parent)
        key, spelling = self._names(parent, declaration.name)
        attribute = self.builder.attribute(
            declaration.name,
            declaration.span,
            parent,
            declaration.type,
            key=key,
            spelling=spelling,
            places=max([places_of(number) or 0 for number in numbers], default=declaration.places),
            members=[member.name for member in members],
            numbers=numbers,
            positions=catalogue.positions if catalogue else None,
            description=declaration.description,
        )
        if catalogue:
            attribute.columns = catalogue.columns
        if members and not numbers:
            self.check.traps.unnumbered(attribute)
        if self.check.presence.can_vanish(parent):
            self.builder.may_be_absent(attribute)
        self.scopes.choices[attribute] = members
        self.scopes.declare(parent, declaration.name, attribute)
        self.record.declare("attribute", declaration, attribute)
        for member in declaration.choices:
            self.record.declare("member", member, attribute)
        self._defer(self._finish_attribute, declaration, attribute, catalogue)

    @property
    def _root_feature(self) -> Feature:
        root = self.builder.items[0]
        assert isinstance(root, Feature)
        return root

    def _numbers(self, members: list[syntax.MemberDecl], scope: Feature) -> list[Number]:
        """The numbers that an enum gives its members, if any. If one is a decimal, all are."""
        numbers: list[Number] = []
        for member in members:
            if len(member.cells) != len(members[0].cells):
                self.record.error(
                    member.span, "either every member has a value or none has", "add or remove '= ...'"
                )
                return []
            for node in member.cells:
                number = self.check.fixed("int", node, scope)
                if isinstance(number, Fraction) and (number * 10**MAX_PLACES).denominator != 1:
                    self.record.error(node.span, f"a decimal has at most {MAX_PLACES} places", "round it")
                    number = None
                numbers.append(number if isinstance(number, int | Fraction) else 0)
        return list(map(Fraction, numbers)) if Fraction in map(type, numbers) else numbers

    def _show_feature(self, declaration: FeatureDecl, feature: Feature) -> None:
        hidden = bool(feature.parent and feature.parent.look.hidden)
        feature.look = self.looks.of(declaration, feature, hidden, "thing", "question")

    def _finish_attribute(
        self, declaration: syntax.AttributeDecl, attribute: Attribute, catalogue: Catalogue | None
    ) -> None:
        scope, traits = attribute.parent, _TRAITS[attribute.type]
        attribute.look = self.looks.of(
            declaration, scope, scope.look.hidden, "thing", "question", *traits, item=attribute
        )
        if catalogue:
            attribute.member_looks = self.looks.of_catalogue(catalogue, self._root_feature)
        else:
            attribute.member_looks = self.looks.of_members(self.scopes.choices[attribute], scope)
        self.rules.clauses(declaration, attribute)

    def _finish_constant(self, constant: Constant) -> None:
        declaration, scope, value = constant.declaration, constant.parent, self.check.constant(constant)
        traits: tuple[Trait, ...] = ("number", "amount") if declaration.type in ("int", "decimal") else ()
        look = self.looks.of(declaration, scope, scope.look.hidden, "thing", *traits)
        if value is not None:
            name, places, span = declaration.name, declaration.places, declaration.span
            scope.data[name] = value
            if look is not tree.PLAIN:
                self.constants.append(tree.Constant(constant.key, name, scope, value, places, span, look))


_TRAITS: dict[str, tuple[Trait, ...]] = {
    "int": ("number", "amount", "computed"),
    "decimal": ("number", "amount", "computed"),
    "enum": ("enum", "number"),
    "bool": (),
}
