import itertools
import random

import pytest

import fdc
from fdc.emitters.convert import convert

SHOP = """
enumeration Color { Red Green Blue }
enumeration Wheel { attribute num/inch size
                    attribute tint
  W20 = (20, Red); W26 = (26 Red); W28 = (28, Black) }
structure Bag { Color color
                num 1-2 litres }
structure Rack { 0..2 Color tag }
"""
BIKE = """// A bike of the tests.
product {
    num/kg 0-30 weight
    Wheel wheel   // both are the same
    0..2 Bag bag
}
structure Bag { num 1-3 load }
enumeration Wheel {
    attribute num/inch size
    Small = (20)
    Large = (28)
}
behavior {
    imply weight = wheel.size - 10 + sum(bag.load)

    explanation "Small wheels take light bags."
    condition wheel = Small
    require bag.load < 3

    condition count(bag) = 0
    default wheel = Large
}
"""
# Each count is also the one that COOM's solver gives.
SHARED_WITH_THE_SOLVER = [
    ("Bool a; Bool b", "require a = True || b != False", 3),
    ("0..1 Bag bag", "require bag.color = Red", 3),
    ("0..1 Bag bag; Bool a", "require a = True && bag.color = Red", 4),
    ("0..1 Bag bag; Bool a", "condition bag.color != Red\n require a = True", 10),
    ("0..1 Bag bag; num 0-3 n", "require n = 1 + bag.litres", 7),
    ("0..1 Bag a; 0..1 Bag b", "require a.litres + b.litres = 2", 16),
    ("0..1 Bag bag; num 0-3 n", "require n = 2 * bag.litres", 7),
    ("0..2 Bag bag; num 0-3 n", "require n = 1 + bag.litres", 19),
    ("0..2 Bag bag", "require bag.color = bag.color", 19),
    ("0..2 Bag bag", "condition bag.litres = 2\n require bag.color = Red", 17),
    ("0..2 Bag bag", "require max(bag.litres) <= 1", 13),
    ("0..2 Bag bag", "require max(bag.litres) = 2", 30),
    ("0..1 Bag bag", "require min(bag.litres) >= 2", 4),
    ("1..2 Rack rack", "require count(rack.tag) = 1", 9),
    ("0..2 Rack rack", "require rack.tag != Red", 57),
    ("0..2 Wheel wheel; num 0-50 n", "imply n = sum(wheel.size)", 9),
    ("0..2 num 1-3 n", "require sum(n) = 3", 3),
    ("2 Color c; Bool a", "combinations (c a)\n allow (Red True)\n allow ((Green, Blue) -*-)", 13),
    ("0..1 Color c; Wheel w", "combinations (c w)\n allow (Red (W20, W26))", 5),
    ("Wheel w; Color c", "require w.tint = c", 2),
    ("Wheel w", "combinations (w.tint w)\n allow (Red W20)\n allow ((Black, Blue) (W26, W28))", 2),
    ("Wheel w; Color c", "combinations (w.tint c)\n allow (Red Red)\n allow (Black (Green, Blue))", 4),
]
BEYOND_THE_SOLVER = [
    ("Bool a; Bool b", "require a && !b", 1),
    ("Bool a; Bool b", "require a = b", 2),
    ("num 0-9 n", "require 2 < n <= 5", 3),
    ("num 0-9 n", "require n / 2 = 1.5", 1),
    ("num 0-9 n; num 1-3 d", "require n / d = 2", 3),
    ("num -3-3 n", "require n ^ 2 = 4 && 9 - n - 1 = 10", 1),
    ("num 0-9 n", "require mod(n, 4) = 1 || ceil(n / 4) = 0", 4),
    ("num .# 0.0-1.0 n", "require n > 0.5", 5),
    ("0..2 Bag bag", "require bag[1].color = Red", 19),
    ("Color a; Color b", "combinations (a b)\n forbid (Red -*-)\n forbid (Green Green)", 5),
    (
        "Wheel w; Bool a",
        "combinations (w.size w.tint a)\n forbid ((20, 28) Red -*-)\n forbid (26 Red True)",
        3,
    ),
    ("num 0-9 n; Bool a", "combinations (n a)\n allow ((<2, 7) True)", 3),
    ("Color a; Bool b", "condition b\n combinations (a)\n allow (Red)", 4),
    ("num 0-3 n; Bool b", "condition b\n imply n = 2", 5),
    (
        "num 0-3 n; Bool b",
        "define twice = n + n\n condition b {\n require twice > 0\n require twice < 6 }",
        6,
    ),
    ('Color type; Color parent; Color "Red"', "require type = Red && parent = type", 3),
]


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "model.coom").write_text(text, encoding="utf-8")
        return fdc.load(tmp_path / "model.coom")

    return load


