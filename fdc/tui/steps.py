"""The steps that change decisions, and the dialog that explains a refusal and offers its repairs."""

from collections.abc import Callable, Sequence
from functools import partial

from rich.text import Text

from fdc.core.errors import Conflict
from fdc.core.intset import TRUE
from fdc.core.text import listing, plural
from fdc.engines.base import Stop
from fdc.model.decisions import Decision, exactly
from fdc.model.tree import Feature, Item, Rule
from fdc.session.explain import Explanation, row_text
from fdc.session.guiding import replaced
from fdc.session.rows import MOST_ROWS
from fdc.session.suggestion import Unanswered
from fdc.tui.dialogs import CLOSE, Dialog
from fdc.tui.look import BOLD, DECIDED, ERROR, GREY, KEY, Hint, line
from fdc.tui.values import label
from fdc.tui.workspace import Workspace, cause, name_of

_MOST_LISTED = 200


def decide(
    space: Workspace, text: str, retracting: Sequence[Item] = (), then: Callable[[], None] | None = None
) -> None:
    def change(stop: Stop) -> str:
        before = space.session.state.decisions
        space.session.decide(text, retracting=[name_of(item) for item in retracting], timeout=stop)
        return _decided(space, before)

    space.step(f"Deciding {text}", change, partial(_refused, space, False), then)


def switch(space: Workspace, item: Item, on: bool | None) -> None:
    """Set a Boolean, or with None toggle it. That is read when its turn comes, after the steps before it."""

    def change(stop: Stop) -> str:
        state = space.session.state
        selected = item.present(state.possible[item.index]) == TRUE
        if on is None and selected and item in state.decided and isinstance(item, Feature):
            return _retracted(space, [d for d in state.decisions if d.item is item], stop)
        space.session.choose(exactly(item, int(not selected if on is None else on)).text, timeout=stop)
        return _decided(space, state.decisions)

    space.step(f"Deciding {item.key}", change, partial(_refused, space, True))


def retract(space: Workspace, what: Item | Decision) -> None:
    """Take back one decision, or all on an item."""
    item = what.item if isinstance(what, Decision) else what

    def change(stop: Stop) -> str:
        own = [d for d in space.session.state.decisions if what in (d, d.item)]
        return _retracted(space, own, stop) if own else f"There is no decision on {item.key} to retract."

    space.step(f"Retracting {item.key}", change)


def travel(space: Workspace, *, back: bool) -> None:
    session, word = space.session, "undo" if back else "redo"

    def change(_: Stop) -> str:
        before = session.decisions
        if not (session.undo() if back else session.redo()):
            return f"There is nothing to {word}."
        earlier, later = (session.decisions, before) if back else (before, session.decisions)
        made, dropped = _missing(later, earlier), _missing(earlier, later)
        what = listing(made, most=3) or f"retracting {listing(dropped, most=3) or 'nothing'}"
        return f"{'Undid' if back else 'Redid'} {what}"

    space.step(f"Waiting to {word}", change)


def complete(space: Workspace, then: Callable[[], None] | None = None) -> None:
    def change(stop: Stop) -> str:
        before = space.session.decisions
        space.session.complete(timeout=stop)
        made = len(_missing(space.session.decisions, before))
        return f"Completed with {plural(made, 'decision')}" if made else "The product is already finished."

    def failed(error: Exception) -> None:
        space.complain(error)
        if isinstance(error, Unanswered):
            items = [space.model.by_key[key] for key in error.keys]
            space.say(f"{Unanswered([label(item) for item in items])}.")
            space.outline.reveal(items[0])

    space.step("Completing the product", change, failed, then)


def why(space: Workspace, question: str) -> None:
    space.open(Reasons(space, "Why?", question, lambda stop: space.session.why(question, timeout=stop)))


