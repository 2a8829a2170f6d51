"""Minimising and maximising. The best product is shown first, and changes nothing until it is adopted."""

from rich.text import Text

from fdc.core.errors import NoAnswer
from fdc.engines.base import Stop
from fdc.model.tree import Feature, Item
from fdc.session.display import currency_in_product, data_words, with_unit
from fdc.session.entries import raw_of
from fdc.session.guiding import depth_of
from fdc.session.saved import Values
from fdc.session.solutions import Solutions
from fdc.tui import values
from fdc.tui.dialogs import CANCEL, CLOSE, Dialog
from fdc.tui.look import BOLD, ERROR, GREY, NOTICE, Hint, line
from fdc.tui.workspace import Workspace, cause, name_of

_DEEPEST = 15


def optimise(space: Workspace, *, maximise: bool) -> None:
    """Take the number under the cursor or the only one there is, or else ask which."""
    numbers = [item for item in dict.fromkeys([*space.totals, *space.model.attributes]) if item.numeric]
    numbers = [item for item in numbers if not space.state.absent(item)]
    if space.item in numbers:
        numbers = [space.item]
    if not numbers:
        space.say("This model has no number to minimise or maximise.")
    elif len(numbers) == 1:
        space.open(Optimum(space, numbers[0], maximise))
    else:
        space.open(_Which(space, numbers, maximise))


class Optimum(Dialog):
    def __init__(self, space: Workspace, item: Item, maximise: bool) -> None:
        self.title = f"{'Maximise' if maximise else 'Minimise'} {item.key}"
        self._space, self._item, self._maximise = space, item, maximise
        self._verdict = line(("Searching…", GREY))
        self._product: Values = {}
        self._shown: list[Item] = []
        solve = space.session.maximize if maximise else space.session.minimize
        self._job = space.jobs.submit(
            self.title, lambda stop: solve(name_of(item), timeout=stop), self._answered, self._failed
        )

    def body(self, width: int) -> list[Text]:
        return [self._verdict]

    def count(self) -> int:
        return len(self._shown)

    def row(self, at: int) -> Text:
        item = self._shown[at]
        indent = "  " * min(depth_of(item), _DEEPEST)
        if not isinstance(item, Feature):
            return line(f"{indent}  {values.label(item)} = {self._value(item)}")
        totals = self._space.data_totals
        shares = [text for name, text in data_words(self._space.state, item, totals) if name in totals]
        return line(f"{indent}✓ {values.label(item)}  ", (", ".join(shares), GREY))

    def hints(self) -> list[Hint]:
        if self._job in self._space.jobs.pending:
            return [Hint("Space", "stop, and show the best so far", " "), CANCEL]
        return [Hint("Enter", "make this your product", "enter"), CANCEL] if self._product else [CLOSE]

    def pick(self, at: int) -> None:
        self.at = at

    def press(self, key: str) -> None:
        if key == " ":
            self._job.stop.cancel()
        else:
            super().press(key)

    def accept(self) -> None:
        if self._job in self._space.jobs.pending:
            return
        self.close()
        if self._product:
            self._space.step("Adopting the product", self._adopt)

    def close(self) -> None:
        self._job.stop.cancel()
        super().close()

    def _adopt(self, stop: Stop) -> str:
        self._space.session.adopt(self._product, timeout=stop)
        return f"Adopted the product with {self._item.key} = {self._value(self._item)}"

    def _value(self, item: Item) -> str:
        raw = raw_of(item, self._product[item.key])
        if raw is None or raw == item.absent:
            return "absent"
        return with_unit(item, values.member(item, raw), currency_in_product(item, self._product))

    def _answered(self, found: Solutions) -> None:
        if not found.products:
            self._failed(NoAnswer(found.error or "the model has none"))
            return
        product = self._product = found.products[0]
        self._shown = [
            item
            for item in self._space.model.keyed
            if (owner := item if isinstance(item, Feature) else item.parent) and product.get(owner.key, True)
        ]
        value = f"{self._item.key} = {self._value(self._item)}"
        best = "greatest" if self._maximise else "least"
        proof = f" is the {best} that your decisions allow."
        doubt = (f" is the {best} found so far; a better one may exist.", NOTICE)
        self._verdict = line((value, BOLD), proof if found.optimal else doubt)

    def _failed(self, error: Exception) -> None:
        self._verdict = line((f"No product was found: {cause(error)}.", ERROR))


class _Which(Dialog):
    def __init__(self, space: Workspace, numbers: list[Item], maximise: bool) -> None:
        self.title = f"{'Maximise' if maximise else 'Minimise'} which number?"
        self._space, self._numbers, self._maximise = space, numbers, maximise

    def count(self) -> int:
        return len(self._numbers)

    def row(self, at: int) -> Text:
        return line(values.path(self._numbers[at]), "  ", values.bounds(self._space.state, self._numbers[at]))

    def hints(self) -> list[Hint]:
        return [Hint("Enter", "choose", "enter"), CANCEL]

    def accept(self) -> None:
        self.close()
        self._space.open(Optimum(self._space, self._numbers[self.at], self._maximise))
