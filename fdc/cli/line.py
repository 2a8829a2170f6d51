"""The line session: one decision or command in, one answer out."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from fdc.cli import replies
from fdc.cli.asking import VOID, voice_doubts
from fdc.cli.options import Exit, print_json, warn, working
from fdc.cli.replies import COMMANDS
from fdc.core.errors import Conflict, FdcError, InputError, ModelError, NoAnswer
from fdc.core.limits import MAX_RUNS
from fdc.core.text import listing, nearest, plural, printable
from fdc.engines.base import Stop
from fdc.session import display
from fdc.session.explain import Explanation
from fdc.session.guiding import finished_product, replaced, totals
from fdc.session.saved import Values, export_product, is_own_configuration
from fdc.session.session import Session, Until
from fdc.session.state import State

_USAGES = {usage.split()[0]: usage for usage in COMMANDS}
_ALIASES = {"exit": "quit", "?": "help", "minimise": "minimize", "maximise": "maximize"}
_YIELDING = ("choose", "suggest", "quote")
"""A feature of such a name is decided by its bare name, as scripts expect."""


_MOST_PRICED = 40
_PATIENCE_SECONDS = 3
"""How long a person waits for the last values before getting the prompt back."""
_GRACE_SECONDS = 0.2
"""How long a ready state may take to become complete, before it is shown as it is."""
_PIPE_GRACE_SECONDS = 1
_PIPE_SECONDS = 30


class Answer(NamedTuple):
    """One answer, written both ways only on demand."""

    text: Callable[[], str]
    json: Callable[[], dict[str, Any]]


class LineSession:
    def __init__(
        self,
        session: Session,
        timeout: float | None,
        as_json: bool,
        interactive: bool,
        until: Until = "ready",
    ) -> None:
        self._session = session
        self._until = until
        self._timeout = timeout
        self._patience = _PATIENCE_SECONDS if timeout is None and interactive else timeout
        self._as_json = as_json
        self._interactive = interactive
        self._explanation: Explanation | None = None
        self._best: Values | None = None
        self._saved = session.decisions
        self._leaving = self._warned = self._choosing = False

    def run(self) -> Exit:
        for price in totals(self._session.model)[:1]:
            self._session.focus(price.spelling)
        state = self._wait()
        self._print(Answer(lambda: replies.greeting(state, self._footer), state.as_dict))
        if state.status == "void":
            raise Conflict(VOID)
        if state.status == "unknown" and state.error:
            raise NoAnswer(state.error)
        for line in self._lines():
            try:
                self._answer(line.strip().removeprefix("\ufeff"))
            except KeyboardInterrupt:
                if not self._interactive:
                    raise
                print("Interrupted.")
            if self._leaving:
                break
        return Exit.DONE

    def _lines(self) -> Iterator[str]:
        if not self._interactive:
            return iter(sys.stdin)
        from fdc.cli.prompt import typed_lines

        return typed_lines(self._session, list(_USAGES))

    def _print(self, answer: Answer) -> None:
        if self._as_json:
            print_json(answer.json())
        elif text := answer.text():
            print(text, flush=True)

    def _answer(self, line: str) -> None:
        try:
            self._print(self._dispatch(line))
        except FdcError as error:
            if self._as_json:
                status = "unknown" if isinstance(error, NoAnswer) else "error"
                print_json(self._session.state.as_dict() | {"status": status, "error": str(error)})
            elif isinstance(error, ModelError):
                print(error, file=sys.stderr)
            else:
                warn(str(error), "error")

    def _dispatch(self, line: str) -> Answer:
        if not line or (line.startswith(("#", "//")) and line not in self._session.model.by_key):
            return self._said("")
        word, *rest = line.split(None, 1)
        argument = "".join(rest)
        command = _ALIASES.get(word, word)
        if command != "quit":
            self._warned = False
        named = command in _YIELDING and any(item.name == word for item in self._session.model.items)
        if named or command not in _USAGES:
            try:
                return self._set(line)
            except InputError as error:
                close = (
                    nearest(word, _USAGES)
                    if "did you mean" not in str(error) and "unknown name" in str(error)
                    else []
                )
                raise (
                    InputError(f"{error}; did you mean the command '{close[0]}'?") if close else error
                ) from None
        parameter = _USAGES[command].partition(" ")[2]
        if (argument and not parameter) or (parameter and not argument and not parameter.startswith("[")):
            raise InputError(f"write '{_USAGES[command]}', or 'set {line}' if you mean a decision")
        handler: Callable[..., Answer] = getattr(self, f"_{command}")
        return handler(argument) if parameter else handler()

    def _wait(self) -> State:
        stop = Stop(self._patience)
        with working(lambda: display.progress_text(self._session.state)):
            state = self._session.domains(stop, self._until)
            if state.running:
                # The computed numbers of most models follow at once.
                grace = _GRACE_SECONDS if self._interactive else _PIPE_GRACE_SECONDS
                state = self._session.domains(Stop(grace, stop))
            # A script counts on complete states, wherever the values are few enough to list.
            patience = Stop(0 if self._interactive else _PIPE_SECONDS, stop)
            while state.running and not patience.stopped and not _too_wide(state):
                state = self._session.domains(Stop(_PIPE_GRACE_SECONDS, patience))
            return state

    def _footer(self, state: State) -> list[str]:
        """The price that the product has now, and how far the state can be trusted."""
        price = ""
        if state.model.price or state.model.notes:
            try:
                with working(lambda: "pricing"):
                    price = display.price_text(self._session.suggest(timeout=self._patience))
            except NoAnswer as error:
                price = f"No price yet: {printable(str(error))}; 'suggest' tries again."
        return [*filter(None, [price]), *replies.progress(state)]

    def _said(self, text: str, **extra: Any) -> Answer:
        return Answer(lambda: text, lambda: self._session.state.as_dict() | extra)

    def _step(self, change: Callable[[], str], **extra: Any) -> Answer:
        """Make a change, and say what followed from it."""
        before = self._session.state
        with working(lambda: "solving"):
            heading = change()
        self._explanation = self._best = None
        after = self._wait()

        def text() -> str:
            return "\n".join([printable(heading), *replies.changes(before, after), *self._footer(after)])

        return Answer(text, lambda: after.as_dict() | extra)

    def _choose(self, decision: str) -> Answer:
        return self._set(decision, choosing=True)

    def _set(self, decision: str, choosing: bool = False) -> Answer:
        voice_doubts(self._session, [decision])

        def decide() -> str:
            (self._session.choose if choosing else self._session.decide)(decision, timeout=self._timeout)
            return f"Decided: {self._session.decisions[-1]}"

        try:
            return self._step(decide)
        except Conflict as error:
            conflict = error
        self._explanation = None
        with suppress(NoAnswer), working(lambda: "looking for the reason"):
            self._explanation = self._session.explain(decision, choosing=choosing, timeout=self._timeout)
        explanation = self._explanation
        if explanation is None:
            return Answer(
                lambda: f"Refused: {printable(str(conflict))}.", lambda: self._wait().refusing(conflict)
            )
        self._choosing = choosing
        if not explanation.needs:
            explanation.summary = str(conflict)
        return Answer(
            lambda: f"Refused: {replies.with_repair_hint(explanation)}",
            lambda: self._wait().refusing(conflict) | {"explanation": explanation.as_dict()},
        )

    def _retract(self, name: str) -> Answer:
        def retract() -> str:
            self._session.retract(name)
            return f"Retracted: {self._session.reader.item(name).key}"

        return self._step(retract)

    def _undo(self) -> Answer:
        return self._step(lambda: "Undone." if self._session.undo() else "There is nothing to undo.")

    def _redo(self) -> Answer:
        return self._step(lambda: "Redone." if self._session.redo() else "There is nothing to redo.")

    def _show(self, name: str) -> Answer:
        item = self._session.reader.item(name) if name else None
        state = self._wait()
        if item is None:
            return Answer(
                lambda: "\n".join([display.domains_text(state), display.LEGEND, *self._footer(state)]),
                state.as_dict,
            )
        return Answer(lambda: replies.item_text(state, item), state.as_dict)

    def _decisions(self) -> Answer:
        decisions = self._session.decisions
        return Answer(
            lambda: "\n".join(map(printable, decisions)) or "No decisions yet.",
            lambda: {"status": "ok", "decisions": decisions},
        )

    def _why(self, question: str) -> Answer:
        with working(lambda: "looking for the reason"):
            self._explanation = explanation = self._session.why(question, timeout=self._timeout)
        self._choosing = False
        return Answer(lambda: replies.with_repair_hint(explanation), explanation.as_dict)

    def _repair(self, number: str) -> Answer:
        explanation = self._explanation
        if not (explanation and explanation.repairs and explanation.wish):
            raise InputError("there is nothing to repair; ask 'why DECISION' first")
        choices = {str(at): keys for at, keys in enumerate(explanation.repairs, 1)}
        keys, wish = choices.get(number or "1"), explanation.wish
        if keys is None:
            raise InputError(f"choose repair {listing(list(choices), 'or')}")

        if self._choosing:
            rivals = replaced(self._session.state.decisions, self._session.reader.decision(wish))
            keys = [*keys, *(item.key for item in rivals)]

        def repair() -> str:
            self._session.decide(wish, retracting=keys, timeout=self._timeout)
            return f"Retracted {listing(keys)}, and decided: {wish}"

        return self._step(repair)

    def _suggest(self) -> Answer:
        """People get figures for the first members of a long catalogue only, since all would take minutes."""
        state, stop = self._session.state, Stop(self._timeout)
        long = {
            item: set(islice(values, _MOST_PRICED))
            for item, values in zip(state.model.items, state.possible, strict=True)
            if len(item.members) > _MOST_PRICED and state.model.price and not self._as_json
        }
        with working(lambda: "pricing"):
            found = self._session.suggest(
                changes=True, among=lambda item, raw: item not in long or raw in long[item], timeout=stop
            )
        if long:
            warn(
                f"only the first {_MOST_PRICED} members of {listing([item.key for item in long])} are priced"
            )
        if not found.changes_complete:
            warn("some choices have no figure: there was no answer in time")
        return Answer(lambda: display.suggestion_text(self._session.model, found), found.as_dict)

    def _quote(self, path: str) -> Answer:
        with working(lambda: "pricing"):
            quote = self._session.quote(timeout=self._timeout)
            if not path:
                return Answer(lambda: display.quote_text(quote), quote.as_dict)
            from fdc.quote.writing import write_quote

            if is_own_configuration(_path(path)):
                raise InputError(f"{path} is a saved configuration; choose another name")
            write_quote(_path(path), quote, self._session.model.files)
        return Answer(
            lambda: f"Wrote the quote to {printable(path)}.", lambda: quote.as_dict() | {"written": path}
        )

    def _complete(self) -> Answer:
        with working(lambda: "solving"):
            return self._finished(self._session.complete(timeout=self._timeout))

    def _accept(self) -> Answer:
        if self._best is None:
            raise InputError("there is no product to accept; use 'minimize NAME' or 'maximize NAME' first")
        self._session.adopt(self._best, timeout=self._timeout)
        return self._finished(self._best)

    def _finished(self, product: Values) -> Answer:
        self._explanation = self._best = None
        text = display.product_text(self._session.model, product)
        return Answer(
            lambda: f"{text}\nThe product is finished. 'export FILE' writes it; 'undo' opens it again.",
            lambda: self._wait().as_dict() | {"products": [product]},
        )

    def _minimize(self, name: str, maximise: bool = False) -> Answer:
        with working(lambda: "solving"):
            found = (self._session.maximize if maximise else self._session.minimize)(
                name, timeout=self._timeout
            )
        if not found.products:
            raise NoAnswer(found.error)
        self._best = best = found.products[0]
        verdict = (
            "This is the best product"
            if found.optimal
            else "This is the best product so far, not proved the best"
        )
        return Answer(
            lambda: f"{display.product_text(self._session.model, best)}\n{verdict}. 'accept' makes it yours.",
            found.as_dict,
        )

    def _maximize(self, name: str) -> Answer:
        return self._minimize(name, maximise=True)

    def _save(self, path: str) -> Answer:
        self._session.save(_path(path))
        self._saved = self._session.decisions
        return self._said(f"Saved {plural(len(self._saved), 'decision')} to {printable(path)}.", saved=path)

    def _load(self, path: str) -> Answer:
        report: dict[str, Any] = {}

        def load() -> str:
            loaded = self._session.load(_path(path), timeout=self._timeout)
            self._saved = loaded.kept
            report.update(loaded.as_dict())
            for text, reason in loaded.dropped:
                warn(f"dropped '{text}': {reason}")
            return f"Loaded {plural(len(loaded.kept), 'decision')} from {path}."

        answer = self._step(load)
        return Answer(answer.text, lambda: answer.json() | report)

    def _export(self, path: str) -> Answer:
        product = finished_product(self._session, Stop(self._timeout))
        if product is None:
            raise InputError("the product is not finished; decide the rest, or use 'complete'")
        export_product(_path(path), self._session.model.json(product), self._session.model)
        return self._said(f"Exported the product to {printable(path)}.", exported=path)

    def _help(self) -> Answer:
        return Answer(replies.help_text, lambda: {"status": "ok", "commands": COMMANDS})

    def _quit(self) -> Answer:
        unsaved = self._interactive and self._session.decisions and self._session.decisions != self._saved
        self._leaving, self._warned = self._warned or not unsaved, True
        return self._said(
            ""
            if self._leaving
            else "Your decisions are not saved. 'save FILE' keeps them; quit again to leave."
        )


def _path(text: str) -> str:
    return os.path.expanduser(text[1:-1] if len(text) > 2 and text[0] == text[-1] in "\"'" else text)


def _too_wide(state: State) -> bool:
    return any(state.open(item).size > MAX_RUNS for item in state.unsettled)
