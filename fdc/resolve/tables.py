"""Resolves a table. It becomes data if each column names an item or a column of an enum's catalogue, and
each cell is constant. Any other table becomes the formula that its rows spell.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from fdc.core.diagnostics import Span
from fdc.core.intset import BOTH, TRUE, IntSet
from fdc.core.limits import MAX_PLACES
from fdc.core.text import listing, plural
from fdc.model.decisions import all_values, limit_of
from fdc.model.evaluate import evaluate
from fdc.model.expr import Expr, apply
from fdc.model.names import quoted
from fdc.model.tables import Coded, contradictions, table_of
from fdc.model.tree import Attribute, Feature, Item
from fdc.readers.fdf.files import Files
from fdc.readers.fdf.syntax import Node, RowList, Step, TableDecl
from fdc.resolve.expressions import Checker
from fdc.resolve.library import literal
from fdc.resolve.scopes import ColumnOf, Constant
from fdc.resolve.values import FAULTY, enums_in, is_text

_MOST_CONTRADICTIONS = 10


@dataclass
class _Column:
    node: Node
    expr: Expr
    entity: object
    """What the column's path names."""
    item: Item | None
    owner: Feature | None
    """The feature whose absence only `*` matches."""
    cells: Sequence[Node] = ()


class Tables:
    def __init__(self, check: Checker, files: Files) -> None:
        self._check = check
        self._record = check.record
        self._files = files
        self._read: dict[tuple[TableDecl, tuple[Any, ...]], RowList] = {}

    def resolve(self, table: TableDecl, scope: Feature) -> Expr | None:
        """What the table says, or None after an error."""
        errors = self._record.errors
        columns = [self._column(node, scope) for node in table.columns]
        inputs, given = columns[: len(columns) - table.gives], columns[len(columns) - table.gives :]
        self._mark_given(table, inputs, given)
        if errors != self._record.errors or any(column.expr is FAULTY for column in columns):
            return None
        rows = self._listed(table, columns) if table.source else table.rows
        if not rows.cells:
            return None
        for column, cells in zip(columns, zip(*rows.cells, strict=True), strict=True):
            column.cells = cells
        tests = [self._tests(column.expr, column, scope) for column in columns]
        if self._record.report.errors and any(
            part is FAULTY for each in tests for test in each.values() if test for part in test.walk()
        ):
            return None
        if errors != self._record.errors:
            return None
        coded = [
            _coded(column.item, column, each) if column.item else None
            for column, each in zip(columns, tests, strict=True)
        ]

        def span(row: int) -> Span:
            return rows.place(*rows.offsets[2 * row : 2 * row + 2])

        if given:
            self._check_function(inputs, given, coded, scope, span)
        expr = _as_data(columns, coded, span, table.gives) or _as_formula(columns, tests)
        return expr if table.allow else apply("not", expr)

    def _column(self, node: Node, scope: Feature) -> _Column:
        check = self._check
        target = check.scopes.peek(node.value, scope) if node.op == "path" else None
        if target is None:
            return _Column(node, check.any(node, scope), None, None, None)
        with check.presence.plainly():
            expr = check.any(node, scope)
        entity = target.entity
        holder = entity.enum if isinstance(entity, ColumnOf) else entity
        owner = holder.parent if isinstance(holder, Attribute | Constant) else None
        item = holder if isinstance(holder, Item) else None
        return _Column(
            node, expr, entity, item, owner if owner and check.presence.may_miss(owner, scope) else None
        )

    def _tests(self, expr: Expr, column: _Column, scope: Feature) -> dict[Node, Expr | None]:
        """The condition that each different cell stands for. `*` has none."""
        return {
            cell: None if cell.op == "open" else self._check.within(expr, _choices(cell), scope)
            for cell in dict.fromkeys(column.cells)
        }

    def _mark_given(self, table: TableDecl, inputs: list[_Column], given: list[_Column]) -> None:
        if given and not table.allow:
            self._record.error(
                table.span, "only allow rows can give a value", "write 'allow', or drop 'gives'"
            )
        taken = [column.item for column in inputs]
        for column in given:
            if isinstance(column.entity, Attribute) and column.entity not in taken:
                column.entity.given = True
                taken.append(column.entity)
            elif column.expr is not FAULTY:
                hint = "name an attribute that is no other column of this table"
                self._record.error(column.node.span, "a table cannot give this", hint)

    def _check_function(
        self,
        inputs: list[_Column],
        given: list[_Column],
        coded: list[Coded | None],
        scope: Feature,
        span: Any,
    ) -> None:
        keys: dict[object, Coded] = {}
        for column, known in zip(inputs, coded, strict=False):
            cells = known or self._by_value(column, scope)
            if cells is None:
                hint = "write constants in its cells, or drop 'gives'"
                self._record.error(column.node.span, "the rows of this column may overlap", hint)
                return
            key = column.item if known else id(column)
            keys[key] = keys[key] & cells if key in keys else cells
        results: list[Sequence[Hashable]] = []
        for column, known in zip(given, coded[len(inputs) :], strict=True):
            self._check_single(column, known)
            results.append(
                known.codes if known else ["".join(cell.span.text.split()) for cell in column.cells]
            )
        found = contradictions(list(keys.values()), list(zip(*results, strict=True)))
        for earlier, later in islice(found, _MOST_CONTRADICTIONS):
            names = listing(
                [c.item.key for c, r in zip(given, results, strict=True) if c.item and r[earlier] != r[later]]
            )
            line = self._files.current(span(earlier)).line
            message = f"this row and that on line {line} give {names} different values for one input"
            hint = "narrow one of them, so that they do not overlap"
            self._record.error(span(later), message, hint, (span(earlier), "the other row"))

    def _check_single(self, column: _Column, coded: Coded | None) -> None:
        item = column.item
        assert item
        for cell, row in dict(zip(column.cells, range(len(column.cells)), strict=True)).items():
            values = coded.sets[coded.codes[row]] if coded else None
            if values is not None and not values and item.numeric:
                message = f"{item.key} has {plural(item.places, 'decimal place')}, so it cannot be this"
                self._record.error(cell.span, message, "round the value, or add places")
            elif values.only is None if values is not None else cell.op in ("open", "range", "set"):
                self._record.error(
                    cell.span, f"a row must give {item.key} one value", "write it, or drop 'gives'"
                )

    def _by_value(self, column: _Column, scope: Feature) -> Coded | None:
        """The cells of a column that is a formula, as if an attribute held its value."""
        if enums_in(column.expr) or is_text(column.expr):
            return None
        kind, span = column.expr.type, column.node.span
        places = MAX_PLACES if kind == "decimal" else 0
        holder = Attribute(
            index=0, name="", key="", spelling="", span=span, parent=scope, type=kind, places=places
        )
        holder.expr = Expr("ref", kind, (), holder)
        return _coded(holder, column, self._tests(holder.expr, column, scope))

    def _listed(self, table: TableDecl, columns: list[_Column]) -> RowList:
        """The rows of a file, as if they were written in the model."""
        from fdc.readers import sheets

        assert table.source
        file, sheet, span = table.source
        spans: list[Span] = []
        rows, wanted = RowList(lambda row, _: spans[row]), []
        for column in columns:
            entity = column.entity.column if isinstance(column.entity, ColumnOf) else column.item
            if entity is None:
                hint = "give the formula an attribute of its own"
                self._record.error(column.node.span, "a column from a file must be named", hint)
                return rows
            name = ".".join(
                step.name + (f"[{step.instance.span.text}]" if step.instance else "")
                for step in column.node.value
            )
            wanted.append(sheets.Column(name, entity.type, entity.places, getattr(entity, "members", ())))
        if (table, tuple(wanted)) in self._read:
            return self._read[table, tuple(wanted)]
        self._read[table, tuple(wanted)] = rows
        nodes: list[dict[object, Node]] = [{} for _ in columns]
        for row in self._files.listed(sheets.read_table, file, wanted, sheet):
            for known, cell in zip(nodes, row.cells, strict=True):
                if cell.choices not in known:
                    known[cell.choices] = _node(cell.choices, cell.span)
            rows.cells.append(
                tuple([known[cell.choices] for known, cell in zip(nodes, row.cells, strict=True)])
            )
            rows.offsets.extend((len(spans), len(spans)))
            spans.append(row.span)
        self._files.edits[span] = lambda: _in_braces(rows, [(each.type, each.places) for each in wanted])
        return rows