class Reasons(Dialog):
    def __init__(
        self,
        space: Workspace,
        title: str,
        summary: str,
        ask: Callable[[Stop], Explanation],
        also: Sequence[Item] = (),
    ) -> None:
        """Every way out retracts the items in `also` too."""
        self.title, self._space, self._also = title, space, also
        self._found: Explanation | None = None
        self._formulas = False
        self._paragraphs = [line((summary, BOLD)), line(("Looking for the reason…", GREY))]
        self._ways: list[tuple[str, Callable[[], None]]] = []
        self._job = space.jobs.submit("Looking for the reason", ask, self._answered, self._failed)

    def body(self, width: int) -> list[Text]:
        return self._paragraphs

    def count(self) -> int:
        return len(self._ways)

    def row(self, at: int) -> Text:
        return line((str(at + 1), KEY), " ", self._ways[at][0])

    def hints(self) -> list[Hint]:
        formulas = [Hint("f", "formulas")] if self._found and self._found.formulas else []
        if not self._ways:
            return [*formulas, CLOSE]
        numbers = [Hint(f"1-{self.count()}", "apply that one", "1")] if self.count() > 1 else []
        return [
            Hint("Enter", "apply", "enter"),
            *numbers,
            *formulas,
            Hint("Esc", "leave things as they are", "escape"),
        ]

    def press(self, key: str) -> None:
        if len(key) == 1 and key in "123456789":
            self.pick(int(key) - 1)
        elif key == "f" and self._found:
            self._formulas = not self._formulas
            self._paragraphs = _reasons(self._found, self._formulas)
        else:
            super().press(key)

    def accept(self) -> None:
        if self._job not in self._space.jobs.pending:
            self.close()
            if self._ways:
                self._ways[self.at][1]()

    def close(self) -> None:
        self._job.stop.cancel()
        super().close()

    def _failed(self, error: Exception) -> None:
        self._paragraphs[1] = line((f"No reason was found: {cause(error)}.", ERROR))

    def _answered(self, found: Explanation) -> None:
        self._found, self._paragraphs = found, _reasons(found, False)
        if found.wish is None:
            return
        space, wish = self._space, found.wish
        if found.possible:
            self._ways.append((f"Decide {wish}", partial(decide, space, wish, self._also)))
        for keys in found.repairs:
            items = [space.model.by_key[key] for key in keys]
            texts = [d.text for d in space.state.decisions if d.item in items]
            words = f"Retract {listing(texts, most=4)}, and decide {wish}"
            self._ways.append((words, partial(decide, space, wish, [*items, *self._also])))
        if found.nearest is not None:
            near = f"{space.session.reader.decision(wish).item.spelling} = {found.nearest}"
            self._ways.append((f"Take the nearest possible value: {near}", partial(decide, space, near)))


def _reasons(found: Explanation, formulas: bool) -> list[Text]:
    lines = [line((f"{found.summary}.", BOLD))]
    if found.decisions:
        lines += [line("You decided:"), line("  ", ("; ".join(found.decisions), DECIDED))]
    folded = set() if formulas else set(found.formulas)
    if rules := [rule for rule in found.rules if rule not in folded]:
        lines.append(line("The model says:"))
    lines += [text for rule in rules[:_MOST_LISTED] for text in _rule(found, rule)]
    if len(rules) > _MOST_LISTED:
        lines.append(line(f"  and {plural(len(rules) - _MOST_LISTED, 'more rule')}"))
    if folded:
        lines.append(line((f"f shows the {plural(len(folded), 'rule')} behind the figures.", GREY)))
    if not (found.possible or found.decisions):
        lines.append(line("No decision of yours is the cause."))
    if not (found.minimal or found.formulas):
        lines.append(line(("A shorter reason may exist.", GREY)))
    return lines


def _rule(found: Explanation, rule: Rule) -> list[Text]:
    """A table shows only its rows that matter."""
    rows = found.rows.get(rule.index, [])
    name, text = f"{rule.name}: " if rule.name else "", rule.text.partition(" {")[0] if rows else rule.text
    lines = [line("  ", (name, BOLD), text, (f"  ({found.place(rule.span)})", GREY))]
    if rule.description:
        lines.append(line("    ", (" ".join(rule.description.split()), GREY)))
    lines += [line("    ", row_text(row), (f"  ({found.place(row)})", GREY)) for row in rows[:MOST_ROWS]]
    return lines + [line(f"    and {plural(len(rows) - MOST_ROWS, 'more row')}")] * (len(rows) > MOST_ROWS)


def _decided(space: Workspace, before: Sequence[Decision]) -> str:
    after = space.session.state.decisions
    kept = {decision.item for decision in after}
    gone = list(dict.fromkeys(decision.item.key for decision in before if decision.item not in kept))
    return f"Decided {after[-1].text}" + (f", retracting {listing(gone, most=3)}" if gone else "")


def _retracted(space: Workspace, decisions: Sequence[Decision], stop: Stop) -> str:
    session, item = space.session, decisions[0].item
    named = (item, getattr(item, "value", None))
    kept = [d for d in session.state.decisions if d not in decisions]
    if any(d.item in named for d in kept):
        session.replace([d.text for d in kept], timeout=stop)
    else:
        session.retract(name_of(item))
    return f"Retracted {listing([d.text for d in decisions])}"


def _refused(space: Workspace, choosing: bool, error: Exception) -> None:
    if isinstance(error, Conflict) and error.decision:
        session, wish = space.session, error.decision
        reasons = Reasons(
            space,
            "Not possible",
            f"{error}.",
            lambda stop: session.explain(wish, choosing=choosing, timeout=stop),
            replaced(session.state.decisions, session.reader.decision(wish)) if choosing else (),
        )
        space.open(reasons, late=True)
    else:
        space.say(f"Nothing was decided: {cause(error)}.")


def _missing(texts: Sequence[str], others: Sequence[str]) -> list[str]:
    present = set(others)
    return [text for text in texts if text not in present]
