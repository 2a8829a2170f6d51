"""Includes and price lists: where they are found, and how a model is written without them."""

import pytest

import fdc
from fdc.emitters.convert import convert
from tests.resolve.test_catalogues import SHOP, count
from tests.support import EXAMPLES


def write(folder, **files):
    for name, text in files.items():
        path = folder / name.replace("__", "/").replace("_", ".")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    return folder / "main.fdf"


def only_error(load, *arguments, **options):
    with pytest.raises(fdc.ModelError) as caught:
        load(*arguments, **options)
    (error,) = caught.value.diagnostics
    return error


def test_paths_start_at_the_file_that_holds_them(tmp_path):
    path = write(
        tmp_path,
        main_fdf='include "sub/a.fdf"; include "sub/b.fdf"; '
        'root feature R { feature F is A; include "sub/c.fdf"; }',
        sub__a_fdf='include "b.fdf"; type A { @image("a.svg") enum E in B; } // no line end',
        sub__b_fdf='catalogue B (int N) from "b.csv";',
        sub__c_fdf="bool Inside;",
        sub__b_csv="Name,N\nP,1\nQ,2\n",
        sub__a_svg="<svg/>",
    )
    model = fdc.load(path)
    assert model.files == [
        str(tmp_path / name) for name in ("main.fdf", "sub/a.fdf", "sub/b.fdf", "sub/c.fdf", "sub/b.csv")
    ]
    for each in (model, fdc.loads(convert(model, "fdf")[0])):
        assert (count(each), each.by_key["F.E"].look.image) == (4, "sub/a.svg")
    write(tmp_path, sub__b_csv="Name,N\nP,1\nQ,3\n")
    assert fdc.load(path).digest != model.digest


@pytest.mark.parametrize("path", [SHOP / "kiosk.fdf", EXAMPLES / "door.fdf"], ids=["kiosk", "door"])
def test_converting_keeps_the_rules_and_the_looks(path):
    def facts(model):
        items = [(i.key, i.members, i.absent, i.look.label, i.look.unit, i.member_looks) for i in model.items]
        columns = [
            column.values
            for a in model.attributes
            for column in a.columns.values()
            if column.name != "Picture"
        ]
        tables = [part.value.rows for rule in model.rules for part in rule.expr.walk() if part.op == "table"]
        return items, columns, tables, len(model.rules), [test.name for test in model.tests]

    model = fdc.load(path)
    assert facts(fdc.loads(convert(model, "fdf")[0])) == facts(model)


@pytest.mark.parametrize(
    ("files", "words", "place"),
    [
        ({"a_fdf": 'include "main.fdf";'}, "main.fdf -> a.fdf -> main.fdf", "a.fdf:1"),
        ({}, "there is no file", "main.fdf:1"),
        ({"a_fdf": "type T {\nint x is Nope; }"}, "unknown name 'Nope'", "a.fdf:2"),
        (
            {
                "a_fdf": 'type T { bool b; int x; table (b) gives (x) from "t.csv"; }',
                "t_csv": "b,x\n*,1\ntrue,2",
            },
            "line 2",
            "t.csv:3",
        ),
        (
            {"a_fdf": 'type T { enum E in C; int x is E.N; } catalogue C (int N) from "c.csv";'},
            "no file",
            "a.fdf:1",
        ),
    ],
)
def test_a_fault_in_another_file_is_one_located_error(tmp_path, files, words, place):
    error = only_error(
        fdc.load,
        write(tmp_path, main_fdf='include "a.fdf"; root feature R { feature F [1..2] is T; }', **files),
    )
    assert words in error.message
    assert place in str(error.span)


@pytest.mark.parametrize("statement", ['include "{}.fdf";', 'catalogue C from "{}.csv";'])
def test_text_names_no_file_outside_its_base(tmp_path, statement):
    write(tmp_path, out_fdf="", out_csv="Name\nA", base__in_fdf="", base__in_csv="Name\nA")
    base = tmp_path / "base"
    for suffix in ("fdf", "csv"):
        (base / f"link.{suffix}").symlink_to(tmp_path / f"out.{suffix}")

    def text(name):
        return f"root feature R {{ {statement.format(name)} }}"

    assert len(fdc.loads(text("in"), base=base).files) == 1
    assert "came from no file" in only_error(fdc.loads, text("in")).message
    for name in ("../out", "link", (tmp_path / "out").as_posix()):
        assert "outside the model's folder" in only_error(fdc.loads, text(name), base=base).message