def _choices(cell: Node) -> Sequence[Node]:
    return cell.args if cell.op == "set" else (cell,)


def _coded(item: Item, column: _Column, tests: dict[Node, Expr | None]) -> Coded | None:
    """The raw values of each cell, if all are constant."""
    sets = {}
    for cell, test in tests.items():
        values = all_values(item) if test is None else _values(item, test)
        if values is None:
            return None
        sets[cell] = values if test is None or item.numeric else item.present(values)
    return Coded.of(column.cells, sets.__getitem__)


def _values(item: Item, test: Expr) -> IntSet | None:
    if limit := limit_of(test):
        return limit[1] if limit[0] is item else None
    if item.numeric or any(part.op == "same" or _item_of(part) not in (None, item) for part in test.walk()):
        return None
    return IntSet.of(raw for raw in all_values(item) if evaluate(test, {item.index: raw}))  # type: ignore[arg-type]


def _item_of(expr: Expr) -> Item | None:
    return expr.value if expr.op in ("ref", "value") else expr.value[0] if expr.op == "among" else None


def _as_data(columns: list[_Column], coded: list[Coded | None], span: Any, gives: int) -> Expr | None:
    # An absent number has no raw value yet, so its feature becomes a column.
    parts: list[tuple[Item, Coded]] = [
        (column.owner, Coded.of(column.cells, lambda cell: BOTH if cell.op == "open" else TRUE))
        for column in columns
        if column.owner and column.item and column.item.numeric
    ]
    for column, cells in zip(columns, coded, strict=True):
        if not (column.item and cells):
            return None
        parts.append((column.item, cells))
    joined: dict[Item, Coded] = {}
    for item, cells in parts:
        joined[item] = joined[item] & cells if item in joined else cells
    return Expr("table", "bool", tuple([item.expr for item in joined]), table_of(joined, span, gives))