def model_text(features, rules):
    return f"product {{ {features} }}\nbehavior {{\n {rules}\n}}{SHOP}"


def count(model):
    with fdc.Session(model, "embedded") as session:
        return session.count()


@pytest.mark.parametrize(("features", "rules", "products"), SHARED_WITH_THE_SOLVER + BEYOND_THE_SOLVER)
def test_meaning(load, features, rules, products):
    model = load(model_text(features, rules))
    assert count(model) == products
    assert count(fdc.loads(convert(model, "fdf")[0])) == products


def test_the_behavior_of_a_structure_or_an_enumeration_binds_each_instance(load):
    rules = "behavior Bag { require color = root.color }\nbehavior Wheel { require size > 20 }"
    model = load(f"product {{ Color color; 0..2 Bag bag; Wheel front; 0..1 Wheel spare }}{SHOP}{rules}")
    assert count(model) == 3 * 7 * 2 * 3


def test_random_rules_agree_with_brute_force(load):
    """The oracle follows the solver's encoding: None is an absent value."""
    chance = random.Random(0)
    paths = {"n": ["n"], "o": ["o"], "r": ["r0", "r1"]}
    worlds = [
        {"n": n, "o": o, "r0": r0, "r1": r1}
        for n, o, r0, r1 in itertools.product((0, 1, 2), *[(None, 1, 2)] * 3)
        if r0 or not r1
    ]

    def present(world):
        return [world[key] for key in paths["r"] if world[key]]

    def combined(text, left, right, join):
        return text, lambda world: {join(a, b) for a in left[1](world) for b in right[1](world)}

    def strict(join):
        return lambda a, b: None if a is None or b is None else join(a, b)

    def number(depth):
        kind = chance.choice("nnoorrcs12" + "+-*" * 3 * bool(depth))
        if kind in paths:
            return kind, lambda world: {world[key] for key in paths[kind]}
        if kind in "cs":
            name, fold = ("count", len) if kind == "c" else ("sum", sum)
            return f"{name}(r)", lambda world: {fold(present(world))}
        if kind in "12":
            return kind, lambda world: {int(kind)}
        left, right, sign = number(depth - 1), number(depth - 1), 1 if kind == "+" else -1

        def add(a, b):
            return None if a is None and b is None else (a or 0) + sign * (b or 0)

        return combined(
            f"({left[0]} {kind} {right[0]})", left, right, strict(int.__mul__) if kind == "*" else add
        )

    def condition(depth):
        joins = {"||": max, "&&": min} if depth else {"<=": int.__le__, "!=": int.__ne__, "=": int.__eq__}
        sign = chance.choice(list(joins))
        left, right = (condition(0), condition(0)) if depth else (number(chance.randint(0, 2)), number(0))
        return combined(f"{left[0]} {sign} {right[0]}", left, right, strict(joins[sign]))

    for _ in range(60):
        text, truths = condition(chance.randint(0, 1))
        model = load(f"product {{ num 0-2 n; 0..1 num 1-2 o; 0..2 num 1-2 r }} behavior {{ require {text} }}")
        assert count(model) == sum(False not in truths(world) for world in worlds), text


def test_explanations_quote_the_coom_file(load):
    with fdc.Session(load(BIKE), "embedded") as session:
        session.decide("wheel = Small")
        (rule,) = [rule for rule in session.explain("bag[1].load = 3").rules if rule.kind == "constraint"]
        assert (rule.span.line, rule.text) == (17, "condition wheel = Small require bag.load < 3")
        assert rule.description == "Small wheels take light bags."
        quoted = [(rule.span.line, rule.text) for rule in session.explain("weight = 20").rules]
        assert (14, "weight = wheel.size - 10 + sum(bag.load)") in quoted
        assert [rule.text for rule in session.explain("bag[1].load = 4").rules][-1] == "bag[1].load 1-3"


def test_units_defaults_and_computed_numbers(load):
    model = load(BIKE)
    assert model.by_key["weight"].look.unit == "kg"
    assert not model.by_key["weight"].question
    (default,) = model.defaults
    assert (default.item.show_set(default.values), default.span.line) == ("Large", 20)
    assert default.condition is not None


