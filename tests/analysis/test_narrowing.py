"""Sets, tables, intervals, narrowing and simplifying, against plain enumeration."""

import itertools
import random

import pytest

from fdc.analysis.fitting import magnitude
from fdc.analysis.intervals import Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.analysis.simplify import Simplifier
from fdc.analysis.splitting import Splitter
from fdc.core.intset import IntSet
from fdc.core.rows import Rows
from fdc.ir import terms as t
from fdc.lowering.factors import cancelled

X, Y, Z = (t.var(index) for index in range(3))


def some(rng, span=6):
    return IntSet.of(rng.sample(range(-span, span + 1), rng.choice([1, 1, 2, 4, span, 2 * span])))


def value(term, point):
    return t.substitute(term, {t.var(index): t.const(raw) for index, raw in enumerate(point)}).value


def number(rng, depth):
    if not depth:
        return rng.choice([X, Y, Z, t.const(rng.choice([-4, 0, 2, 6]))])
    a, b = number(rng, depth - 1), number(rng, depth - 1)
    scaled = t.linear([(rng.choice([-6, -1, 1, 1, 2, 4]), a)], rng.choice([0, 0, 2, -3]))
    return rng.choice(
        [scaled, scaled, t.linear([(2, a), (-4, b)]), t.mul(a, b), t.abs_(a), t.mod(a, b)]
        + [t.mod(a, t.const(size)) for size in (3, -4)]
        + [t.extreme(op, [a, b]) for op in ("min", "max")]
        + [t.if_(t.compare(rng.choice(["ne", "lt"]), X, t.const(2)), a, b)]
    )


def condition(rng):
    if rng.random() < 0.5:
        return t.within(number(rng, 2), some(rng))
    rows = Rows([tuple(some(rng) for _ in range(3)) for _ in range(rng.randint(1, 6))])
    table = t.table(rng.choice([[X, Y, Z], [Z, X, X]]), rows)
    return rng.choice([table, t.not_(table)])


def test_sets_agree_with_pythons():
    rng = random.Random(0)
    for _ in range(2000):
        a, b = some(rng, 40), some(rng, 40)
        assert a & b == IntSet.of(set(a) & set(b))
        assert a | b == IntSet.of(set(a) | set(b)) and a.size == len(set(a))
        assert a - b == IntSet.of(set(a) - set(b))
        assert (a <= b, a.meets(b)) == (set(a) <= set(b), not set(a).isdisjoint(b))


@pytest.mark.parametrize("batch", range(2))
def test_narrowing_keeps_every_solution_and_simplifying_every_value(batch):
    for seed in range(batch * 300, batch * 300 + 300):
        rng = random.Random(seed)
        term, box = condition(rng), [some(rng, 3) for _ in range(3)]
        points, simpler, (low, high) = (
            list(itertools.product(*box)),
            Simplifier(box)(term),
            Intervals(box)(term),
        )
        values = [value(term, point) for point in points]
        assert values == [value(simpler, point) for point in points], seed
        assert low <= min(values) and max(values) <= high, seed
        try:
            narrow(box, [term])
        except Contradiction:
            assert not any(values), seed
            continue
        assert all(all(map(IntSet.__contains__, box, point)) for point in itertools.compress(points, values))


def test_cancelling_divides_all_terms_by_one_number():
    smaller = 0
    for seed in range(1000):
        rng = random.Random(seed)
        terms = [number(rng, 3), t.const(24)]
        top, bottom = cancelled(terms)
        smaller += bottom.value < 24
        for point in ([rng.randint(-9, 9) for _ in range(3)] for _ in range(5)):
            assert value(top, point) * 24 == value(terms[0], point) * bottom.value, seed
    assert smaller > 200


def test_simplifying_drops_dead_rows_and_idle_columns():
    everything = IntSet.between(0, 9)
    rows = Rows((IntSet.single(n), IntSet.single(n % 7), everything) for n in range(5000))
    simpler = Simplifier([IntSet.between(10, 12), everything, everything])(t.table([X, Y, Z], rows))
    assert simpler.args == (X, Y)
    assert [[cell.only for cell in row] for row in simpler.value.cells] == [[10, 3], [11, 4], [12, 5]]


def money(rng, depth):
    if not depth:
        return rng.choice([X, Y, Z])
    a, b = money(rng, depth - 1), money(rng, rng.randrange(depth))
    weights = rng.choices([-119, -1, 1, 19, 100, 1000], k=2)
    return rng.choice(
        [t.mul(a, b)] * 3
        + [t.linear(zip(weights, (a, b), strict=True), rng.choice([0, -7, 10**6]))] * 2
        + [t.extreme(rng.choice(["min", "max"]), [a, b]), t.abs_(a), t.if_(t.compare("lt", Y, Z), a, b)]
    )


def test_splitting_keeps_every_value():
    fitted = 0
    for seed in range(1000):
        rng = random.Random(seed)
        box = [IntSet.between(rng.choice([0, 1, -high]), high) for high in (5000, 300, 40)]
        varying = [t.linear([(1, Y)], 301), t.linear([(1, t.abs_(Z))], 1)]
        varying += [t.mul(*varying), t.linear([(100, varying[1])]), t.linear([(15, t.mul(*varying))])]
        divisor = rng.choice([*map(t.const, (100, 360, 10**4, 10**6, 2002)), *varying])
        top = money(rng, rng.randint(1, 3))
        term = rng.choice(
            [t.div(top, divisor, rounding) for rounding in ("trunc", "floor", "ceil", "round")]
            + [t.mod(top, divisor)]
            + [t.compare(rng.choice(list(t.COMPARISONS)), top, money(rng, 2)), t.within(top, some(rng, 2))]
        )
        split = Splitter(box, 10**5)(term)
        if split is not term:
            fitted += 1
            assert magnitude(box, [split]) <= 10**5
            for _ in range(12):
                point = [rng.choice([d.low, d.high, d.closest(0), rng.randint(d.low, d.high)]) for d in box]
                assert value(split, point) == value(term, point), seed
    assert fitted > 250
