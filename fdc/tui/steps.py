"""The steps that change decisions, and the dialog that explains a refusal and offers its repairs."""

from collections.abc import Callable, Sequence
from functools import partial

from rich.text import Text

from fdc.core.errors import Conflict
from fdc.core.intset import TRUE
from fdc.core.text import listing, plural
from fdc.engines.base import Stop
from fdc.model.decisions import Decision, exactly
from fdc.model.tree import Feature, Item
from fdc.session.explain import Explanation
from fdc.session.state import State
from fdc.tui.dialogs import CLOSE, Dialog
from fdc.tui.look import BOLD, DECIDED, ERROR, GREY, KEY, Hint, line
from fdc.tui.workspace import Workspace, cause, name_of

_MOST_LISTED = 200


def decide(space: Workspace, text: str, retracting: Sequence[Item] = ()) -> None:
    space.step(
        f"Deciding {text}", lambda stop: _decided(space, text, retracting, stop), partial(_refused, space)
    )


def switch(space: Workspace, item: Item, on: bool | None) -> None:
    """Set a Boolean, or with None toggle it. That is read when its turn comes, after the steps before it."""

    def change(stop: Stop) -> str:
        state = space.session.state
        selected = state.possible[item.index] == TRUE
        if on is None and selected and item in state.decided and isinstance(item, Feature):
            return _retracted(space, [d for d in state.decisions if d.item is item], stop)
        value = not selected if on is None else on
        return _decided(space, exactly(item, value).text, rivals(state, item) if value else (), stop)

    space.step(f"Deciding {item.key}", change, partial(_refused, space))


def rivals(state: State, item: Item) -> list[Item]:
    """The member that the user chose instead, in a group that works like radio buttons."""
    group = item.group if isinstance(item, Feature) else None
    members = group.members if group and group.high == 1 else []
    return [m for m in members if m is not item and m in state.decided and state.possible[m.index] == TRUE]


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

    space.step("Completing the product", change, then=then)


def why(space: Workspace, question: str) -> None:
    space.open(Reasons(space, "Why?", question, lambda stop: space.session.why(question, timeout=stop)))


class Reasons(Dialog):
    def __init__(
        self, space: Workspace, title: str, summary: str, ask: Callable[[Stop], Explanation]
    ) -> None:
        self.title, self._space = title, space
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
        if not self._ways:
            return [CLOSE]
        numbers = [Hint(f"1-{self.count()}", "apply that one", "1")] if self.count() > 1 else []
        return [Hint("Enter", "apply", "enter"), *numbers, Hint("Esc", "leave things as they are", "escape")]

    def press(self, key: str) -> None:
        if len(key) == 1 and key in "123456789":
            self.pick(int(key) - 1)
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
        self._paragraphs = _reasons(found)
        if found.wish is None:
            return
        space, wish = self._space, found.wish
        if found.possible:
            self._ways.append((f"Decide {wish}", partial(decide, space, wish)))
        for keys in found.repairs:
            items = [space.model.by_key[key] for key in keys]
            texts = [d.text for d in space.state.decisions if d.item in items]
            words = f"Retract {listing(texts, most=4)}, and decide {wish}"
            self._ways.append((words, partial(decide, space, wish, items)))
        if found.nearest is not None:
            near = f"{space.session.reader.decision(wish).item.spelling} = {found.nearest}"
            self._ways.append((f"Take the nearest possible value: {near}", partial(decide, space, near)))


def _reasons(found: Explanation) -> list[Text]:
    lines = [line((f"{found.summary}.", BOLD))]
    if found.decisions:
        lines += [line("You decided:"), line("  ", ("; ".join(found.decisions), DECIDED))]
    if found.rules:
        lines.append(line("The model says:"))
    for rule in found.rules[:_MOST_LISTED]:
        name = f"{rule.name}: " if rule.name else ""
        lines.append(line("  ", (name, BOLD), rule.text, (f"  (line {rule.span.line})", GREY)))
        if rule.description:
            lines.append(line("    ", (" ".join(rule.description.split()), GREY)))
    if len(found.rules) > _MOST_LISTED:
        lines.append(line(f"  and {plural(len(found.rules) - _MOST_LISTED, 'more rule')}"))
    if not (found.possible or found.decisions):
        lines.append(line("No decision of yours is the cause."))
    if not found.minimal:
        lines.append(line(("A shorter reason may exist.", GREY)))
    return lines


def _decided(space: Workspace, text: str, retracting: Sequence[Item], stop: Stop) -> str:
    session = space.session
    session.decide(text, retracting=[name_of(item) for item in retracting], timeout=stop)
    instead = f", retracting {listing([item.key for item in retracting], most=3)}" if retracting else ""
    return f"Decided {session.decisions[-1]}{instead}"


def _retracted(space: Workspace, decisions: Sequence[Decision], stop: Stop) -> str:
    session, item = space.session, decisions[0].item
    named = (item, getattr(item, "value", None))
    kept = [d for d in session.state.decisions if d not in decisions]
    if any(d.item in named for d in kept):
        session.replace([d.text for d in kept], timeout=stop)
    else:
        session.retract(name_of(item))
    return f"Retracted {listing([d.text for d in decisions])}"


def _refused(space: Workspace, error: Exception) -> None:
    if isinstance(error, Conflict) and error.decision:
        wish = error.decision
        reasons = Reasons(
            space, "Not possible", f"{error}.", lambda stop: space.session.explain(wish, timeout=stop)
        )
        space.open(reasons, late=True)
    else:
        space.say(f"Nothing was decided: {cause(error)}.")


def _missing(texts: Sequence[str], others: Sequence[str]) -> list[str]:
    present = set(others)
    return [text for text in texts if text not in present]
