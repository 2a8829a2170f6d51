"""Picks one product within some limits: the defaults in source order, the lowest price, few features.

Each answer is exact, or `NoAnswer` is raised. With a price, it depends on nothing but the model and the
limits, so that every process that is asked quotes the same product.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import partial

from fdc.core.errors import NoAnswer
from fdc.core.intset import FALSE, IntSet
from fdc.engines.base import Engine, Stop
from fdc.model.evaluate import evaluate
from fdc.model.limits import fits, inside, together
from fdc.model.tree import Default, Item, Limits, Model, Product
from fdc.session.conditions import Conditions
from fdc.session.finish import computed

_REMEMBERED = 256
_BATCH = 32


def amount(item: Item, product: Product) -> int:
    """A number's raw value, which is 0 while it is absent."""
    return 0 if product[item.index] == item.absent else product[item.index]


def keeping_secrets(model: Model, limits: Limits) -> Limits:
    """The limits, with each secret enum at its default unless they name another member."""
    for default in model.defaults:
        if default.item.look.secret and default.condition is None:
            limits = together(limits, _limit(default)) or limits
    return limits


class Preferences:
    def __init__(self, engine: Engine) -> None:
        self.conditions = Conditions(engine)
        self._engine = engine
        self._model = engine.problem.model
        self._floor: tuple[Limits, IntSet] | None = None
        """The last limits that were priced, and the prices from their lowest up. Tighter is no cheaper."""
        self._refuted: dict[Default | None, deque[Limits]] = defaultdict(partial(deque, maxlen=_REMEMBERED))
        """Limits that leave no product, by the default that was last added. Later steps meet them again."""

    def product(self, limits: Limits, possible: Sequence[IntSet], stop: Stop) -> Product | None:
        """`possible` holds at least the valid domains."""
        hoped = self._hoped(limits, self._model.defaults)
        best = self._cheapest(hoped, stop)
        found = self._with_defaults(limits, best, stop)
        if found is None:
            return None
        price = self._model.price
        if price is None:
            return self._engine.find(found, stop, lean=True)
        if best is None or not (inside(found, hoped) and fits(best, found)):
            best = self._cheapest(found, stop)
        assert best is not None
        self._floor = found, IntSet.between(best[price.index], self._engine.problem.domains[price.index].high)
        return self._plainest({**found, price.index: IntSet.single(best[price.index])}, best, possible, stop)

    def prices(self, variants: Sequence[Limits], stop: Stop) -> Iterator[tuple[int, int | None]]:
        """The position of each variant, in any order, with the raw price of its `product` or None.

        Most take all the defaults, so that is tried for all of them first.
        """
        defaults = self._model.defaults
        hoped = [self._hoped(limits, defaults) for limits in variants]
        plain = all(default.condition is None for default in defaults)
        others = [] if plain else list(range(len(variants)))
        for at, price in self._lowest(hoped if plain else [], stop):
            if price is None and hoped[at] != variants[at]:
                others.append(at)
            else:
                yield at, price
        # A few at a time, so that figures keep arriving.
        for start in range(0, len(others), _BATCH):
            settled = {}
            for at in others[start : start + _BATCH]:
                witness = None if plain else self._engine.find(hoped[at], stop)
                if (limits := self._with_defaults(variants[at], witness, stop)) is None:
                    yield at, None
                else:
                    settled[at] = limits
            positions = list(settled)
            yield from ((positions[at], price) for at, price in self._lowest([*settled.values()], stop))

    def feasible(self, limits: Limits, stop: Stop) -> bool:
        return self._engine.feasible(limits, stop)

    def withstands(self, product: Product) -> bool:
        """Whether no conditional default could displace this product."""
        return all(
            fits(product, _limit(default)) or not evaluate(default.condition, product)
            for default in self._model.defaults
            if default.condition
        )

    def _hoped(self, limits: Limits, defaults: Sequence[Default]) -> Limits:
        """The limits with every plain default that is not known to clash."""
        for default in defaults:
            if default.condition is None:
                limits = self._tighter(limits, default) or limits
        return limits

    def _tighter(self, limits: Limits, default: Default) -> Limits | None:
        tighter = together(limits, _limit(default))
        return None if tighter is None or self._is_refuted(tighter, default) else tighter

    def _is_refuted(self, limits: Limits, default: Default | None) -> bool:
        return any(bad.keys() <= limits.keys() and inside(limits, bad) for bad in self._refuted[default])

    def _with_defaults(self, limits: Limits, witness: Product | None, stop: Stop) -> Limits | None:
        """The limits with each default that fits. `witness` is a product that has all the hoped ones."""
        hopeful = witness is not None
        if witness is None and self._is_refuted(limits, None):
            return None
        witness = witness or self._engine.find(limits, stop)
        if witness is None:
            self._refuted[None].appendleft(limits)
            return None
        defaults = self._model.defaults
        for at, default in enumerate(defaults):
            tighter = self._tighter(limits, default)
            if tighter is None:
                continue
            if default.condition and not self.conditions.forced(default.condition, limits, witness, stop):
                continue
            if not fits(witness, _limit(default)):
                # All the rest are tried at once, until that fails, and again once a culprit is found.
                found = self._engine.find(self._hoped(tighter, defaults[at:]), stop) if hopeful else None
                hopeful = found is not None
                found = found or self._engine.find(tighter, stop)
                if found is None:
                    hopeful = True
                    self._refuted[default].appendleft(tighter)
                    continue
                witness = found
            limits = tighter
        return limits

    def _cheapest(self, limits: Limits, stop: Stop) -> Product | None:
        price = self._model.price
        if price is None:
            return self._engine.find(limits, stop)
        if price.absent is None:
            return self._extreme(limits, price.index, False, stop)
        present = price.present(self._engine.problem.domains[price.index])
        sides = [together(limits, {price.index: values}) for values in (IntSet.single(price.absent), present)]
        found = [self._extreme(side, price.index, False, stop) for side in sides if side]
        return min(filter(None, found), key=lambda product: amount(price, product), default=None)

    def _lowest(self, variants: Sequence[Limits], stop: Stop) -> Iterator[tuple[int, int | None]]:
        price = self._model.price
        assert price is not None
        if price.absent is None:
            if self._floor:
                bounds, prices = self._floor
                variants = [(inside(v, bounds) and together(v, {price.index: prices})) or v for v in variants]
            return self._engine.least(variants, price.index, stop)
        products = (self._cheapest(limits, stop) for limits in variants)
        return enumerate(None if product is None else amount(price, product) for product in products)

    def _extreme(self, limits: Limits, index: int, maximise: bool, stop: Stop) -> Product | None:
        best = self._engine.optimise(limits, index, maximise, stop)
        if best and not best.proved:
            stop.check()
            raise NoAnswer(f"the solver cannot prove the best value of {self._model.items[index].key}")
        return best.product if best else None

    def _plainest(self, limits: Limits, product: Product, possible: Sequence[IntSet], stop: Stop) -> Product:
        """Settles every tie: late features are left out first, then early members and numbers near 0 win."""
        limits = dict(limits)
        needed = set()
        for feature in reversed(self._model.features):
            index = feature.index
            if not feature.mandatory and possible[index].only is None:
                if product[index] and feature not in needed and (without := together(limits, {index: FALSE})):
                    product = self._engine.find(without, stop) or product
                limits[index] = IntSet.single(product[index])
            if feature.parent and (feature in needed or (product[index] and not feature.mandatory)):
                needed.add(feature.parent)
        following = computed(self._engine.problem)
        for attribute in self._model.attributes:
            index = attribute.index
            if index in following or product[index] == attribute.absent:
                continue
            values = attribute.present(possible[index] & limits.get(index, possible[index]))
            raw = product[index]
            sides = [(IntSet.between(0, raw - 1 if raw >= 0 else values.high), False)]
            sides += [(IntSet.between(raw + 1, -1), True)]
            for side, maximise in sides:
                side &= values
                if side and (found := self._extreme({**limits, index: side}, index, maximise, stop)):
                    product = found
                    break
            limits[index] = IntSet.single(product[index])
        return product


def _limit(default: Default) -> Limits:
    return {default.item.index: default.values}
