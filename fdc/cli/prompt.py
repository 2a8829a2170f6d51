"""The line session's prompt on a terminal, with history and completion of names, values and files."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document

from fdc.core.errors import InputError
from fdc.core.text import printable
from fdc.model.names import quoted
from fdc.session.display import progress_text
from fdc.session.session import Session

_MOST_OFFERS = 200
_FILE = re.compile(r"\s*(?:save|load|export|quote)\s+(.*)")
_LINE = re.compile(r"\s*(?P<command>(?:(?:set|choose|retract|show|why|m(?:in|ax)imize|not)\s+)*)(?P<rest>.*)")
_VALUE = re.compile(r"(?P<name>.+?)\s*(?:[!=]?=|\bin\s*\{(?:.*,)?)\s*(?P<start>[^,={]*)")


class NameCompleter(Completer):
    def __init__(self, session: Session, commands: Sequence[str]) -> None:
        self._session = session
        self._commands = commands

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        text = document.text_before_cursor
        if file := _FILE.fullmatch(text):
            return PathCompleter(expanduser=True).get_completions(Document(file[1]), complete_event)
        line = _LINE.fullmatch(text)
        if line is None:
            return []
        value = _VALUE.fullmatch(line["rest"])
        start = value["start"] if value else line["rest"]
        offers = self._values(value["name"]) if value else self._names(line["command"])
        wanted = start.casefold().lstrip('"')
        fitting = (offer for offer in offers if f".{wanted}" in "." + offer.casefold().replace('"', ""))
        return [Completion(offer, -len(start), printable(offer)) for offer in islice(fitting, _MOST_OFFERS)]

    def _names(self, command: str) -> list[str]:
        state = self._session.state
        items = [item for item in state.model.keyed if not state.absent(item)]
        if command.startswith("retract"):
            items = sorted(state.decided, key=lambda item: item.index)
        elif "imize" in command:
            items = [item for item in items if item.numeric]
        return [*([] if command else self._commands), *(item.spelling for item in items)]

    def _values(self, name: str) -> list[str]:
        """Only those that can still lead to a product."""
        with suppress(InputError):
            item = self._session.reader.item(name)
            if not item.numeric:
                possible = item.present(self._session.state.possible[item.index])
                return [quoted(item.members[raw]) if item.members else item.show(raw) for raw in possible]
        return []


def typed_lines(session: Session, commands: Sequence[str]) -> Iterator[str]:
    """Ctrl-C clears the line, and Ctrl-D is `quit`."""

    def status() -> str:
        state = session.state
        return f"computing: {progress_text(state)}" if state.running and not state.ready else ""

    prompt: PromptSession[str] = PromptSession(
        "fdc> ",
        completer=NameCompleter(session, commands),
        complete_while_typing=False,
        rprompt=status,
        refresh_interval=0.5,
    )
    while True:
        try:
            yield prompt.prompt()
        except KeyboardInterrupt:
            continue
        except EOFError:
            yield "quit"
