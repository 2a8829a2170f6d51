"""Random models with parts, catalogues, types, tables and quantifiers, and their products.

Each piece is made twice: as text, and as a Python function written from the language reference. Nothing here
uses fdc. A product maps keys to values, with None for what is absent.
"""

import itertools
import math
import operator
import random
from fractions import Fraction
from typing import NamedTuple

COMPARE = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


class Piece(NamedTuple):
    """`value` takes a product and the key of the feature in which the text stands."""

    text: str
    value: object


class Field(NamedTuple):
    """An attribute or a constant. `kind` is int, decimal, bool, enum, item (of the catalogue) or const."""

    name: str
    kind: str
    text: str
    values: list
    formula: object = None


class Body(NamedTuple):
    fields: list
    rules: list
    inner: object = None
    """The body of the optional feature `Sub`."""


class Place(NamedTuple):
    key: str
    parent: object
    mandatory: bool
    part: bool
    body: Body
    after: object = None


def rounded(number, places=0):
    steps = math.floor(abs(number) * 10**places + Fraction(1, 2))
    return Fraction(steps if number >= 0 else -steps, 10**places)


def join(*keys):
    return ".".join(key for key in keys if key and key != "Root")


class Name(NamedTuple):
    """A field as some text names it. `owner` gives its feature's key from that of the text's own."""

    text: str
    field: Field
    owner: object

    def read(self, product, here):
        return product[join(self.owner(here), self.field.name)]


