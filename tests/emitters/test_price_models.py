"""Compiled price models, tables and parts give the evaluator's products on the solvers."""

import json
import os
import random
import subprocess

import pytest

import fdc
from fdc.core.intset import IntSet
from fdc.emitters.minizinc import emit, tables
from fdc.engines.base import Stop
from fdc.engines.minizinc import rounds
from fdc.engines.minizinc.engine import MiniZincEngine
from fdc.engines.progress import Progress
from fdc.pipeline import lower
from tests.emitters.pricing import priced_by, sample_of, z3_products
from tests.engines.minizinc.running import raw_values, shown, solutions
from tests.oracle import brute_force, valid_domains
from tests.quotes import QUOTES, script
from tests.solvers import use_solver
from tests.support import EVENT, EXAMPLES, run

NUMBERS = range(-3, 21)


@pytest.mark.parametrize(
    ("name", "solver"),
    [*((name, "gecode") for name in ("door", "print", "server", "boards")), ("print", "chuffed")],
)
def test_one_file_prices_every_product(name, solver, monkeypatch, tmp_path):
    model = fdc.load(QUOTES / f"{name}.fdf")
    assert not emit(lower(model)).warnings
    products = sample_of(model, script(name)[0], 2 if solver == "gecode" else 0)
    assert set(priced_by(model, products, use_solver(solver, monkeypatch), tmp_path)) == {solver}


def test_a_model_beyond_32_bits_is_whole(monkeypatch, tmp_path):
    model, solver = fdc.load(QUOTES / "saas.fdf"), use_solver("gecode", monkeypatch)
    (warning,) = emit(lower(model)).warnings
    assert "GrandTotal" in warning.message and "CP-SAT" in warning.message
    assert set(priced_by(model, sample_of(model, "GrandTotal", 2), solver, tmp_path)) == {"gecode", "z3"}


def tabled_model(seed):
    """Tables that allow, forbid and give, with sets and ranges, in features and in parts."""
    rng = random.Random(seed)

    def cell(column):
        low = rng.randint(0, 17)
        choices = {"E": ["P", "Q", "S", "{P, S}"], "B": ["true", "false"], "D": ["0.1", "0.2", "[0.0..0.1]"]}
        spans = [str(low), f"[{low}..{low + rng.randint(1, 9)}]", f"{{{low}, {low + 2}..19}}"]
        return rng.choice([*choices.get(column, spans), "*"])

    def table(name):
        columns, kind = rng.sample("EBDX", rng.randint(2, 4)), rng.choice(["allow", "allow", "forbid"])
        rows = "".join(f"{kind} ({', '.join(map(cell, columns))});" for _ in range(rng.randint(1, 5)))
        return f"table {name} ({', '.join(columns)}) {{ {rows} }}"

    bodies = ["", ""]
    for line in ("enum E in {P, Q, S};", "bool B;", "decimal(1) D in [0..0.2];", "int X in [0..19];"):
        bodies[rng.random() < 0.5] += line
    for name in ("T", "U")[: rng.randint(1, 2)]:
        bodies[rng.random() < 0.6] += table(name)
    keyword = rng.choice(["feature", "part", "part"])
    return fdc.loads(f"root {keyword} R {{ {bodies[0]} feature F : optional {{ {bodies[1]} }} }}")


@pytest.mark.parametrize(("solver", "seeds"), [("gecode", range(16)), ("chuffed", [23, 24])])
def test_tables_and_parts(solver, seeds, monkeypatch, tmp_path):
    use_solver(solver, monkeypatch)
    monkeypatch.setattr(rounds, "_LISTABLE", 1)
    monkeypatch.setattr(rounds, "_FEW", 2)
    for seed in seeds:
        monkeypatch.setattr(tables, "_FEW_TUPLES", 2000 if seed % 3 else 0)
        model = tabled_model(seed)
        products = brute_force(model, numbers=NUMBERS)
        found = solutions(fdc.to_minizinc(model), solver, tmp_path)
        assert sorted(found) == sorted(shown(model, product) for product in products), seed
        if solver == "gecode" and seed % 4 == 0:
            assert z3_products(model) == sorted(products), seed
            progress = Progress(lower(model).domains)
            MiniZincEngine(lower(model), solver).domains({}, progress, Stop())
            assert progress.known == progress.possible == valid_domains(model, products), seed


def test_a_table_of_ranges_keeps_its_few_rows():
    text = fdc.to_minizinc(fdc.load(QUOTES / "door.fdf"))
    rows = text.split("Grid_Rows =\n")[1].split("|];")[0].strip().splitlines()
    assert len(rows) == 11
    assert "fdc_band(Opening_Width, [2000, 2501, 3001, 4001])" in text


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.fdf")), ids=lambda p: p.stem)
def test_current_minizinc_gives_no_warning(path, monkeypatch, tmp_path):
    solver, file = use_solver("chuffed", monkeypatch), tmp_path / "model.mzn"
    file.write_text(fdc.to_minizinc(fdc.load(path)), encoding="utf-8")
    done = subprocess.run(
        [os.environ["FDC_MINIZINC"], "--solver", solver, file], capture_output=True, text=True
    )
    assert (done.stderr, done.stdout.splitlines()[-1]) == ("", "----------")


def test_the_command_hands_over_one_question(monkeypatch, tmp_path):
    solver, saved = use_solver("gecode", monkeypatch), tmp_path / "saved.json"
    with fdc.Session(fdc.load(EVENT)) as session:
        session.decide("Band")
        session.save(saved)
    for goal in ("--minimize", "--maximize"):
        options = [EVENT, "--load", saved, "--set", "Length <= 12", goal, "OverallCost"]
        (best,) = json.loads(run("solve", *options, "--json").stdout)["products"]
        found = solutions(run("compile", *options).stdout, solver, tmp_path)[-1]
        product = session.model.json(raw_values(session.model, found))
        assert (product["OverallCost"], product["Band"]) == (best["OverallCost"], True)


@pytest.mark.parametrize("decisions", [["Length > 99"], ["Band", "not Stage"]])
def test_decisions_that_leave_nothing_are_reported(decisions):
    done = run("compile", EVENT, *(word for decision in decisions for word in ("--set", decision)))
    assert "the decisions leave no product" in done.stderr and "constraint false;" in done.stdout


@pytest.mark.parametrize(
    "options", [["--set", "Bnad"], ["--minimize", "Band"], ["--minimize", "Length", "--maximize", "Length"]]
)
def test_bad_options_are_refused(options):
    done = run("compile", EVENT, *options)
    assert (done.returncode, done.stdout) == (2, "") and done.stderr.startswith("error: ")


def test_the_kiosk(shared_models, monkeypatch, tmp_path):
    model, solver = fdc.load(shared_models / "shop" / "kiosk.fdf"), use_solver("gecode", monkeypatch)
    for line in map(json.loads, (shared_models / "shop" / "kiosk.expected.jsonl").read_text().splitlines()):
        with fdc.Session(model, solver, eager=False) as session:
            text = emit(lower(model), list(map(session.reader.decision, line["decisions"]))).text
            found = [raw_values(model, solution) for solution in solutions(text, solver, tmp_path)]
            prices = IntSet.of(product[model.price.index] for product in found)
            assert len(found) == line["count"]
            assert [model.price.json(end) for end in (prices.low, prices.high)] == [
                line["lowest"],
                line["highest"],
            ]
            assert session.decide_all(line["decisions"]) is None
            assert session.domains(60, until="ready").known[model.price.index].low == prices.low
