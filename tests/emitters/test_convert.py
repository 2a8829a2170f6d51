import json
import random
import re
from collections import Counter

import pytest
from pysat.formula import CNF
from pysat.solvers import Solver

import fdc
from fdc.core.errors import InputError
from fdc.emitters.convert import convert
from fdc.model.printing import show
from tests.oracle import RandomModel, brute_force, random_model
from tests.readers.support import featureide, products, read, sxfm, tree

AWKWARD = [
    "children", "selectedDescendants", "value", "p", "TotalP", "in", "mod", "optional", "if", "count",
    "constraint", "Größe", "Wi-Fi 6", "a.b", "a_b", "it's", "back\\slash", "true", "Root", "is_F1",
]  # fmt: skip


def random_uvl(seed):
    rng = random.Random(seed)
    names = [f'"{name}"' for name in [*rng.sample(AWKWARD, 3), "F1", "F2"]]
    rng.shuffle(names)
    repeated, valued = rng.choice([(rng.choice(names), None), (None, rng.choice(names)), (None, None)])

    def feature(name, below):
        head = "Integer " * (name == valued) + name
        head += f" cardinality [{rng.randint(0, 2)}..2]" * (name == repeated and len(below) < 2)
        head += f" {{p {rng.choice(['1', '2', '-3', '0.5'])}, q {rng.choice(['true', '7'])}}}"
        branches = []
        while below:
            size = rng.randint(1, len(below))
            members, below = below[:size], below[size:]
            parts = (
                [feature(members[0], members[1:])]
                if rng.random() < 0.4
                else [feature(m, []) for m in members]
            )
            group = rng.choice(["optional", "optional", "mandatory", "or", "alternative", "[0..2]", "[2..*]"])
            branches += ["\t" + group, *("\t\t" + line for part in parts for line in part)]
        return [head, *branches]

    def number(depth):
        name = rng.choice(names)
        if depth == 0:
            return rng.choice(
                [f"{name}.p", f"{name}.p", "sum(p)", f"sum(p, {name})", f"avg(p, {name})", "2", "-1.5"]
            )
        a, b = number(depth - 1), number(0)
        return rng.choice(
            [f"{a} + {b}", f"{b} - ({a})", f"({a}) * {b}", f"{a} / {b}", f"floor({b} / 2)", f"-{b}"]
        )

    def condition(depth):
        if depth == 0:
            return rng.choice(
                [*names, f"{number(rng.randint(0, 2))} {rng.choice(['<', '>=', '!='])} {number(0)}"]
            )
        a, b = condition(depth - 1), condition(rng.randrange(depth))
        return rng.choice(
            [f"!({a})", f"{a} | {b}", f"({a}) & {b}", f"{a} => {b}", f"{b} => ({a})", f"{a} <=> {b}"]
        )

    constraints = [condition(rng.randint(1, 2)) for _ in range(rng.randint(1, 2))]
    constraints += [f"{valued} >= -1 & {valued} <= 1"] * bool(valued)
    lines = ["features", *("\t" + line for line in feature(names[0], names[1:])), "constraints"]
    return "\n".join([*lines, *("\t" + constraint for constraint in constraints)])


def written_and_read(model, format):
    return read(convert(model, format)[0], format)


def as_rows(found, keys):
    return Counter(tuple(product[key] for key in keys) for product in found)


def sat_products(model):
    """The solutions of the DIMACS form, one row for each, in terms of the model's keys."""
    text = convert(model, "dimacs")[0]
    formula = CNF(from_string=text)
    names = {int(line.split()[1]): line.split(" ", 2)[2] for line in formula.comments}
    size = int(text.split("p cnf ")[1].split()[0])
    with Solver(name="cadical153") as solver:
        for clause in [*formula.clauses, *([v, -v] for v in range(1, size + 1))]:
            solver.add_clause(clause)
        # The solver forgets a variable that only stands in a tautology, unless a later one is used.
        solver.add_clause([size + 1])
        return sorted(sorted(names[v] for v in solution if v in names) for solution in solver.enum_models())


def written(value):
    return json.dumps(value).strip('"') if not isinstance(value, str) else value