class ShopModel:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.serial = itertools.count()
        self.rows = {
            name: (
                rng.randint(-1, 3),
                Fraction(rng.randint(-5, 25), 10),
                rng.random() < 0.5,
                rng.choice("uv"),
            )
            for name in rng.sample("PQR", rng.randint(2, 3))
        }
        cells = [f'{m} ({n}, {float(d)}, {str(b).lower()}, "{t}");' for m, (n, d, b, t) in self.rows.items()]
        lines = [f"catalogue Cat (int N, decimal(1) D, bool B, text T) {{ {' '.join(cells)} }}"]
        whole = rng.random() < 0.6
        shared, base = self.body(), self.body()
        derived = base._replace(inner=self.body())
        lines += [
            f"type Shared {{ {self.written(shared)} }}",
            f"type Base {{ {self.written(base)} }}",
            f"type Derived is Base {{ feature Sub : optional {{ {self.written(derived.inner)} }} }}",
        ]
        self.places, inside = [], []
        least, word = rng.randint(0, 1), rng.choice(["part", "feature"])
        inside.append(f"{word} Rep [{least}..2] is Shared;")
        self.place("Rep[1]", "Root", least == 1, whole or word == "part", shared)
        self.place("Rep[2]", "Root", False, whole or word == "part", shared, after="Rep[1]")
        optional, word = rng.random() < 0.8, rng.choice(["part", "feature"])
        kind, body = rng.choice([("Base", base), ("Base", base), ("Derived", derived), ("Shared", shared)])
        inside.append(f"{word} One {': optional' * optional} is {kind};")
        self.place("One", "Root", not optional, whole or word == "part", body)
        self.repeated = shared
        names = [
            Name(f"{place.key}.{field.name}", field, lambda here, key=place.key: key)
            for place in self.places
            for field in place.body.fields
        ]
        self.features = [place.key for place in self.places]
        rules = [self.rule(names, top=True) for _ in range(rng.randint(0, 2))]
        total = self.number(names, 2, top=True)
        fields = [Field("Total", "decimal", f"decimal(1) Total is {total.text};", [], total.value)]
        if rng.random() < 0.5:
            fields.append(self.given(names))
        top = Body(fields, rules)
        self.places.append(Place("Root", None, True, whole, top))
        lines.append(f"root {'part' if whole else 'feature'} Root {{")
        self.text = "\n".join([*lines, *inside, self.written(top), "}"])

    def place(self, key, parent, mandatory, part, body, after=None):
        self.places.append(Place(key, parent, mandatory, part, body, after))
        if body.inner:
            self.place(f"{key}.Sub", key, False, part, body.inner)

    def written(self, body):
        return "\n".join(each.text for each in body.fields + body.rules)

    def body(self):
        rng, fields = self.rng, [self.field()]
        if rng.random() < 0.5:
            number = rng.randint(1, 4)
            name = f"k{next(self.serial)}"
            fields.append(Field(name, "const", f"const int {name} = {number};", [number]))
        names = [Name(field.name, field, lambda here: here) for field in fields]
        if rng.random() < 0.6:
            name, kind = f"d{next(self.serial)}", rng.choice(["int", "decimal", "bool"])
            formula = self.boolean(names, 1) if kind == "bool" else self.number(names, 1)
            text = f"{'decimal(1)' if kind == 'decimal' else kind} {name} is {formula.text};"
            fields.append(Field(name, kind, text, [], formula.value))
            names.append(Name(name, fields[-1], lambda here: here))
        return Body(fields, [self.rule(names)] if rng.random() < 0.3 else [])

    def field(self):
        name, low = f"a{next(self.serial)}", self.rng.randint(-2, 1)
        halves = [Fraction(step, 2) for step in range(3)]
        return self.rng.choice([
            Field(name, "int", f"int {name} in [{low}..{low + 2}];", [low, low + 1, low + 2]),
            Field(name, "int", f"int {name} in [{low}..{low + 3} step 2];", [low, low + 2]),
            Field(name, "decimal", f"decimal(1) {name} in [0..1 step 50%];", halves),
            Field(name, "bool", f"bool {name};", [False, True]),
            Field(name, "enum", f"enum {name} in {{Q = 1.5, S = -2}};", ["Q", "S"]),
            Field(name, "item", f"enum {name} in Cat;", list(self.rows)),
            Field(name, "item", f"enum {name} in Cat;", list(self.rows)),
        ])  # fmt: skip

    def rule(self, names, top=False):
        rng = self.rng
        askable = [name for name in names if name.field.values]
        if rng.random() < 0.6:
            first, second = self.boolean(names, 1, top), self.boolean(names, 1, top)
            return Piece(
                f"constraint {first.text} or {second.text};",
                lambda *at: first.value(*at) or second.value(*at),
            )
        columns = [rng.choice(askable) for _ in range(2)]
        allow = rng.random() < 0.5
        rows = [[self.cell(column) for column in columns] for _ in range(4 if allow else 1)]
        text = " ".join(
            f"{'allow' if allow else 'forbid'} ({', '.join(c.text for c in row)});" for row in rows
        )
        return Piece(
            f"table ({', '.join(column.text for column in columns)}) {{ {text} }}",
            lambda *at: allow == any(all(cell.value(*at) for cell in row) for row in rows),
        )

    def cell(self, name):
        if self.rng.random() < 0.3:
            return Piece("*", lambda *at: True)
        if name.field.kind in ("int", "decimal", "const") and self.rng.random() < 0.4:
            return Piece("[*..1]", lambda *at: name.read(*at) is not None and name.read(*at) <= 1)
        chosen = self.rng.choices(name.field.values, k=2)
        return Piece(f"{{{', '.join(map(literal, chosen))}}}", lambda *at: name.read(*at) in chosen)

    def given(self, names):
        """An input that is absent has no row, so the table selects its feature."""
        name = self.rng.choice([name for name in names if name.field.values and name.field.kind != "const"])
        rates = {value: Fraction(self.rng.randint(0, 30), 10) for value in name.field.values}
        rows = " ".join(f"allow ({literal(value)}, {literal(rate)});" for value, rate in rates.items())
        text = f"decimal(1) Rate; table ({name.text}) gives (Rate) {{ {rows} }}"
        return Field("Rate", "decimal", text, [], lambda *at: rates.get(name.read(*at)))

    def loop(self, make):
        """The text of `r in Rep: ...`, and its values over the selected instances."""
        names = [Name(f"r.{field.name}", field, lambda here: here) for field in self.repeated.fields]
        body = make(names, 1)
        keys = ["Rep[1]", "Rep[2]"]
        return f"r in Rep: {body.text}", lambda product, _: [
            body.value(product, k) for k in keys if product[k]
        ]

    def number(self, names, depth, top=False):
        rng = self.rng
        if top and rng.random() < 0.3:
            if rng.random() < 0.3:
                text, values = self.loop(self.boolean)
                return Piece(f"count({text})", lambda *at: sum(values(*at)))
            text, values = self.loop(self.number)
            if rng.random() < 0.6:
                return Piece(f"sum({text})", lambda *at: sum(values(*at)))
            name, best = rng.choice([("min", min), ("max", max)])
            return Piece(f"(if Rep then {name}({text}) else 7)", lambda *at: best(values(*at), default=7))
        if depth == 0:
            return self.plain_number(rng.choice(names))
        a, b = self.number(names, depth - 1, top), self.number(names, depth - 1, top)
        test = self.boolean(names, 0, top)
        return rng.choice([
            Piece(f"({a.text} + {b.text})", lambda *at: a.value(*at) + b.value(*at)),
            Piece(f"({a.text} - 2 * {b.text})", lambda *at: a.value(*at) - 2 * b.value(*at)),
            Piece(f"({a.text} * {b.text})", lambda *at: a.value(*at) * b.value(*at)),
            Piece(f"round({a.text} * 75%)", lambda *at: rounded(a.value(*at) * Fraction(3, 4))),
            Piece(f"(if {test.text} then {a.text} else 0)", lambda *at: a.value(*at) * test.value(*at)),
            a,
        ])  # fmt: skip

    def plain_number(self, name):
        kind = name.field.kind
        if kind == "bool":
            return Piece(f"(if {name.text} then 2 else -1)", lambda *at: 2 if name.read(*at) else -1)
        if kind == "enum":
            numbers = {"Q": Fraction(3, 2), "S": -2, None: 0}
            return Piece(f"({name.text} + 0)", lambda *at: numbers[name.read(*at)])
        if kind == "item":
            column = self.rng.randrange(2)
            numbers = {None: 0} | {member: row[column] for member, row in self.rows.items()}
            return Piece(f"{name.text}.{'ND'[column]}", lambda *at: numbers[name.read(*at)])
        return Piece(name.text, lambda *at: name.read(*at) or 0)

    def boolean(self, names, depth, top=False):
        rng, name = self.rng, self.rng.choice(names)
        roll, kind = rng.random(), name.field.kind
        if top and depth and roll < 0.3:
            function, (text, values) = rng.choice([all, any]), self.loop(self.boolean)
            return Piece(f"{function.__name__}({text})", lambda *at: function(values(*at)))
        if top and roll < 0.45:
            key = rng.choice(self.features)
            return Piece(f"(not {key})", lambda product, _: not product[key])
        if kind == "bool":
            return Piece(name.text, lambda *at: bool(name.read(*at)))
        if kind in ("enum", "item") and rng.random() < 0.8:
            return self.about_enum(name, rng.choice([n for n in names if n.field.kind == kind]))
        a, sign, bound = self.number(names, max(depth - 1, 0)), rng.choice(list(COMPARE)), rng.randint(-1, 2)
        return Piece(f"({a.text} {sign} {bound})", lambda *at: COMPARE[sign](a.value(*at), bound))

    def about_enum(self, name, other):
        member = self.rng.choice(name.field.values)
        texts = {member: row[3] for member, row in self.rows.items()}
        pairs = [
            (name.text, member, name.read, lambda *at: member),
            (name.text, other.text, name.read, other.read),
        ]
        if name.field.kind == "item":
            if self.rng.random() < 0.2:
                return Piece(
                    f"{name.text}.B", lambda *at: name.read(*at) in self.rows and self.rows[name.read(*at)][2]
                )
            ours, theirs = (lambda *at, each=each: texts.get(each.read(*at)) for each in (name, other))
            pairs += [
                (f"{name.text}.T", f'"{texts[member]}"', ours, lambda *at: texts[member]),
                (f"{name.text}.T", f"{other.text}.T", ours, theirs),
            ]
        left, right, first, second = self.rng.choice(pairs)
        equal = self.rng.random() < 0.5
        return Piece(
            f"({left} {'=' if equal else '!='} {right})",
            lambda *at: equal == (first(*at) is not None and first(*at) == second(*at)),
        )

    def products(self):
        found = [{"Root": True}]
        for place in self.places:
            if place.parent:
                found = [start | {place.key: on} for start in found for on in _states(place, start)]
            for field in place.body.fields:
                key = join(place.key, field.name)
                found = [start | {key: value} for start in found for value in _values(field, place, start)]
            for rule in place.body.rules:
                found = [each for each in found if _is_absent(place, each) or rule.value(each, place.key)]
        constants = {join(p.key, f.name) for p in self.places for f in p.body.fields if f.kind == "const"}
        return [{key: value for key, value in each.items() if key not in constants} for each in found]

    def decision(self):
        """Its text, its item's key, and the test that a value passes."""
        rng, place = self.rng, self.rng.choice(self.places[:-1])
        field = place.body.fields[0]
        key, value = join(place.key, field.name), rng.choice(field.values)
        options = [
            (f"{key} = {literal(value)}", key, lambda held: held == value),
            (f"{key} != {literal(value)}", key, lambda held: held != value),
            (f"{key} in {{{literal(value)}}}", key, lambda held: held in (None, value)),
            (place.key, place.key, bool),
        ]
        if field.kind in ("int", "decimal"):
            options.append((f"{key} >= {literal(value)}", key, lambda held: held is None or held >= value))
        return rng.choice(options)


def literal(value):
    return (
        str(float(value))
        if isinstance(value, Fraction)
        else value
        if isinstance(value, str)
        else str(value).lower()
    )


def _states(place, product):
    if not product[place.parent] or (place.after and not product[place.after]):
        return [False]
    return [True] if place.mandatory else [False, True]


def _is_absent(place, product):
    return place.part and not product[place.key]


def _values(field, place, product):
    if _is_absent(place, product):
        return [None]
    if field.formula is None:
        return field.values
    value = field.formula(product, place.key)
    if value is None or field.kind == "bool":
        return [] if value is None else [bool(value)]
    return [rounded(value, 1) if field.kind == "decimal" else int(rounded(value))]
