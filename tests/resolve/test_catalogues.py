"""Parts, catalogues, types, tables and annotations, with answers worked out from the language reference."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import fdc
from fdc.core.intset import IntSet
from fdc.model.decisions import combined, exactly
from fdc.model.evaluate import evaluate
from fdc.session.reading import Reader
from tests.solvers import use_solver
from tests.support import domains_of, model_of

SHOP = Path(__file__).parents[1] / "models" / "shop"
WORDS = "part type test note catalogue include step from gives sheet text given expect possible complete all"
MOTOR = "feature Electric : optional { enum Motor in {Small, Large}; int Remotes in [1..6]; }"
CPUS = """catalogue Cpu (decimal(2) Price, int Cores, bool Fan, text Code) {
  /// Small.
  "X 1" (612.40, 12, false, "C-1"); X2 (2219, 4 * 8, true, "");
}"""


def count(model):
    with fdc.Session(model_of(model) if isinstance(model, str) else model, "embedded") as session:
        return session.count()


def table_in(model):
    return next(part.value for rule in model.rules for part in rule.expr.walk() if part.op == "table")


@pytest.mark.parametrize("solver", ["embedded", "gecode"])
def test_the_kiosk(solver, monkeypatch):
    model = fdc.load(SHOP / "kiosk.fdf")
    assert model.warnings == []
    for line in (SHOP / "kiosk.expected.jsonl").read_text().splitlines():
        expected = json.loads(line)
        with fdc.Session(model, use_solver(solver, monkeypatch)) as session:
            session.replace(expected["decisions"])
            assert session.count() == expected["count"]
            assert session.minimize("Total").products[0]["Total"] == expected["lowest"]
            assert session.maximize("Total").products[0]["Total"] == expected["highest"]


@pytest.mark.parametrize(("word", "products"), [("part", 13), ("feature", 24)])
def test_what_is_left_out_of_a_part_multiplies_no_count(word, products):
    assert count(fdc.loads(f"root {word} Door {{ {MOTOR} }}")) == products


@pytest.mark.parametrize(
    ("body", "products"),
    [
        ("part A : optional { constraint false; }", 1),
        ("feature A : optional { constraint false; }", 0),
        ("part A : optional { int x is 1 / 0; }", 1),
        ("part A : optional { int x in [-1..1]; } constraint A.x = 0;", 2),
        ("part A : optional { int x in [-1..1]; } table (A.x) { allow (0); }", 1),
        ("part A : optional { int x in [-1..1]; } table (A.x) { forbid (*..*); }", 1),
        ("part A : optional { bool b; } constraint not A.b;", 2),
        ("part A : optional { bool b; } table (A.b) { allow (false); }", 1),
        ("part A [0..2] { enum E in {P, Q}; } constraint A[1].E = A[2].E;", 2),
        ("part A [0..2] { enum E in {P, Q}; } constraint A[1].E != A[2].E;", 5),
        ("part A : optional { const bool On = true; } constraint A.On;", 1),
        ('part A : optional { const text T = "t"; } constraint A.T != "t";', 1),
        ("part A : optional { const int N = 2; } feature B [0..A.N];", 6),
        ("feature A : optional { part B { int x in [0..2]; } int y is B.x; }", 4),
        (f"{CPUS} enum A in Cpu; enum B in Cpu; constraint A.Cores + B.Cores > 40 and A.Fan;", 2),
        (f'{CPUS} enum A in Cpu; constraint A.Code in {{""}};', 1),
        (f"{CPUS} enum A in Cpu; bool b; table (A.Fan, A.Cores, b) {{ allow (true, [20..40], *); }}", 2),
        ("int x in [5..100000 step 1000];", 100),
        ("int x in [1..30000 step 3];", 10000),
        ("int a in [0..1]; int x in [a..9 step 4];", 6),
        ("int x in {1, 10..30000 step 5};", 6000),
        ("feature D [0..2] { bool b; } constraint all(d in D: d.b) and any(d in D: true);", 3),
        ("feature E { feature A : optional; feature B : optional; } constraint all(E.children);", 1),
        ("enum C in {Red, Blue}; feature Lid : optional; constraint count(C in {Red}, Lid) = 1;", 2),
        ("type T { requires Rack; } feature Rack : optional; feature A [0..2] is T;", 4),
        (
            "type T { int x in [1..N]; } feature A is T {const int N = 2;} const int N = 3; feature B is T;",
            6,
        ),
        ("int x in [0..3]; int y in [0..3]; table (x, y) { allow (y, *); allow (0, x + 1); }", 5),
        ("int x in [0..3]; table (x, x) { allow (0..2, 1..3); }", 2),
    ],
)
def test_counts(body, products):
    assert count(body) == products


@pytest.mark.parametrize(
    ("declaration", "values"),
    [
        ("int v is round(2.5) + round(-2.5) * 10;", [[-27, -27]]),
        ("decimal(3) v is 12.5% + 1;", [["1.125", "1.125"]]),
        ("enum M in {A = 459.90, B = 2}; decimal(2) v is M * 2;", [["4.00", "4.00"], ["919.80", "919.80"]]),
        (f"{CPUS} enum P in Cpu; decimal(1) v is P.Price;", [["612.4", "612.4"], ["2219.0", "2219.0"]]),
        (
            "int w in [1..9]; int v; table (w * 2) gives (v) { allow (2..4, 7); allow (5..6, 9); }",
            [[7, 7], [9, 9]],
        ),
    ],
)
def test_values(declaration, values):
    assert domains_of(declaration)["v"] == values


@pytest.mark.parametrize(
    ("values", "absent"), [("[1..6]", 0), ("[0..6]", -1), ("[-3..3]", -4), ("[*..3]", 4)]
)
def test_a_number_is_absent_by_a_value_close_to_its_own(values, absent):
    model = model_of(f"part A : optional {{ int x in {values}; default x = 2; }}")
    assert model.by_key["A.x"].absent == absent
    assert model.defaults[0].values == IntSet.of([absent, 2])
    assert model.by_key["A.x"].json(absent) is None


def test_leaving_a_part_out_takes_back_the_decisions_below_it():
    model = model_of(
        "part A : optional { feature B : optional { bool b; } } feature C : optional { bool c; }"
    )
    a, b, flag, c, other = (model.by_key[key] for key in ("A", "A.B", "A.B.b", "C", "C.c"))
    made = [exactly(b, 1), exactly(flag, 1), exactly(other, 1)]
    left = combined(made, [exactly(a, 0), exactly(c, 0)])
    assert [decision.text for decision in left] == ["C.c = true", "not A", "not C"]
    assert exactly(flag, flag.absent).text == "not A.B"


def test_rows_are_merged_and_keep_their_places():
    rows = [
        f"allow ({a}, {b}, {c});" for a in "PQ" for b in ("1", "{2, 4}", "[6..7]") for c in ("true", "false")
    ]
    model = model_of(
        "enum E in {P, Q, S}; int x in [0..9]; bool b;\ntable (E, x, b) {\n" + "\n".join(rows) + "}"
    )
    table = table_in(model)
    assert table.rows.cells == ((IntSet.of([0, 1]), IntSet.of([1, 2, 4, 6, 7]), IntSet.of([0, 1])),)
    assert [(row.span.line, f"{row.span.text};") for row in table.written] == list(enumerate(rows, 4))
    assert table.written[-1].cells == (IntSet.of([1]), IntSet.of([6, 7]), IntSet.of([0]))


def test_rows_with_comments_and_odd_names_read_like_plain_ones():
    members = ['"a,b"', '"c)"', '"{d"', r'"e\";"']
    rows = "".join(f"allow ({x}, {y}); {'// x' * (x == y)}\n" for x in members for y in members if x <= y)
    enums = "".join(f"enum {name} in {{{', '.join(members)}}};" for name in "XY")
    assert count(f"{enums} table (X, Y) {{ {rows} allow (/* , */ {members[0]}, {members[0]}) }}") == 10


def test_a_repeated_parenthesis_is_read_in_its_own_place():
    group = f"({' or '.join(['On'] * 20)})"
    body = f"feature A {{ bool On; constraint {group}; constraint B.On -> {group}; }}"
    domains = domains_of(f"{body} feature B {{ bool On; constraint not {group}; constraint not {group}; }}")
    assert (domains["A.On"], domains["B.On"]) == ([True], [False])


def test_what_a_table_gives_is_no_question():
    model = fdc.load(SHOP / "kiosk.fdf")
    table = table_in(model)
    assert (model.by_key["Rate"].question, table.gives) == (False, 1)
    first = table.written[0].span
    assert (Path(first.source.name).name, first.line) == ("kiosk-housing.csv", 2)


def test_a_table_bounds_what_it_gives_to_a_feature_below():
    rows = "table (b) gives (R2) { allow (true, 148); allow (false, 139); }"
    model = model_of(f"part A : optional {{ feature B {{ bool b; int R2; }} {rows} }}")
    assert (model.warnings, model.by_key["A.B.R2"].absent, count(model)) == ([], 0, 3)


def test_annotations():
    model = model_of("""
        catalogue Wood (@label text Title, @swatch text Tone, @hidden int Cost, text Code) {
          /// Hard.
          Oak ("Red oak", "#8a5a2b", 3, "W-1");
          @label("Scots pine") Pine ("Pine", "", 1, "W-2");
        }
        enum Currency in {EUR, CHF};
        /// The top.
        @label("Top") @required enum Top in Wood;
        @unit("mm") int Width in [1..2];
        @price @money(Currency) @line(code: Top.Code, quantity: Width * 2) int Total is Top.Cost;
        @hidden feature Inside { int Margin is 3; const int Rate = 2; }
        @line const decimal(2) Fee = 1.5;""")
    top, total = model.by_key["Top"], model.by_key["Total"]
    assert (top.label, top.description, top.look.required) == ("Top", "The top.", True)
    looks = [(look.label, look.swatch, look.description) for look in top.member_looks]
    assert looks == [("Red oak", "#8a5a2b", "Hard."), ("Scots pine", "", "")]
    assert top.columns["Cost"].look.hidden and model.by_key["Inside.Margin"].look.hidden
    assert (model.price, total.look.money) == (total, model.by_key["Currency"])
    assert total.look.line.code == (top, ("W-1", "W-2"))
    assert evaluate(total.look.line.quantity, [2] * len(model.items)) == 4
    constants = [(each.key, each.value, each.look.hidden) for each in model.constants]
    assert constants == [("Inside.Rate", 2, True), ("Fee", Fraction(3, 2), False)]


def test_the_notes_and_defaults_of_a_part_need_it():
    model = model_of("""bool b; part A : optional { bool c; note "Hi" if b; default b; default c; }""")
    assert [evaluate(model.notes[0].condition, [1, 1, a, 0]) for a in (0, 1)] == [False, True]
    assert [default.condition for default in model.defaults] == [model.by_key["A"].expr, None]


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("x = N + 1", "A.x = 3"),
        ("x < N", "A.x <= 1"),
        ("x != 0", "A.x != 0"),
        ("x in {1, 3..4}", "A.x in {1, 3..4}"),
        ("d >= 10%", "A.d >= 0.10"),
        ('E = "Q 1"', 'A.E = "Q 1"'),
        ("E != P", "A.E != P"),
        ("not b", "A.b = false"),
        ("A is deleted", "not A"),
    ],
)
def test_what_a_test_is_given_reads_as_a_decision(given, text):
    model = model_of(f"""const int N = 2;
        part A : optional {{ int x in [0..9]; decimal(2) d in [0..1]; enum E in {{P, "Q 1", S}}; bool b; }}
        test t {{ given {given}; }}""")
    assert model.tests[0].checks[0].decisions == (text,)
    assert Reader(model).decision(text).values


@pytest.mark.parametrize("word", WORDS.split())
def test_the_new_words_are_still_names(word):
    model = model_of(f"""feature {word} : optional {{ const int {word} = 2; int x in [1..{word}]; }}
        enum E in {{@label("a") {word}, Other}};
        catalogue C {{ {word}; @label("b") Other; }}
        constraint {word} {{ {word} -> E = {word}; {word} or true }}
        table {word} ({word}, E) {{ allow (*, {word}); }}
        test {word} {{ given {word}; expect {word}; expect possible {word} }}""")
    assert count(model) == 4
    assert [check.kind for check in model.tests[0].checks] == ["given", "expect", "possible"]