def named_products(model, found):
    items = [
        item
        for item in model.items
        if not getattr(item, "totals", "") and not getattr(item, "synthetic", False)
    ]
    return sorted(
        sorted(
            item.key if item.binary else f"{item.key}={written(p[item.key])}"
            for item in items
            if p[item.key] is not False or not item.binary
        )
        for p in found
    )


def uvl_row(model, product):
    """The values that a product of the UVL form gives to the items of a random FdFeatures model."""
    row = []
    for item in model.items:
        name = item.name.replace('"', "'")
        if item.absent is not None and not product[item.parent.name.replace('"', "'")]:
            row.append(None)
        elif item.members:
            row += [member for member in item.members if product[f"{name}_{member}"]]
        else:
            row.append(product[f"{name}.value" if item.numeric else name])
    return tuple(row)


def xml_row(model, product):
    """The same for the XML form, in which each value is a feature."""
    row = []
    for item in model.items:
        if item.absent is not None and not product[item.parent.key]:
            row.append(None)
        elif item.type == "bool":
            row.append(product[item.key])
        else:
            (text,) = [
                key.rpartition("=")[2] for key, on in product.items() if on and key.startswith(f"{item.key}=")
            ]
            row.append(int(text) if item.type == "int" else text)
    return tuple(row)


def boolean_products(model):
    """Too many features for `products`. DIMACS is checked against brute force first."""
    return [
        {feature.key: feature.key in row for feature in model.features}
        for row in map(set, sat_products(model))
    ]


def assert_products_are_kept(model, found):
    expected = [model.json(product) for product in found]
    assert sat_products(model) == named_products(model, expected)
    rows = as_rows(expected, model.by_key)
    as_uvl = written_and_read(model, "uvl")
    if expected:
        assert Counter(uvl_row(model, each) for each in products(as_uvl)) == rows
    else:
        # Nothing bounds the helpers of a model without products, so listing them is the last resort.
        with fdc.Session(as_uvl, eager=False) as session:
            assert session.solve().status == "void" or not products(as_uvl)
    assert Counter(xml_row(model, each) for each in boolean_products(written_and_read(model, "xml"))) == rows


@pytest.mark.parametrize("seed", range(120))
def test_fdfeatures_keeps_its_products(seed):
    model = random_model(seed, arithmetic=seed % 4 > 0)
    assert_products_are_kept(model, brute_force(model))


@pytest.mark.parametrize("seed", range(40))
def test_parts_tables_and_catalogues_keep_their_products(seed):
    generated = RandomModel(seed, attributes=2)
    rng, cells = generated.rng, {"Size": ["S", "{M, L}"], "Extra": ["true", "false"]}
    cells |= {name: ["0", "[-1..0]", "[1..*]", "{-1, 1}"] for name in generated.named("int", "decimal(1)")}
    cells |= generated.members | {name: ["true", "false"] for name in generated.named("bool")}
    columns, kind = rng.sample(sorted(cells), 2), rng.choice(["allow", "forbid"])
    rows = [", ".join(rng.choice(["*", *cells[name]]) for name in columns) for _ in range(3)]
    text = re.sub(r",? ifOut: is [^;]*", "", generated.text).replace("root feature", "root part")
    model = fdc.loads(
        "catalogue Sizes (decimal(1) Kilos, bool Big) { S (0.5, false); M (1, false); L (2.5, true); }\n"
        f"{text[:-1]} feature Extra : optional {{ enum Size in Sizes;"
        "enum Fee in {Low = 0.5, High = 1.5}; }"
        f"table ({', '.join(columns)}) {{ {' '.join(f'{kind} ({row});' for row in rows)} }}"
        f"constraint Size.Kilos + Fee != {generated.number(0)} + 1 or Size.Big; }}"
    )
    assert_products_are_kept(model, brute_force(model, numbers=range(-7, 14)))


@pytest.mark.parametrize("seed", range(80))
def test_uvl_keeps_its_products(seed):
    model = read(random_uvl(seed))
    expected = products(model)
    assert sat_products(model) == named_products(model, expected)
    back = written_and_read(model, "xml")
    selections = [[p[f.key] for f in model.features] for p in boolean_products(back)]
    assert sorted(selections) == sorted([p[f.key] for f in model.features] for p in expected)
    for format in ("fdf", "uvl"):
        back = written_and_read(model, format)
        # The writers keep the file's order, but for the members of a group, which stand together.
        profile = [
            sorted(map(str, (p[i.key] for i in back.items if "helper" not in i.key))) for p in products(back)
        ]
        assert sorted(profile) == sorted(sorted(map(str, product.values())) for product in expected)


