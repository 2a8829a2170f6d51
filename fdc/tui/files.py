"""Saving, loading, exporting and leaving. Neither decisions nor another file are lost without a question."""

import glob
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from rich.text import Text

from fdc.core.errors import InputError
from fdc.core.text import listing, plural
from fdc.engines.base import Stop
from fdc.session.guiding import finished_product
from fdc.session.quote import Quote
from fdc.session.saved import export_product, is_own_configuration, read_configuration
from fdc.tui import steps
from fdc.tui.dialogs import CANCEL, Dialog, Notice, Question
from fdc.tui.field import Field
from fdc.tui.look import BOLD, ERROR, GREY, Hint, line
from fdc.tui.workspace import Workspace, cause


class PathPrompt(Dialog):
    def __init__(self, title: str, path: str, use: Callable[[str], None], note: str, error: str = "") -> None:
        self.title, self._use = title, use
        self.field = Field(path, offered=not error)
        self._usual = line((note, GREY))
        self._note = line((error, ERROR)) if error else self._usual

    def note(self) -> Text:
        return self._note

    def hints(self) -> list[Hint]:
        return [Hint("Enter", self.title.split()[0].lower(), "enter"), Hint("Tab", "complete", "tab"), CANCEL]

    def edited(self) -> None:
        self._note = self._usual

    def press(self, key: str) -> None:
        if key != "tab":
            super().press(key)
            return
        found = sorted(
            path + os.sep * os.path.isdir(path) for path in glob.glob(glob.escape(self._path) + "*")
        )
        self.field = Field(os.path.commonprefix(found) or self._path)  # noqa: RUF071
        self._note = line(
            (listing([Path(path).name for path in found], "or", 12) or "No such file yet.", GREY)
        )

    def accept(self) -> None:
        if self._path:
            self.close()
            self._use(self._path)

    @property
    def _path(self) -> str:
        return os.path.expanduser(self.field.text.strip().replace("\0", "")) if self.field else ""


def start_from(space: Workspace, path: str) -> None:
    """Note what the file holds that the session was loaded from. Another tool's file is never saved over."""
    space.path = path if is_own_configuration(path) else None
    with suppress(InputError):
        space.saved = [_spelled(space, text) for text in read_configuration(path, space.model)]
    standing = set(space.session.decisions)
    space.warnings += [f"'{text}' of {path} was not kept" for text in space.saved if text not in standing]


def save(space: Workspace, then: Callable[[], None] | None = None, path: str = "", error: str = "") -> None:
    def write(path: str) -> None:
        def work(_: Stop) -> list[str]:
            space.session.save(path)
            return space.session.decisions

        def done(decisions: list[str]) -> None:
            space.path, space.saved = path, decisions
            space.say(f"Saved {plural(len(decisions), 'decision')} to {path}.")
            if then:
                then()

        space.jobs.submit("Saving", work, done, lambda error: save(space, then, path, cause(error)))

    def chosen(path: str) -> None:
        if _same(path, space.path):
            write(path)
        else:
            _unless_taken(space, path, write)

    note = "Your decisions are saved, and not their consequences."
    path = path or space.path or _named(space, "config.json")
    space.open(PathPrompt("Save the configuration", path, chosen, note, error), late=bool(error))


def load(space: Workspace) -> None:
    def ask(path: str, error: str = "") -> None:
        note = "A configuration of fdc, FeatureIDE or flamapy. Its decisions replace yours."
        space.open(PathPrompt("Open a configuration", path, read, note, error), late=bool(error))

    def read(path: str) -> None:
        dropped: list[tuple[str, str]] = []

        def change(stop: Stop) -> str:
            loaded = space.session.load(path, timeout=stop)
            dropped.extend(loaded.dropped)
            space.path, space.saved = path if is_own_configuration(path) else None, loaded.kept
            return f"Loaded {plural(len(loaded.kept), 'decision')} from {path}"

        def report() -> None:
            if dropped:
                reasons = [line((text, BOLD), f": {reason}") for text, reason in dropped]
                space.open(Notice("Left out, as they no longer fit the model", reasons), late=True)

        space.step("Loading", change, lambda error: ask(path, cause(error)), report)

    _unless_unsaved(space, "Open", lambda: ask(space.path or _named(space, "config.json")))


def export(space: Workspace) -> None:
    def ask(path: str, error: str = "") -> None:
        note = "Every value of the product, as .json, .csv or FeatureIDE's .xml."
        space.open(PathPrompt("Export the product", path, chosen, note, error), late=bool(error))

    def chosen(path: str) -> None:
        if _same(path, space.path):
            ask(path, "that is your saved configuration; choose another name")
        else:
            _unless_taken(space, path, write)

    def write(path: str) -> None:
        def work(stop: Stop) -> None:
            product = finished_product(space.session, stop)
            if product is None:
                raise InputError("the product is not finished; decide the rest, or press c to complete it")
            export_product(path, space.model.json(product), space.model)

        def done(_: None) -> None:
            space.say(f"Exported the product to {path}.")

        space.jobs.submit("Exporting", work, done, lambda error: ask(path, cause(error)))

    begin = partial(ask, _named(space, "product.json"))
    if space.jobs.pending or not any(known and known.only is None for known in space.state.known):
        begin()
    else:
        question = "The product is not finished. Complete it first, as c does?"
        space.open(
            Question("Export", question, {Hint("y", "complete"): lambda: steps.complete(space, begin)})
        )


def write_quote(space: Workspace, quote: Quote) -> None:
    def ask(path: str, error: str = "") -> None:
        note = "As .pdf, .html, .csv or .json."
        space.open(
            PathPrompt("Write the quote", path, lambda p: _unless_taken(space, p, write), note, error),
            late=bool(error),
        )

    def write(path: str) -> None:
        def work(_: Stop) -> None:
            from fdc.quote import writing

            writing.write_quote(path, quote, [*space.model.files, space.path])

        def done(_: None) -> None:
            space.say(f"Wrote the quote to {path}.")

        space.jobs.submit("Writing the quote", work, done, lambda error: ask(path, cause(error)))

    ask(_named(space, "quote.pdf"))


def leave(space: Workspace) -> None:
    _unless_unsaved(space, "Quit", lambda: space.leave(None))


def _unless_unsaved(space: Workspace, title: str, go_on: Callable[[], None]) -> None:
    if space.unsaved:
        answers: dict[Hint, Callable[[], None]] = {
            Hint("y", "save"): lambda: save(space, go_on),
            Hint("n", f"{title.lower()} without saving"): go_on,
        }
        space.open(Question(title, "Your decisions are not saved. Save them first?", answers))
    else:
        go_on()


def _unless_taken(space: Workspace, path: str, write: Callable[[str], None]) -> None:
    if os.path.isfile(path):
        answers = {Hint("y", "replace"): lambda: write(path), Hint("n", "keep it"): lambda: None}
        space.open(Question("Replace the file?", f"{path} exists already.", answers))
    else:
        write(path)


def _same(path: str, other: str | None) -> bool:
    return other is not None and os.path.realpath(path) == os.path.realpath(other)


def _named(space: Workspace, ending: str) -> str:
    return f"{Path(space.model.root.span.source.name).stem}.{ending}"


def _spelled(space: Workspace, text: str) -> str:
    try:
        return space.session.reader.decision(text).text
    except InputError:
        return text
