"""Builds the model of an FdFeatures file: first every name, then the formulas that may use any of them."""

from collections.abc import Sequence

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_VARIABLES
from fdc.core.text import plural
from fdc.model.builder import ModelBuilder
from fdc.model.decisions import limit_of
from fdc.model.expr import apply
from fdc.model.names import quoted
from fdc.model.tree import Attribute, Default, Feature, Group, Model, RuleKind
from fdc.readers.fdf import syntax
from fdc.readers.fdf.syntax import Declaration, FeatureDecl
from fdc.resolve.expressions import Checker
from fdc.resolve.scopes import Constant, Instances


def resolve(file: syntax.File, report: Report) -> Model:
    """The model, or a `ModelError` with all the errors of the file."""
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
    root.members = file.members[:at] + root.members + file.members[at + 1 :]
    return _Resolver(report, file.damaged).run(root)


class _Resolver:
    def __init__(self, report: Report, damaged: set[str]) -> None:
        self.report = report
        self.builder = ModelBuilder("fdf", report)
        self.check = Checker(report, damaged)
        self.scopes = self.check.scopes
        self.constants: list[Constant] = []
        self.bodies: list[tuple[Declaration, Feature | Attribute]] = []

    def run(self, root: FeatureDecl) -> Model:
        self._feature(root, None, None, self._is_mandatory(root, None))
        for constant in self.constants:
            constant.parent.data[constant.declaration.name] = self.check.constant(constant).value
        for declaration, owner in self.bodies:
            if isinstance(declaration, syntax.AttributeDecl) and isinstance(owner, Attribute):
                self._clauses(declaration, owner)
            elif isinstance(declaration, syntax.TableDecl) and isinstance(owner, Feature):
                self._table(declaration, owner)
            elif isinstance(declaration, syntax.RuleDecl) and isinstance(owner, Feature):
                self._rule(declaration, owner)
        return self.builder.finish()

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
            self.report.error(
                given[0], f"'{given[0].text}' means nothing in this group", "the group decides; remove it"
            )
        elif len(given) > 1:
            self.report.error(given[1], "a feature is mandatory or optional, not both", "remove one of them")
        return not group and "optional" not in declaration.modifiers

    def _feature(
        self,
        declaration: FeatureDecl,
        parent: Feature | None,
        group: Group | None,
        mandatory: bool,
        suffix: str = "",
    ) -> Feature:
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
            description=declaration.description,
        )
        if parent and not suffix:
            self.scopes.declare(parent, declaration.name, feature)
        # Constants come first, because they can size the declarations around them.
        for member in declaration.members:
            if isinstance(member, syntax.ConstantDecl) and self.scopes.is_free(
                feature, member.name, member.span
            ):
                self.constants.append(Constant(member, feature, self._names(feature, member.name)[0]))
                self.scopes.declare(feature, member.name, self.constants[-1])
        for member in declaration.members:
            if isinstance(member, FeatureDecl):
                self._child(member, feature, None)
            elif isinstance(member, syntax.GroupDecl):
                self._group(member, feature)
            elif isinstance(member, syntax.AttributeDecl):
                self._attribute(member, feature)
            else:
                self.bodies.append((member, feature))
        return feature

    def _child(self, declaration: FeatureDecl, parent: Feature, group: Group | None) -> None:
        if declaration.root:
            self.report.error(declaration.span, "only the outermost feature is the root", "remove 'root'")
        mandatory = self._is_mandatory(declaration, group)
        if not self.scopes.is_free(parent, declaration.name, declaration.span):
            return
        if declaration.instances is None:
            self._feature(declaration, parent, group, mandatory)
            return
        span = declaration.instances.span
        low, high = self._cardinality(declaration.instances, parent)
        if not high:
            self.report.error(span, "instances need an upper limit of at least 1", "write for example [0..5]")
            high = 1
        instances = Instances(parent, self._names(parent, declaration.name)[0])
        self.scopes.declare(parent, declaration.name, instances)
        before = len(self.builder.items)
        for number in range(1, high + 1):
            # In a group, the first instance stands for them all.
            joins = group if number == 1 else None
            feature = self._feature(declaration, parent, joins, mandatory and number <= low, f"[{number}]")
            self.scopes.add_instance(instances, feature)
            first = instances.features[0]
            if number == 1 and before + (len(self.builder.items) - before) * high > MAX_VARIABLES:
                raise self.report.fatal(
                    span, f"these instances take the model over the limit of {MAX_VARIABLES:,} variables"
                )
            if 1 < number <= low and not mandatory:
                wording = f"{instances.key} comes at least {low} times, if at all"
                self.builder.rule("order", apply("implies", first.expr, feature.expr), span, feature, wording)
        self.builder.in_order(instances.features)

    def _cardinality(self, cardinality: syntax.Cardinality, scope: Feature) -> tuple[int, int | None]:
        low = self.check.whole_number(cardinality.low, scope)
        if cardinality.high.op == "open":
            high = None
        elif (high := self.check.whole_number(cardinality.high, scope)) is None:
            return 0, 1
        if low is not None and (low < 0 or (high is not None and low > high)):
            self.report.error(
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
            else:
                self.report.error(
                    member.span, "a group holds only features", f"move this out into {parent.name}"
                )
        if group and group.low > len(group.members):
            message = f"this group needs {plural(group.low, 'member')} but has {len(group.members)}"
            self.report.warning(declaration.span, message, f"so {parent.key} can never be selected")

    def _attribute(self, declaration: syntax.AttributeDecl, parent: Feature) -> None:
        if not self.scopes.is_free(parent, declaration.name, declaration.span):
            return
        members: dict[str, Span] = {}
        numbers: list[int] = []
        for step, value in declaration.choices:
            first = members.setdefault(step.name, step.span)
            if first is not step.span:
                self.report.error(
                    step.span, f"duplicate member '{step.name}'", "remove one", (first, "first used here")
                )
                continue
            if (value is None) != (declaration.choices[0][1] is None):
                self.report.error(
                    step.span, "either every member has a value or none has", "add or remove '= ...'"
                )
            numbers.append(self.check.whole_number(value, parent) or 0 if value else len(numbers))
        key, spelling = self._names(parent, declaration.name)
        attribute = self.builder.attribute(
            declaration.name,
            declaration.span,
            parent,
            declaration.type,
            key=key,
            spelling=spelling,
            places=declaration.places,
            members=list(members),
            numbers=numbers,
            description=declaration.description,
        )
        self.scopes.declare(parent, declaration.name, attribute)
        self.bodies.append((declaration, attribute))

    def _clauses(self, declaration: syntax.AttributeDecl, attribute: Attribute) -> None:
        scope = attribute.parent
        for body, span, guard in declaration.clauses:
            wording = f"{attribute.key} {' '.join(span.text.split())}"
            if body.op == "set":
                self.builder.restrict(
                    attribute, self.check.within(attribute.expr, body.args, scope), span, guard, wording
                )
                continue
            if attribute.type == "enum":
                formula = self.check.equals(attribute.expr, body, scope)
            else:
                formula = (
                    self.check.number(body, scope) if attribute.numeric else self.check.boolean(body, scope)
                )
            self.builder.define(attribute, formula, span, guard, wording)

    def _rule(self, declaration: syntax.RuleDecl, scope: Feature) -> None:
        keyword, name, description = declaration.keyword, declaration.name, declaration.description
        for body in declaration.bodies:
            errors = self.report.errors
            expr = self.check.boolean(body, scope)
            text = " ".join(body.span.text.split())
            if keyword == "constraint":
                self.builder.rule("constraint", expr, body.span, scope, "", name, description)
            elif keyword != "default":
                expr = apply("implies", scope.expr, expr if keyword == "requires" else apply("not", expr))
                wording = f"{scope.key} {keyword} {text}"
                kind: RuleKind = "requires" if keyword == "requires" else "excludes"
                self.builder.rule(kind, expr, declaration.span, scope, wording, name, description)
            elif limit := limit_of(expr):
                self.builder.defaults.append(Default(*limit, text, declaration.span))
            elif errors == self.report.errors:
                hint = "compare one name with constants, as in: default Color = Red;"
                self.report.error(body.span, "a default must be a decision", hint)

    def _table(self, table: syntax.TableDecl, scope: Feature) -> None:
        columns = [self.check.column(column, scope) for column in table.columns]
        if not table.rows:
            self.report.error(
                table.span, "this table has no rows", "add 'allow (...)' or 'forbid (...)' rows"
            )
            return
        rows = []
        for row in table.rows:
            if row.allow != table.rows[0].allow:
                self.report.error(
                    row.span, "a table has allow rows or forbid rows, not both", "split it in two"
                )
            elif len(row.cells) != len(columns):
                message = f"this row has {plural(len(row.cells), 'cell')} instead of {len(columns)}"
                self.report.error(row.span, message, "write * for any value")
            else:
                cells = [
                    (column, cell)
                    for column, cell in zip(columns, row.cells, strict=True)
                    if cell.op != "open"
                ]
                rows.append(
                    apply(
                        "and", *(self.check.within(column, _choices(cell), scope) for column, cell in cells)
                    )
                )
        expr = apply("or", *rows) if table.rows[0].allow else apply("not", apply("or", *rows))
        self.builder.rule("table", expr, table.span, scope, "", table.name, table.description)


def _choices(cell: syntax.Node) -> Sequence[syntax.Node]:
    return cell.args if cell.op == "set" else (cell,)
