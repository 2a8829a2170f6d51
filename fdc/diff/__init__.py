"""What an edit did to a model's products and prices."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from fractions import Fraction

from fdc.core.errors import NoAnswer
from fdc.core.files import StrPath
from fdc.core.intset import IntSet
from fdc.diff.joint import Joint
from fdc.diff.questions import comparable
from fdc.diff.result import Difference, Example, Misfit, PriceChange
from fdc.diff.searching import only_in, rises
from fdc.engines import EMBEDDED, open_engine
from fdc.engines.base import Engine, Stop
from fdc.model.tree import Model, Product
from fdc.pipeline import lower
from fdc.session.entries import raw_of
from fdc.session.explain import Explainer
from fdc.session.fitting import what_fits
from fdc.session.reading import Reader
from fdc.session.saved import read_configuration

__all__ = ["Difference", "compare"]

_REASON_SECONDS = 5


def compare(
    old: Model, new: Model, saved: Iterable[StrPath] = (), *, timeout: float | None = None
) -> Difference:
    """Compare the models on the questions that both have. What the time leaves unproved is marked unknown."""
    result = Difference(_names(new, old), _names(old, new), _changed(old, new))
    result.priced = bool(old.price and new.price)
    configurations = {str(path): read_configuration(path, old) for path in saved}
    stop = Stop(timeout)
    with ExitStack() as stack:
        engines = [stack.enter_context(closing(open_engine(lower(model), EMBEDDED))) for model in (old, new)]
        try:
            for path, texts in configurations.items():
                before, after = (
                    what_fits(e, Reader(e.problem.model), texts, stop)[1].dropped for e in engines
                )
                result.saved.append(Misfit(path, [each for each in after if each[0] not in dict(before)]))
            _compare(engines, result, timeout, stop)
        except NoAnswer as error:
            result.error = str(error)
    return result


def _compare(engines: Sequence[Engine], result: Difference, timeout: float | None, stop: Stop) -> None:
    products = [engine.find({}, stop) for engine in engines]
    joint = Joint(engines, stop) if all(products) else None
    joint = joint if joint and joint.overlap else None

    def example(at: int, stop: Stop) -> None:
        product = only_in(joint, joint.sides[at], joint.sides[1 - at], stop) if joint else products[at]
        result.examples[at] = (
            product and _example(engines[at].problem.model, product, engines[1 - at])
        ) or None

    def price(at: int, stop: Stop) -> None:
        for amount, *pair in rises(joint, joint.sides[at], joint.sides[1 - at], stop) if joint else ():
            result.prices[at] = _price_change(amount, pair[:: 1 - 2 * at], engines)
        result.proved.add(at)

    jobs = [(job, at) for job in (example, price)[: 1 + result.priced] for at in (0, 1)]
    # A hard question must not take all the time from the others, so each has a short turn first.
    for seconds in (timeout / 8, None) if timeout else (None,):
        for job, at in jobs.copy():
            try:
                job(at, Stop(seconds, stop))
                jobs.remove((job, at))
            except NoAnswer as error:
                result.error = str(error)
    result.error = result.error if jobs else ""


def _example(model: Model, product: Product, other: Engine) -> Example:
    """A product with what excludes it from the other model."""
    example, limits, theirs = Example(model.json(product)), {}, other.problem.model
    for item in theirs.keyed:
        ours = model.by_key.get(item.key)
        if (
            ours
            and ours.question
            and item.question
            and comparable(ours, item)
            and item.key in example.product
        ):
            value = example.product[item.key]
            raw = raw_of(item, value)
            if raw is None:
                example.lacks = f"{item.key} cannot be {ours.show(product[ours.index])}"
                example.rules = [
                    r for r in theirs.rules if r.subject is item and r.kind == "range" and item.numeric
                ]
                return example
            limits[item.index] = IntSet.single(raw)
    with suppress(NoAnswer):
        example.rules = Explainer(other).clashing_rules(limits, Stop(_REASON_SECONDS))[0]
    return example


def _price_change(amount: Fraction, products: Sequence[Product], engines: Sequence[Engine]) -> PriceChange:
    old, new = (engine.problem.model for engine in engines)
    assert old.price and new.price
    finer = max(old.price, new.price, key=lambda price: price.places)
    shown = replace(finer, absent=None).json(int(amount * 10**finer.places))
    return PriceChange(shown, old.json(products[0]), new.json(products[1]))


def _names(model: Model, other: Model) -> list[str]:
    """The keys that only `model` has, and as `key = member` the members."""
    found, theirs = [], {item.key: item for item in other.keyed}
    for item in model.keyed:
        if item.key not in theirs:
            found.append(item.key)
        elif members := set(theirs[item.key].members):
            found += [f"{item.key} = {member}" for member in item.members if member not in members]
    return found


def _changed(old: Model, new: Model) -> list[str]:
    """The keys that both have, but that cannot be compared."""
    pairs = ((item, new.by_key.get(item.key)) for item in old.keyed)
    return [
        a.key for a, b in pairs if b and (a.question != b.question or (a.question and not comparable(a, b)))
    ]
