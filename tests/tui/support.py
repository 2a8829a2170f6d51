"""Drives the real application, and reads its screen as a user would."""

import asyncio
import threading
import time

from textual.events import Key

from fdc import Session, load, loads
from fdc.tui.app import Configurator
from tests.conftest import ROOT

EVENT = ROOT / "examples" / "event.fdf"

SHOP = """
root part Desk {
  @required @label("Width of the top") @unit("cm") int Width in [100..200 step 10];
  enum Wood in {@label("Solid oak") Oak = 80.50, Pine = 20};
  feature Legs {
    group oneOf {
      feature Fixed { const decimal(2) Price = 30; }
      feature Motor { int Presets in [1..3]; bool Alarm; decimal(2) Price is 200 + 10 * Presets; }
    }
  }
  feature Lamp : optional { const decimal(2) Price = 19.90; requires Motor; }
  @price @money("EUR") @label("The total for this desk, with delivery, assembly and every tax that there is")
  decimal(2) Total is Width + Wood + sum(selectedDescendants.Price);
  default Wood = Oak;
  note "Wide desks come on a pallet." if Width > 180;
}
"""

_NAMED = {"enter", "escape", "tab", "up", "down", "left", "right", "pagedown", "backspace", "home", "end"}
_PATIENCE_SECONDS = 90


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot, self.space, self.session = app, pilot, app.space, app.space.session

    @property
    def strips(self):
        return self.app.screen._compositor.render_strips()

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.strips)

    def row(self, text):
        """The first line of the screen with this text, its spaces evened out."""
        rows = [" ".join(row.split()) for row in self.screen.split("\n")]
        return next((row for row in rows if text in row), f"no {text!r} in\n{self.screen}")

    def style(self, text):
        return next(segment.style for strip in self.strips for segment in strip if text in segment.text)

    async def type(self, *words):
        """All the keys at once, as a fast typist or a slow line delivers them."""
        for word in words:
            for key in [word] if word in _NAMED or "+" in word[1:] else word:
                self.app.post_message(Key(key, key if len(key) == 1 else None))
        await self.pilot.pause(0.01)

    async def do(self, *words):
        """Type, and wait for every answer."""
        await self.type(*words)
        await self.until(lambda: not (self.space.jobs.pending or self.session.state.running))
        await self.pilot.pause(0.01)
        await self.until(lambda: not (self.space.state.running or self.space.pricing.running))
        await self.pilot.pause(0.01)

    async def go(self, name):
        await self.type("/", name, "enter")
        assert name in self.space.item.key

    async def see(self, text):
        await self.until(lambda: text in self.screen)

    async def click(self, text, shift=0, times=1):
        y, row = next((y, row) for y, row in enumerate(self.screen.split("\n")) if text in row)
        await self.pilot.click(offset=(row.index(text) + shift, y), times=times)
        await self.do()

    async def until(self, condition):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not condition():
            assert self.app.ending is None
            assert time.monotonic() < deadline, self.screen
            await asyncio.sleep(0.01)


def drive(scenario, model=EVENT, solver="embedded", *, size=(80, 24), prepare=None, **options):
    """Run `scenario(user)` on a model, given as a path or as text. Returns the application."""

    async def main(session):
        app = Configurator(session, **options)
        async with app.run_test(size=size) as pilot:
            await pilot.pause(0.01)
            await scenario(User(app, pilot))
        return app

    with Session(loads(model) if isinstance(model, str) else load(model), solver, eager=False) as session:
        if prepare:
            prepare(session)
        app = asyncio.run(main(session))
    if isinstance(app.ending, Exception):
        raise app.ending
    return app


class Gate:
    """Holds back one method of a real engine until it is opened, which makes any model a slow one."""

    def __init__(self, method, first=None):
        self._method, self._first = method, first
        self._open = threading.Event()
        self.calls = []

    def __call__(self, session):
        real = getattr(session.engine, self._method)

        def held(*arguments, **options):
            if self._first:
                self._first(session.engine, *arguments)
            self.calls.append(arguments)
            while not self._open.wait(0.005):
                arguments[-1].check()
            return real(*arguments, **options)

        setattr(session.engine, self._method, held)

    def open(self):
        self._open.set()
