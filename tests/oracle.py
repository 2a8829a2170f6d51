"""Random FdFeatures models, and their products by brute force with the plain evaluator."""

import random

import fdc
from fdc.core.intset import IntSet
from fdc.model.decisions import all_values
from fdc.model.evaluate import evaluate

# Every number of a random model lies in this range of raw values, by a clause of its own.
RAW = range(-6, 13)
NAMES = [
    "class",
    "output",
    "domain",
    "objective",
    "b",
    "e",
    "Größe",
    '"Wi-Fi 6"',
    "table",
    "min",
    '"a\\"%\\\\"',
]


class RandomModel:
    """With `arithmetic` off there are only features and logic."""

    def __init__(self, seed, arithmetic=True, features=4, attributes=3):
        self.rng = rng = random.Random(seed)
        names = rng.sample(NAMES, 3) + [f"N{i}" for i in range(features + attributes)]
        rng.shuffle(names)
        self.features = [names.pop() for _ in range(rng.randint(1, features))]
        kinds = ["int", "int", "int", "enum", "bool", "decimal(1)"]
        count = rng.randint(1, attributes) if arithmetic else 0
        self.kinds = {names.pop(): rng.choice(kinds) for _ in range(count)}
        self.members = {name: rng.sample("PQRS", rng.randint(2, 3)) for name in self.named("enum")}
        bodies = {name: [] for name in ["Root", *self.features]}
        children = {name: [] for name in bodies}
        for at, name in enumerate(self.features):
            children[rng.choice(["Root", "Root", *self.features[:at]])].append(name)
        for name in self.kinds:
            bodies[rng.choice(list(bodies))].append(self.attribute(name))
        for _ in range(rng.randint(0, 3)):
            keyword = rng.choice(["constraint", "requires", "requires", "excludes"])
            bodies[rng.choice(list(bodies))].append(f"{keyword} {self.boolean(2)};")
        self.text = "root " + self.feature("Root", rng.choice([""] * 5 + [" : optional"]), children, bodies)

    def named(self, *kinds):
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def feature(self, name, modifier, children, bodies):
        rng = self.rng
        group = rng.choice(["", "", "oneOf", "someOf", "[1..2]", "[0..1]", "[2..*]"])
        if len(children[name]) < 2:
            group = ""
        inner = [
            self.feature(child, "" if group or rng.random() < 0.2 else " : optional", children, bodies)
            for child in children[name]
        ]
        lines = [f"group {group} {{", *inner, "}"] if group else inner
        return "\n".join([f"feature {name}{modifier} {{", *lines, *bodies[name], "}"])

    def attribute(self, name):
        rng, kind = self.rng, self.kinds[name]
        if kind == "enum":
            valued = rng.random() < 0.6
            members = [f"{m} = {rng.randint(-2, 3)}" if valued else m for m in self.members[name]]
            tail = rng.choice(["", "", f" ifOut: is {self.members[name][0]}"])
            return f"enum {name} in {{{', '.join(members)}}}{tail};"
        if kind == "bool":
            return f"bool {name}{rng.choice(['', f' is {self.boolean(1)}', ' ifIn: is true'])};"
        whole, few = ("[-6..12]", f"[{rng.randint(-4, 1)}..{rng.randint(1, 4)}]")
        if kind != "int":
            whole, few = "[-0.6..1.2]", "[-0.2..0.5]"
        forms = [
            few,
            few,
            "{-1, 0, 1}" if kind == "int" else "{-0.5, 0, 1}",
            f"{whole} is {self.number(2)}",
            f"{whole} is {self.number(2)}",
            f"{whole} ifIn: is {self.number(1)}, ifOut: is {self.number(0)}",
            f"{few} ifIn: in [{self.number(0)}..*]",
        ]
        return f"{kind} {name} in {rng.choice(forms)};"

    def number(self, depth):
        rng = self.rng
        names = self.named("int", "decimal(1)", "enum")
        if depth <= 0 or rng.random() < 0.15:
            if names and rng.random() < 0.7:
                return rng.choice(names)
            return rng.choice(["0", "1", "2", "3", "-2", "-1", "0.5"])
        a, b = self.number(depth - 1), self.number(depth - 1)
        return rng.choice(
            [f"({a} {op} {b})" for op in ("+", "+", "-", "*", "/", "/", "mod")]
            + [f"{name}({a})" for name in ("abs", "floor", "ceil", "-")]
            + [f"min({a}, {b})", f"max({a}, {b}, 1)", f"(if {self.boolean(0)} then {a} else {b})"]
            + [f"count({self.boolean(0)}, Root.selectedChildren)"]
        )

    def boolean(self, depth):
        rng = self.rng
        roll = rng.random()
        if depth <= 0 or roll < 0.15:
            if self.members and roll < 0.3:
                name = rng.choice(list(self.members))
                others = self.members[name] + list(self.members)
                return f"({name} {rng.choice(['=', '!='])} {rng.choice(others)})"
            return rng.choice(self.features + self.named("bool"))
        if self.kinds and roll < 0.6:
            a, b = self.number(depth), self.number(depth - 1)
            tests = [f"({a} {op} {b})" for op in ("=", "!=", "<", "<=", ">", ">=")]
            return rng.choice([*tests, f"({a} in {{-2, 0..2}})", f"({a} in [{b}..4])"])
        a, b = self.boolean(depth - 1), self.boolean(depth - 1)
        forms = [f"({a} {op} {b})" for op in ("and", "or", "or", "xor", "->", "->", "<->")]
        return rng.choice([*forms, f"(not {a})", f"(if {self.boolean(0)} then {a} else {b})"])


def random_model(seed, **options):
    return fdc.loads(RandomModel(seed, **options).text, f"random{seed}.fdf")


def brute_force(model, rules=None, numbers=RAW):
    """Every product, as tuples of raw values. Each number is tried with every raw value in `numbers`."""
    due = [[] for _ in model.items]
    for rule in model.rules if rules is None else rules:
        due[max(mentioned(rule.expr), default=0)].append(rule.expr)
    found = [()]
    for item, exprs in zip(model.items, due, strict=True):
        longer = ((*start, raw) for start in found for raw in (numbers if item.numeric else all_values(item)))
        found = [values for values in longer if all(evaluate(expr, values) for expr in exprs)]
    return found


def mentioned(expr):
    for part in expr.walk():
        if part.op in ("ref", "value"):
            yield part.value.index
        elif part.op in ("among", "same"):
            yield from (item.index for item in part.value[: 1 if part.op == "among" else 2])


def within(products, limits):
    return [p for p in products if all(p[index] in values for index, values in limits.items())]


def valid_domains(model, products):
    return [IntSet.of({product[item.index] for product in products}) for item in model.items]


def random_decision(model, rng):
    """The text of a decision, which may or may not be possible."""
    item = rng.choice(model.items)
    if item.type == "bool":
        return rng.choice([item.spelling, f"not {item.spelling}"])
    if item.members:
        return f"{item.spelling} {rng.choice(['=', '!='])} {rng.choice(item.members)}"
    value = item.show(rng.randint(-3, 5))
    tests = [f"{op} {value}" for op in ("=", "!=", "<=", ">=", "<", ">")]
    return f"{item.spelling} {rng.choice([*tests, f'in [{value}..{item.show(6)}]'])}"
