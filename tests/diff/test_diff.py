"""Comparisons of random models with random edits of them, against brute force."""

import itertools
import json
import random
import re
from decimal import Decimal

import pytest

import fdc
from fdc.core.intset import IntSet
from fdc.diff import compare
from fdc.diff.drift import Drift
from fdc.diff.joint import constants
from fdc.ir import terms as t
from fdc.model.evaluate import broken_rules
from fdc.session.saved import raw_values
from tests.oracle import RandomModel, brute_force
from tests.support import EXAMPLES, model_of, run

RELATIONS = {(0, 0): "same", (1, 0): "fewer", (0, 1): "more", (1, 1): "different"}
SHOP = """root part Shop {
  enum Size in {S = 1, M = 2, L = 3};
  feature Motor : optional {
    enum Kind in {A = 1, B = 2};
    int Count in [1..3];
    int Rate in [0..9];
    table Rates (Size, Count) gives (Rate) { allow (S, *, 2); allow (M, [1..2], 3); allow (L, 3, 1); }
    bool Many is Count > 1;
    enum Class in {Low, High} is if Count > 2 then High else Low;
  }
  feature Lid : optional;
  constraint Motor.Many -> Lid or Size = S;
  constraint Motor.Class = High -> Motor.Kind = B;
  @price int Price in [0..12] is Size + Motor.Rate * Motor.Kind + 2 * count(Lid);
}"""
SWAPS = [
    (" : optional", ""), ("oneOf", "someOf"), ("<=", "<"), (" and ", " or "), (" + ", " - "),
    ("ifIn", "ifOut"),
    ("root feature", "root part"), ("root part", "root feature"), ("int ", "decimal(1) "), ("{P", "{Z, P"),
    ("S = 1, M = 2", "M = 2, S = 1"), ("{A = 1", "{C = 0, A = 1"), ("B = 2}", "B = 2, D = 1}"),
    ("* Motor.Kind", "* Motor.Count"), ("allow (L", "allow (L, 1, 4); allow (L"),
]  # fmt: skip


def edit(text, source, rng):
    roll, lines = rng.random(), text.split("\n")
    if roll < 0.3:
        old, new = rng.choice([swap for swap in SWAPS if swap[0] in text] or [("", "")])
        return text.replace(old, new, 1)
    if roll < 0.55:
        digit = rng.choice(list(re.finditer(r"\b\d\b|$", text)))
        return f"{text[: digit.start()]}{rng.randint(0, 4)}{text[digit.end() :]}"
    if roll < 0.7:
        name = rng.choice([*source.features, *source.kinds] if source else ["Lid", "Kind", "Count", "Rate"])
        return re.sub(rf"\b{re.escape(name)}\b", "Renamed", text)
    if roll < 0.8:
        del lines[rng.randrange(len(lines))]
    else:
        rule = source.boolean(2) if source else rng.choice(["Lid", "Size = L", "Price < 6"])
        lines.insert(
            -1, rng.choice([f"constraint {rule};", f"feature Extra : optional; constraint Extra or {rule};"])
        )
    return "\n".join(lines)


def edited(text, source, rng):
    while True:
        result = text
        for _ in range(rng.randint(1, 2)):
            result = edit(result, source, rng)
        try:
            model = fdc.loads(result)
        except fdc.ModelError:
            continue
        domains = fdc.pipeline.lower(model).domains
        numbers = [domains[item.index] for item in model.items if item.numeric]
        if all(domain.low >= -7 and domain.high <= 32 for domain in numbers):
            return model


def products_of(model):
    return [model.json(product) for product in brute_force(model, numbers=range(-7, 33))]


def agree(old, new, seed):
    result = compare(old, new)
    kind = {True: "number"}
    asked = [
        {(i.key, kind.get(i.numeric, i.type)) for i in model.items if i.question} for model in (old, new)
    ]
    shared = sorted(asked[0] & asked[1])

    def answers(product):
        values = [(product[key], kind) for key, kind in shared]
        return tuple(Decimal(v) if kind == "number" and v is not None else v for v, kind in values)

    everything = products_of(old), products_of(new)
    seen = [set(map(answers, products)) for products in everything]
    assert result.relation == RELATIONS[bool(seen[0] - seen[1]), bool(seen[1] - seen[0])], seed
    assert not result.error, seed
    for at, example in result.examples.items():
        if example:
            assert example.product in everything[at] and answers(example.product) not in seen[1 - at], seed
            assert example.lacks or example.rules, seed
    if result.priced:
        lowest = [{}, {}]
        for prices, products in zip(lowest, everything, strict=True):
            for product in sorted(products, key=lambda each: -Decimal(each["Price"])):
                prices[answers(product)] = Decimal(product["Price"])
        for at in (0, 1):
            largest = max((lowest[1 - at][each] - lowest[at][each] for each in seen[0] & seen[1]), default=0)
            change = result.prices.get(at)
            assert Decimal(change.amount if change else 0) == max(largest, 0), seed
            if change:
                assert answers(change.old) == answers(change.new), seed
                assert abs(Decimal(change.old["Price"]) - Decimal(change.new["Price"])) == largest, seed
                assert not broken_rules(new, raw_values(new, change.new)), seed
    assert result.same == (result.relation == "same" and not result.prices), seed
    return result