def _as_formula(columns: list[_Column], tests: list[dict[Node, Expr | None]]) -> Expr:
    rows = []
    for cells in zip(*[column.cells for column in columns], strict=True):
        parts = []
        for column, known, cell in zip(columns, tests, cells, strict=True):
            if test := known[cell]:
                parts += [column.owner.expr, test] if column.owner else [test]
        rows.append(apply("and", *parts))
    return apply("or", *rows)


def _node(choices: Sequence[tuple[Any, Any]] | None, span: Span) -> Node:
    def leaf(value: Any) -> Node:
        if isinstance(value, str):
            return Node("path", span, (), (Step(value, span, quoted=True),))
        return Node("open" if value is None else "const", span, (), value)

    if choices is None:
        return leaf(None)
    nodes = [
        leaf(low) if low == high else Node("range", span, (leaf(low), leaf(high))) for low, high in choices
    ]
    return nodes[0] if len(nodes) == 1 else Node("set", span, tuple(nodes))


def _in_braces(rows: RowList, types: list[tuple[str, int]]) -> str:
    def written(node: Node, kind: tuple[str, int]) -> str:
        if node.op in ("set", "range"):
            parts = [written(arg, kind) for arg in node.args]
            return f"{{{', '.join(parts)}}}" if node.op == "set" else f"[{'..'.join(parts)}]"
        if node.name:
            return quoted(node.name.name) if kind[0] == "enum" else literal(node.name.name)
        return "*" if node.op == "open" else literal(node.value, kind[1])

    lines = [f"  allow ({', '.join(map(written, cells, types))});" for cells in rows.cells]
    return "\n".join(["{", *lines, "}"])
