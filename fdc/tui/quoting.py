"""The quote for the suggested product: shown first, and written to a file on request."""

from rich.text import Text

from fdc.core.text import listing
from fdc.session.display import quote_text
from fdc.session.quote import Quote
from fdc.tui import files, values
from fdc.tui.dialogs import CLOSE, Dialog
from fdc.tui.look import BOLD, ERROR, GREY, NOTICE, Hint, line
from fdc.tui.workspace import Workspace, cause


class QuoteView(Dialog):
    title = "Quote"

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._quote: Quote | None = None
        self._lines = [line(("Pricing…", GREY))]
        self._job = space.jobs.submit(
            "Pricing", lambda stop: space.session.quote(estimate=True, timeout=stop), self._show, self._failed
        )

    def body(self, width: int) -> list[Text]:
        return self._lines

    def hints(self) -> list[Hint]:
        if self._quote is None:
            return [CLOSE]
        action = "go to the first question" if self._quote.missing else "write it to a file"
        return [Hint("Enter", action, "enter"), CLOSE]

    def accept(self) -> None:
        space, quote = self._space, self._quote
        if self._job in space.jobs.pending:
            return
        self.close()
        if quote and quote.missing:
            space.outline.reveal(space.model.by_key[quote.missing[0]])
        elif quote:
            files.write_quote(space, quote)

    def close(self) -> None:
        self._job.stop.cancel()
        super().close()

    def _show(self, quote: Quote) -> None:
        self._quote = quote
        title, *blocks = quote_text(quote).split("\n\n")
        self.title = f"{'Estimate' if quote.missing else 'Quote'}: {title}"
        names = listing([values.label(self._space.model.by_key[key]) for key in quote.missing], most=30)
        self._lines = [line((f"Still to be answered: {names}", NOTICE))] if names else []
        # The price and the notes come first, since a long quote scrolls.
        for block in reversed(blocks):
            self._lines += [
                line(text) if text[:1] == " " else line((text, BOLD)) for text in block.split("\n")
            ]
            self._lines.append(line())
        self._lines = self._lines[:-1] if blocks else self._lines

    def _failed(self, error: Exception) -> None:
        self._lines = [line((f"There is no quote: {cause(error)}.", ERROR))]