@pytest.mark.parametrize("arithmetic", [False, True])
def test_random_edits(arithmetic, seeds=60):
    relations = set()
    for seed in range(seeds):
        rng = random.Random(seed)
        source = RandomModel(seed, arithmetic, features=4 if arithmetic else 7)
        models = [fdc.loads(source.text), edited(source.text, source, rng)]
        relations.add(agree(*rng.sample(models, 2), seed).relation)
    assert relations >= {"same", "fewer", "more"}


def test_random_edits_of_a_shop(seeds=30):
    changes = set()
    for seed in range(seeds):
        rng = random.Random(seed)
        changes |= agree(edited(SHOP, None, rng), edited(SHOP, None, rng), seed).prices.keys()
    assert changes == {0, 1}


def test_drift_holds_every_difference():
    def formula(shape, numbers, depth):
        """The same shape for the same seed, with some of its constants moved."""
        if not depth:
            constant = shape.randint(-3, 9) + numbers.choice([0, 0, 1, 4])
            return shape.choice([t.var(0), t.var(1), t.linear([(constant, t.var(1))], 1), t.const(constant)])
        a, b = (formula(shape, numbers, depth - 1) for _ in range(2))
        rounding, test = shape.choice(["trunc", "floor", "ceil", "round"]), t.compare("lt", t.var(0), t.ONE)
        divisor = shape.choice([t.const(3), t.linear([(1, t.var(1))], 1), b])
        extreme = t.extreme(shape.choice(["min", "max"]), [a, b])
        total = t.linear([(shape.choice([-2, 1, 3]), a), (1, b)])
        return shape.choice([total, t.mul(a, b), t.div(a, divisor, rounding), t.if_(test, a, b), extreme])

    box = [IntSet.between(-3, 4), IntSet.between(0, 5)]
    for seed in range(300):
        old, new = (formula(random.Random(seed), random.Random(seed + at), 3) for at in (1000, 2000))
        low, high = Drift(box, lambda term: None)(old, new)
        for values in itertools.product(*box):
            known = constants([t.var(0), t.var(1)], values)
            assert low <= t.substitute(new, known).value - t.substitute(old, known).value <= high, seed


def test_a_new_extra_is_no_rise_but_a_new_necessity_is():
    def rise(extra, price):
        old = model_of("int N in [1..1000000]; @price int Price is 3 * N;")
        result = compare(
            old, model_of(f"int N in [1..1000000]; {extra} @price int Price is 3 * N + {price};")
        )
        assert (result.relation, result.added, result.proved) == ("same", ["Ship"], {0, 1})
        return result.prices and result.prices[0].amount

    assert not rise("feature Ship : optional;", "50 * count(Ship)")
    assert rise("enum Ship in {Slow = 10, Quick = 30}; constraint N > 500 -> Ship = Quick;", "Ship") == 30


def test_the_example_names_the_rule_that_excludes_it():
    body = "feature A : optional; enum E in {X, Y%s}; int N in [0..%d];"
    result = compare(model_of(body % (", Z", 5)), model_of(body % ("", 5)))
    assert (result.removed, result.examples[0].lacks) == (["E = Z"], "E cannot be Z")
    result = compare(model_of(body % ("", 5)), model_of(body % ("", 9) + "constraint A -> N != 3;"))
    assert [rule.text for rule in result.examples[0].rules] == ["A -> N != 3"]
    assert result.examples[1].product["N"] > 5 and "[0..5]" in result.examples[1].rules[0].text


def test_no_time_means_unknown():
    result = compare(fdc.loads(SHOP), fdc.loads(SHOP), timeout=0)
    assert (result.relation, result.same) == ("unknown", None) and result.error


@pytest.mark.parametrize("other", ["xml", "dimacs"])
def test_a_published_model_in_two_formats(other, shared_models):
    models = (fdc.load(shared_models / "public" / f"busybox.{format}") for format in ("uvl", other))
    assert compare(*models).relation == "same"


def test_the_command(tmp_path):
    old, new, saved = tmp_path / "old.fdf", tmp_path / "new.fdf", tmp_path / "saved.json"
    old.write_text(SHOP)
    new.write_text(SHOP.replace("2 * count(Lid);", "3 * count(Lid); constraint Lid -> Size != L;"))
    with fdc.Session(fdc.load(old), "embedded") as session:
        session.replace(["Lid", "Size = L"])
        session.save(saved)
    done = run("diff", old, new, saved, "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["relation"], result["gained"]) == (1, "fewer", None)
    assert (result["price"]["rise"]["amount"], result["price"]["fall"]) == (1, None)
    assert [each["decision"] for each in result["saved"][0]["dropped"]] == ["Size = L"]
    assert "saved.json no longer fits" in run("diff", old, new, saved).stdout
    assert run("diff", EXAMPLES / "event.fdf", EXAMPLES / "event.fdf").returncode == 0