@pytest.mark.parametrize("seed", range(60))
def test_printed_rules_mean_the_same(seed):
    generated = RandomModel(seed)
    model = fdc.loads(generated.text)
    rules = [rule for rule in model.rules if rule.kind in ("constraint", "requires", "excludes", "group")]
    again = fdc.loads(generated.text + "".join(f"\nconstraint {show(rule.expr)};" for rule in rules))
    loose = [rule for rule in model.rules if rule.kind == "range"]
    copies = [rule for rule in again.rules if rule.span.start >= len(generated.text)]
    for rule, copy in zip(rules, copies, strict=True):
        few = range(-2, 3)
        assert brute_force(model, [*loose, rule], few) == brute_force(again, [*loose, copy], few), show(
            rule.expr
        )


def test_the_fdfeatures_text_is_tidy():
    model = read(
        tree(
            "Bike {abstract, doc 'A bike.', Price 100} > alternative > Steel ; Carbon {Price 49.5, Maker 'X'}"
            ' < optional > "Wi-Fi" {Price 5} ; Integer Bags',
            '"Wi-Fi" => !Steel',
            "sum(Price) <= 10 * Bags",
            "Carbon.Price < 60",
        )
    )
    text, notes = convert(model, "fdf")
    assert text == (
        "/// A bike.\n"
        "root feature Bike : abstract {\n"
        "  const decimal(1) Price = 100.0;\n"
        "  group oneOf {\n"
        "    feature Steel;\n"
        "    feature Carbon {\n"
        "      const decimal(1) Price = 49.5;\n"
        "      // Maker: X\n"
        "    }\n"
        "  }\n"
        '  feature "Wi-Fi" : optional { const decimal(1) Price = 5.0; }\n'
        "  feature Bags : optional { int value ifOut: is 0; }\n"
        "\n"
        "  /// The sum of Price over the selected features.\n"
        "  decimal(1) TotalPrice is Price + sum(selectedDescendants.Price);\n"
        "\n"
        '  constraint "Wi-Fi" -> not Steel;\n'
        "  constraint Price + sum(selectedDescendants.Price) <= 10 * Bags.value;\n"
        "  constraint (if Carbon then Carbon.Price else 0) < 60;\n"
        "}\n"
    )
    assert [note.message.split(": ")[1] for note in notes] == ["Maker"]


def test_the_xml_is_as_featureide_writes_it():
    outline = "Kit {abstract, doc 'A <kit>.'} > or > "
    outline += "Saw {Price {value 10.50, unit 'EUR'}, Maker 'X'} ; Drill {Price 4}"
    text, notes = convert(read(tree(outline, "Saw => !Drill | Kit | Saw")), "xml")
    assert not notes and text.replace("\t", " ") == (
        '<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n'
        "<extendedFeatureModel>\n <struct>\n"
        '  <or abstract="true" mandatory="true" name="Kit">\n'
        "   <description>\nA &lt;kit&gt;.\n</description>\n"
        '   <feature name="Saw">\n'
        '    <attribute name="Price" type="double" unit="EUR" value="10.50"/>\n'
        '    <attribute name="Maker" type="string" unit="" value="X"/>\n'
        "   </feature>\n"
        '   <feature name="Drill">\n'
        '    <attribute name="Price" type="double" unit="EUR" value="4.00"/>\n'
        "   </feature>\n  </or>\n </struct>\n <constraints>\n  <rule>\n"
        "   <imp><var>Saw</var><disj><not><var>Drill</var></not>"
        "<disj><var>Kit</var><var>Saw</var></disj></disj></imp>\n"
        "  </rule>\n </constraints>\n</extendedFeatureModel>\n"
    )


