"""What the table method does to stay quick: rehearsing its joins, and sorting in stretches."""

import numpy as np
import pytest

from fdc.engines.base import Stop
from fdc.engines.embedded.method import OverBudget
from fdc.engines.embedded.parts import parts_of
from fdc.engines.embedded.table import distinct, tabulate
from fdc.engines.embedded.table.method import TableMethod
from fdc.pipeline import lower
from tests.engines.embedded.test_methods import agree, used
from tests.oracle import brute_force, random_model
from tests.support import model_of


def test_a_rehearsal_changes_no_answer(monkeypatch):
    monkeypatch.setattr(tabulate, "_REHEARSED_FROM", 2)
    monkeypatch.setattr(tabulate, "_SAMPLE", 4)
    for seed in range(40):
        model = random_model(seed)
        products = brute_force(model)
        assert used(agree(model, products, [TableMethod], seed, 2)[0]) <= {TableMethod} or not products


def test_a_hopeless_part_is_refused_before_any_large_join(monkeypatch):
    joined = []

    def recorded(columns, rows, stop):
        joined.append(rows)
        return distinct.distinct_rows(columns, rows, stop)

    monkeypatch.setattr(tabulate, "distinct_rows", recorded)
    numbers = "".join(f"int {name} in [1..1000];" for name in "ABC")
    (part,) = parts_of(lower(model_of(numbers + "int P is (A * 1001 + B) * C;")), Stop()).parts
    with pytest.raises(OverBudget):
        TableMethod(part, Stop())
    assert max(joined) < 10_000


def test_joins_that_shrink_again_are_not_refused():
    numbers = "".join(f"int {name} in [1..1000];" for name in "ABCD")
    (part,) = parts_of(lower(model_of(numbers + "int P is (A + B) mod 50 * C mod 7 + D;")), Stop()).parts
    assert TableMethod(part, Stop()).population({}, (), Stop()).count == 1000**4


@pytest.mark.parametrize("span", [3, 10**6, 2**61])
def test_distinct_rows(span, monkeypatch):
    monkeypatch.setattr(distinct, "_SORTED_AT_ONCE", 50)
    values = np.random.default_rng(0).integers(span, size=20)
    columns = np.random.default_rng(1).choice(values, (3, 2000))
    numbers, first = distinct.distinct_rows(columns, 2000, Stop())
    rows, expected = np.unique(columns.T, axis=0, return_inverse=True)
    assert (numbers == expected.ravel()).all() and (columns.T[first] == rows).all()