def test_the_converted_text_keeps_types_catalogues_and_comments(load):
    assert convert(load(BIKE), "fdf")[0] == (
        """// A bike of the tests.

@label("model")
root part Product {
  @unit("kg") int weight in [0..30]
    is wheel.size - 10 + sum(b in bag: b.load);
  // both are the same
  enum wheel in Wheel;
  feature bag [0..2] is Bag;

  /// Small wheels take light bags.
  constraint all(b in bag: wheel = Small -> b.load < 3);

  default wheel = Large if count(bag) = 0;
}

type Bag {
  int load in [1..3];
}

catalogue Wheel (@unit("inch") int size) {
  Small (20);
  Large (28);
}
"""
    )


@pytest.mark.parametrize(
    ("features", "rules", "words", "products"),
    [
        ("1..* num 1-1 n", "", "read as 1..11", 11),
        ("num .# 0-2 n", "", "whole numbers", 3),
        ("num 0-2 n", "minimize n", "ignored", 3),
        ("num 0-2 n", "default m = 1", "ignored", 3),
        ("num 0-2 n; string text", "", "left out", 3),
    ],
)
def test_warnings(load, features, rules, words, products):
    model = load(model_text(features, rules))
    (warning,) = model.warnings
    assert words in warning.message
    assert count(model) == products


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (model_text("num 0-9 n", "require n = 2 * tan(n)"), "3:18", "trigonometry"),
        ("product { A a }\nstructure A { 0..1 B b }\nstructure B { A a }", "3:15", "A > B > A"),
        ("product { Colour c }" + SHOP, "1:11", "did you mean 'Color'"),
        (model_text("Color c", "require c = Rde"), "3:10", "did you mean 'Red'"),
        (model_text("Bag bag", "require bag.colour = Red"), "3:14", "did you mean 'color'"),
        (model_text("Color c", "require c > Red"), "3:10", "cannot compare"),
        (model_text("Color c", "require sum(c) > 1"), "3:14", "expected a number"),
        (model_text("Color c", "combinations (c)\n allow (Red Red)"), "4:2", "1 column"),
        (model_text("Color c", "requires c = Red"), "3:2", "did you mean 'require'"),
        (model_text("reference Bag b", ""), "1:11", "not supported"),
        (model_text("2000 Rack a; 999999999 Rack b", ""), "1:24", "limit"),
        (model_text("0..200 Bag b", "require b.litres * b.litres * b.litres > 0"), "3:2", "too many"),
        (model_text("num 0-1 n", "require " + "(" * 500), "3:110", "nesting"),
        ("product { Bool a\nbehavior { }", "2:1", "not closed"),
        ("", "1:1", "no product"),
    ],
)
def test_refusals_are_located(load, text, place, words):
    with pytest.raises(fdc.ModelError) as raised:
        load(text)
    (error,) = raised.value.diagnostics
    assert str(error.span).endswith(f"model.coom:{place}")
    assert words in str(error)


def test_damaged_text_gives_a_located_error(load):
    chance = random.Random(1)
    samples = [BIKE, *(model_text(*case[:2]) for case in SHARED_WITH_THE_SOLVER + BEYOND_THE_SOLVER)]
    pieces = [*" ".join(samples).split(), *"{}()[].,;\"'#^/∞\\\n", "/*", "0", "root"]
    refused = 0
    for _ in range(1000):
        words = chance.choice(samples).split(" ")
        at = chance.randrange(min(len(words), 60))
        words[at : at + chance.randint(0, 2)] = chance.choices(pieces, k=chance.randint(0, 2))
        text = " ".join(words)
        try:
            load(text)
        except fdc.ModelError as error:
            refused += 1
            assert all(
                found.span.source.text == text and found.span.start <= len(text)
                for found in error.diagnostics
            )
    assert 500 < refused < 1000


@pytest.mark.parametrize(
    ("name", "products"),
    [
        ("kids-bike", 14), ("city-bike", 3340), ("default-bike", 10), ("tshirt", 68),
        ("travel-bike-simplified", 22518), ("pc", 836496), ("travel-bike", 823894285),
    ],
)  # fmt: skip
def test_published_counts(shared_models, name, products):
    assert count(fdc.load(shared_models / "coom" / f"{name}.coom")) == products


def test_published_examples_convert_to_the_same_items(shared_models):
    paths = sorted((shared_models / "coom").glob("*.coom"))
    assert paths
    for path in paths:
        if path.stem == "shadow-master":
            with pytest.raises(fdc.ModelError, match="trigonometry"):
                fdc.load(path)
        else:
            model = fdc.load(path)
            again = fdc.loads(convert(model, "fdf")[0])
            assert (list(again.by_key), len(again.rules)) == (list(model.by_key), len(model.rules))
