"""The clauses have exactly the solutions of the terms, each once."""

import random
from itertools import product

import pytest
from pysat.solvers import Minisat22

from fdc.core.intset import BOTH, IntSet
from fdc.core.rows import Rows
from fdc.emitters import cnf as encoder
from fdc.emitters.cnf import Cnf
from fdc.ir import terms as t

VARIABLES = [t.var(0, True), t.var(1), t.var(2), t.var(3)]


def random_set(rng):
    low = rng.randint(-3, 5)
    return rng.choice(
        [
            IntSet.between(-99, 99),
            IntSet.between(low, low + rng.randint(0, 4)),
            IntSet.of(rng.sample(range(-3, 6), rng.randint(1, 4))),
        ]
    )


def random_condition(rng):
    flag, x, y, z = VARIABLES
    numbers = [x, y, z, t.if_(flag, x, y), t.linear([(rng.choice([-2, 3]), x)], 1), t.lookup(z, (4, 0, 4, 1))]
    columns = rng.sample([flag, *numbers], rng.randint(2, 3))
    table = t.table(columns, Rows(tuple(random_set(rng) for _ in columns) for _ in range(rng.randint(1, 6))))
    one, other = rng.sample(numbers, 2)
    test = rng.choice(
        [
            t.within(one, random_set(rng)),
            t.compare(rng.choice(list(t.COMPARISONS)), one, rng.choice([other, t.const(rng.randint(0, 3))])),
        ]
    )
    return rng.choice(
        [table, t.not_(table), t.implies(flag, table), t.iff(test, table), t.or_([test, table]), test]
    )


def random_domains(rng):
    return [BOTH, IntSet.between(-2, 4), IntSet.of(rng.sample(range(-3, 6), 3)), IntSet.between(0, 3)]


def solutions(domains, terms):
    def holds(values):
        known = {v: (t.truth if v.is_bool else t.const)(x) for v, x in zip(VARIABLES, values, strict=True)}
        return all(t.substitute(term, known).value for term in terms)

    return list(filter(holds, product(*domains)))


@pytest.mark.parametrize("long_run", [0, 200])
def test_tables_and_comparisons(long_run, monkeypatch):
    monkeypatch.setattr(encoder, "_LONG_RUN", long_run)
    for seed in range(150):
        rng = random.Random(seed)
        domains, terms = random_domains(rng), [random_condition(rng) for _ in range(2)]
        cnf = Cnf(domains, 10**4)
        literals = [cnf.values(variable) for variable in VARIABLES]
        for term in terms:
            cnf.require(term)
        with Minisat22(bootstrap_with=cnf.clauses) as solver:
            found = [
                tuple(next(v for v, on in each.items() if on in model) for each in literals)
                for model in solver.enum_models()
            ]
        assert sorted(found) == solutions(domains, terms), seed


def test_propagation_drops_a_value_whose_rows_are_gone():
    rows = Rows((IntSet.single(a), IntSet.single(b)) for a, b in [(0, 0), (0, 1), (1, 1), (1, 2), (2, 3)])
    cnf = Cnf([IntSet.between(0, 2), IntSet.between(0, 3)], 7)
    cnf.require(t.table([t.var(0), t.var(1)], rows))
    with Minisat22(bootstrap_with=cnf.clauses) as solver:
        assert -cnf.values(t.var(1))[0] in solver.propagate([-cnf.values(t.var(0))[0]])[1]


def test_the_clauses_of_a_table_of_long_ranges_grow_with_its_rows():
    def size(count):
        rows = Rows((IntSet.between(at, at + count // 2), IntSet.single(at)) for at in range(count))
        cnf = Cnf([IntSet.between(0, count)] * 2, 10**4)
        cnf.require(t.table([t.var(0), t.var(1)], rows))
        return sum(map(len, cnf.clauses))

    assert size(4000) < 5 * size(1000)
