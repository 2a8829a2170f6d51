"""Has other solvers compute, from a compiled file, what follows from a product's answers."""

from itertools import islice

import z3

import fdc
from fdc.emitters.minizinc import emit
from fdc.emitters.minizinc.names import Names
from fdc.emitters.minizinc.ranges import LARGEST
from fdc.emitters.smtlib import write_smtlib
from fdc.engines.base import Stop
from fdc.model.decisions import exactly
from fdc.model.evaluate import broken_rules
from fdc.pipeline import lower
from tests.engines.minizinc.running import shown, solutions


def z3_products(model, fixed=None):
    """Every model of the text as raw values. `fixed` gives some of them, by index."""
    text = write_smtlib(lower(model))
    declared = [line.split(" ;")[0] for line in text.splitlines() if line.startswith("(declare-const ")]
    names = [line.partition(" ")[2].rpartition(" ")[0].strip("|") for line in declared]
    constants = [
        (z3.Bool if item.binary else z3.Int)(name) for item, name in zip(model.items, names, strict=True)
    ]
    numbers = [z3.If(constant, 1, 0) if z3.is_bool(constant) else constant for constant in constants]
    solver = z3.Solver()
    solver.from_string(text)
    solver.add([numbers[index] == raw for index, raw in (fixed or {}).items()])
    found = []
    while (verdict := solver.check()) == z3.sat:
        solution = solver.model()
        found.append(tuple(solution.eval(number, model_completion=True).as_long() for number in numbers))
        solver.add(z3.Or([number != raw for number, raw in zip(numbers, found[-1], strict=True)]))
    assert verdict == z3.unsat
    return sorted(found)


def sample_of(model, price, size):
    """The cheapest product, the dearest that is found soon, and others far apart."""
    with fdc.Session(model, "embedded", eager=False) as session:
        engine, index = session.engine, model.by_key[price].index
        ends = [engine.optimise({}, index, dearest, Stop(3)).product for dearest in (False, True)]
        products = engine.products({}, Stop(), seed=1)
        return list(map(tuple, [*ends, *islice(products, size)]))


def with_answers(text, model, product):
    """The compiled text, with a constraint for each question's value."""
    names = Names(model.items)
    for item in model.items:
        raw, enum = product[item.index], names.enums.get(item.index)
        value = enum.members[raw] if enum else item.show(raw) if item.binary else raw
        text += f"constraint {names.variables[item.index]} = {value};\n" if item.question else ""
    return text


def priced_by(model, products, solver, folder):
    """For each product, the solver that found exactly it from its answers, or None if that one did not."""
    whole = emit(lower(model))
    for product in products:
        assert not broken_rules(model, product)
        answers = {item.index: product[item.index] for item in model.items if item.question}
        if max(product) > LARGEST:
            yield "z3" if z3_products(model, answers) == [product] else None
            continue
        text = with_answers(whole.text, model, product)
        if whole.warnings:
            text = emit(lower(model), [exactly(model.items[i], raw) for i, raw in answers.items()]).text
        yield solver if solutions(text, solver, folder) == [shown(model, product)] else None