@pytest.mark.parametrize("bounds", ["[1]", "[0..1]", "[2..3]", "[6..7]", "[12..*]", "[14]"])
def test_xml_states_a_group_that_its_tree_cannot_show(bounds):
    model = read(tree(f"R > optional > P > optional > X < {bounds} > {' ; '.join('ABCDEFGHIJKLM')}"))
    assert len(sat_products(written_and_read(model, "xml"))) == len(sat_products(model))


def test_other_tools_are_told_that_a_division_is_exact():
    model = fdc.loads("root feature R { int W in [1..6]; int N in [1..2]; constraint W / 2.0 > 1; }")
    assert "W / 2.0 > 1" in convert(model, "uvl")[0]
    assert (
        "1.0 * A / B"
        in convert(read(tree("R > or > Integer A ; Integer B", "B > 0 & B < 9 & A / B > 1")), "uvl")[0]
    )


def test_fdfeatures_is_written_back_as_it_is():
    text = "// Mine.\nroot feature R { feature A [0..2]; }\n"
    assert convert(fdc.loads(text), "fdf") == (text, [])


@pytest.mark.parametrize("format", ["fdf", "uvl", "xml", "dimacs"])
@pytest.mark.parametrize(
    ("extension", "text"),
    [
        ("cnf", "c 1 Root\np cnf 3 2\n1 -2 0\n2 3 0\n"),
        ("cnf", "p cnf 1 1\n0\n"),
        ("xml", sxfm(":r R\n\t:o R (a)\n\t\t:o B (c)\n\t:o B (b)\n\t:o B", "in: ~a or b", "c2: ~c or b")),
        ("xml", featureide('<or name="R"><and name="a&#10;b"/><and name="a b"/><and name="&quot;"/></or>',
                           '<description>x\ny</description><atmost1><var>a&#10;b</var><var>"</var></atmost1>')),
        ("fdf", "root feature R : optional { feature B [0..2] { enum C in {X, Y}; const int W = 2; }"
                " feature D : optional { group oneOf {} } table (B[1].C, B[2].C) { forbid (X, X); }"
                " constraint max(B.W) = 2 or not R; constraint count(B) * 2 = sum(B.W); }"),
    ],
)  # fmt: skip
def test_awkward_models_keep_their_count(extension, text, format):
    model = read(text, extension)
    found = sat_products(model) if format == "dimacs" else products(written_and_read(model, format))
    assert len(found) == len(products(model))


def test_dimacs_leaves_out_its_made_up_root():
    text = "c 1 A\nc 2 x2\np cnf 2 1\n1 -2 0\n"
    assert convert(read(text, "cnf"), "dimacs") == (text, [])


@pytest.mark.parametrize(
    ("format", "body", "words"),
    [
        ("xml", "int Length;", "FeatureIDE XML cannot express Length"),
        (
            "xml",
            "int x in [1..900]; int y in [1..900];\nconstraint x * y mod 7 = 1;",
            "2:12: .*too many comb",
        ),
        ("dimacs", "int Length;", "DIMACS cannot express Length"),
        (
            "dimacs",
            "int x in [1..900]; int y in [1..900];\nconstraint x * y mod 7 = 1;",
            "2:12: .*too many comb",
        ),
        ("uvl", f"int x in [0..9]; int Big is x * {10**40};", "UVL cannot express Big"),
        ("uvl", f"int x in [0..9];\nconstraint x * {10**40} / 7 > x;", "2:12: .*too large for an Integer"),
    ],
)
def test_what_cannot_be_expressed_is_named(format, body, words):
    with pytest.raises(fdc.ModelError, match=words):
        convert(fdc.loads(f"root feature R {{ {body} }}"), format)


@pytest.mark.parametrize(
    ("format", "losses"),
    [
        ("uvl", ["defaults A", "places of a Real"]),
        ("dimacs", ["defaults A", "data Price", "descriptions of A"]),
    ],
)
def test_what_is_left_out_gets_a_warning(format, losses):
    model = fdc.loads(
        "root feature R {\n/// Nice.\nfeature A : optional { const int Price = 1; }"
        " decimal(1) d in [0..1]; default A; }"
    )
    messages = [note.message for note in convert(model, format)[1]]
    assert len(messages) == len(losses)
    assert all(any(loss in message for message in messages) for loss in losses)


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="fdf, uvl, xml, dimacs"):
        convert(read(tree("R")), "pdf")
