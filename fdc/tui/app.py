"""The application: it lays the screen out, and hands each key to the open dialog or to the tree.

However it ends, the terminal is restored and no question of its own is left running. The caller closes the
session.
"""

import asyncio
import gc
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal

from fdc.core.errors import Conflict
from fdc.core.text import plural
from fdc.session.session import Session
from fdc.tui import files, keys, panels
from fdc.tui.dialogs import Dialog
from fdc.tui.look import hint_line, line
from fdc.tui.widgets import Lines, TreeView
from fdc.tui.workspace import Workspace

_WIDE = 110
_TALL = 32
_SIDE_WIDTH = 60
_DIALOG_WIDTH = 96
_TICK_SECONDS = 0.2
_SWITCH_SECONDS = 0.0005


class Configurator(App[None], inherit_bindings=False):
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    CSS = """
    Screen { layers: base dialog; overflow: hidden; }
    Lines { height: 0; }
    Horizontal { height: 1fr; }
    #tree {
        width: 1fr; overflow: hidden scroll; scrollbar-size-vertical: 1;
        scrollbar-color: ansi_bright_black; scrollbar-background: ansi_default;
    }
    #dialog { layer: dialog; position: absolute; display: none; }
    """

    def __init__(self, session: Session, *, path: str | None = None, timeout: float | None = None) -> None:
        super().__init__(ansi_color=True)
        self.theme = "ansi-dark"
        self.title = "fdc"
        self.ending: BaseException | None = None
        """What `run` raises once the terminal is restored."""
        space = self.space = Workspace(session, timeout, self.redraw, self.leave)
        if path:
            files.start_from(space, path)
        if space.warnings:
            space.say(f"{plural(len(space.warnings), 'warning')}, which ! shows: {space.warnings[0]}")
        self._tree = TreeView(space, self.press)
        self._top, self._side, self._bottom, self._dialog = map(Lines, ("top", "side", "bottom", "dialog"))
        self._side_shows: object = None
        self._stale = False
        self._last_chance: Dialog | None = None

    def compose(self) -> ComposeResult:
        yield self._top
        yield Horizontal(self._tree, self._side)
        yield self._bottom
        yield self._dialog

    def on_mount(self) -> None:
        self.space.follow()
        self.set_interval(_TICK_SECONDS, self._tick)
        self.app_resume_signal.subscribe(self, lambda _: self.refresh())

    def on_unmount(self) -> None:
        self.space.close()

    def on_resize(self) -> None:
        self.redraw()

    async def on_event(self, event: events.Event) -> None:
        # Keys are taken here, and not by a focused widget, so that each is dealt with before the next.
        if isinstance(event, events.Key):
            self.press(event.character if event.is_printable else event.key)
        elif isinstance(event, events.Paste):
            if dialog := self.space.dialog:
                dialog.paste(event.text)
            self.redraw()
        elif isinstance(event, events.MouseScrollDown | events.MouseScrollUp) and self.space.dialog:
            self.space.dialog.scroll(1 if isinstance(event, events.MouseScrollDown) else -1)
            self.redraw()
        else:
            await super().on_event(event)

    def on_click(self, event: events.Click) -> None:
        space, target = self.space, event.style.meta
        if space.dialog and not self._dialog.region.contains_point(event.screen_offset):
            return
        if "key" in target:
            self.press(target["key"])
        elif "row" in target and space.dialog:
            space.dialog.pick(target["row"])
            self.press(None)
        elif "item" in target:
            item = space.model.items[target["item"]]
            space.outline.reveal(item)
            self.press("enter" if item.numeric else None)

    def press(self, key: str | None) -> None:
        """Take a character or the name of a key. None is for a click that has only moved the cursor."""
        space = self.space
        space.message = None
        if key == "ctrl+c":
            self._interrupt()
        elif key == "ctrl+z":
            self.action_suspend_process()
        elif key == "ctrl+l":
            self.refresh()
        elif key and space.dialog:
            space.dialog.press(key)
        elif key:
            keys.press(space, key)
        space.focus()
        self.redraw()

    def leave(self, ending: BaseException | None = None) -> None:
        self.ending = self.ending or ending
        self.space.jobs.cancel()
        self.exit()

    def redraw(self) -> None:
        """Draw once the keys that are waiting have been taken."""
        if not self._stale:
            self._stale = True
            self.call_later(self._draw)

    def _draw(self) -> None:
        self._stale = False
        space, (width, height) = self.space, self.size
        if space.state.status == "void":
            self.leave(Conflict("the model has no product; 'fdc check' shows the rules that clash"))
            return
        dialog = space.dialog
        top = panels.top(space, width)
        bottom = panels.bottom(space, self.console, width, 4 if height >= _TALL else 2)
        bottom.append(line() if dialog else line(" ", hint_line(keys.hints(space), width - 2)))
        self._top.show(top)
        self._bottom.show(bottom)
        self._side.display = width >= _WIDE
        shape = (min(width // 3, _SIDE_WIDTH), max(height - len(top) - len(bottom), 1))
        if self._side.display and self._side_shows != (space.state, shape):
            self._side_shows = (space.state, shape)
            self._side.styles.width = shape[0]
            self._side.show(panels.side(space, *shape))
        self._dialog.display = dialog is not None
        if dialog:
            # It leaves the totals in view, and the last step and the status.
            dialog_width = min(width, _DIALOG_WIDTH)
            self._dialog.styles.width = dialog_width
            self._dialog.styles.offset = ((width - dialog_width) // 2, len(top))
            self._dialog.show(dialog.draw(self.console, dialog_width, height - len(top) - 3))
        self._tree.show()
        if not space.jobs.pending:
            space.pricing.resume()

    def _tick(self) -> None:
        if self.space.jobs.pending or self.space.state.running or self.space.pricing.running:
            self.redraw()

    def _interrupt(self) -> None:
        """Ctrl-C leaves at once, unless decisions would be lost; then it asks, and a second one leaves."""
        space = self.space
        if not space.unsaved or (space.dialog and space.dialog is self._last_chance):
            self.leave(KeyboardInterrupt())
            return
        space.jobs.cancel()
        while dialog := space.dialog:
            dialog.close()
        files.leave(space)
        self._last_chance = space.dialog

    def _handle_exception(self, error: Exception) -> None:
        # Textual would print a traceback; the command has its own way to report a failure.
        self.leave(error)


def run(session: Session, *, path: str | None = None, timeout: float | None = None) -> None:
    """Show the session until the user leaves. `path` is its saved file; `timeout` is per question."""
    app = Configurator(session, path=path, timeout=timeout)
    endings = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handlers = {number: signal.getsignal(number) for number in endings}

    async def main() -> None:
        for number in endings:
            with suppress(NotImplementedError):
                asyncio.get_running_loop().add_signal_handler(number, app.leave, SystemExit(128 + number))
        await app.run_async()

    try:
        with _responsive():
            asyncio.run(main())
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        app.space.close()
    if app.ending:
        raise app.ending


@contextmanager
def _responsive() -> Iterator[None]:
    """Keep the engine's thread, and the garbage collector's walks over a large model, from delaying keys."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)
