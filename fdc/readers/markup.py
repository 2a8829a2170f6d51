"""Parses XML into elements that know their place in the source.

A document type that could declare or fetch entities is refused before any of it is read, so the result is
never larger than the file and nothing else is opened.
"""

import codecs
import re
from collections.abc import Iterator
from xml.parsers import expat

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import Report
from fdc.core.files import decode

_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']{1,40})["']""")
_DECLARATION = re.compile(r"(?:\s|<!--.*?-->)*+(<\?xml\s[^>]*\?>)", re.DOTALL)
_NOT_FOR_FILES = frozenset({"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"})
_ENDS_EARLY = frozenset(
    expat.errors.codes[error]
    for error in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
)


class Element:
    __slots__ = ("attributes", "children", "pieces", "source", "start", "tag")

    def __init__(self, tag: str, attributes: dict[str, str], source: Source, start: int) -> None:
        self.tag = tag
        self.attributes = attributes
        self.source = source
        self.start = start
        self.children: list[Element] = []
        self.pieces: list[tuple[int, str]] = []
        """The text directly inside, each piece with its offset."""

    @property
    def text(self) -> str:
        return "".join([piece for _, piece in self.pieces])

    @property
    def span(self) -> Span:
        """The start tag."""
        return Span(self.source, self.start, self.source.text.find(">", self.start) + 1)

    def walk(self) -> Iterator["Element"]:
        pending = [self]
        while pending:
            element = pending.pop()
            yield element
            pending += element.children

    def lines(self) -> list[tuple[str, Span]]:
        """Each line of the text that is not blank, with the place of its words."""
        lines: list[list[tuple[int, str]]] = [[]]
        for offset, piece in self.pieces:
            if piece == "\n":
                lines.append([])
            else:
                lines[-1].append((offset, piece))
        found = []
        for pieces in lines:
            if words := [(offset, piece) for offset, piece in pieces if piece.strip()]:
                (start, first), (end, last) = words[0], words[-1]
                span = Span(self.source, start + len(first) - len(first.lstrip()), end + len(last.rstrip()))
                found.append(("".join(piece for _, piece in pieces).rstrip(), span))
        return found


def parse_xml(path: str, data: bytes, report: Report, with_lines: str) -> Element:
    """The document's element. `Element.lines` works only if its tag is `with_lines`, as that costs time."""
    return _Parser(_decode(path, data, report), report, with_lines).parse()


def paragraph(text: str) -> str:
    """A description without the indentation of the XML around it."""
    return "\n".join(line.strip() for line in text.strip().split("\n"))


def _decode(path: str, data: bytes, report: Report) -> Source:
    match = _ENCODING.match(data[:4096])
    if not match:
        return decode(path, data, report)
    declared = match[1].decode("ascii", "replace")
    try:
        codec = codecs.lookup(declared).name
    except (LookupError, ValueError):
        codec = "undefined"
    if codec in _NOT_FOR_FILES:
        place = Source(path, "").span(0)
        raise report.fatal(
            place, f"unknown encoding '{declared}'", "save the file as UTF-8, and declare that"
        )
    # A declaration that could be read byte by byte is wrong to say UTF-16, as some writers do.
    return decode(path, data, report, None if codec.startswith(("utf-16", "utf-32")) else codec)


class _Parser:
    def __init__(self, source: Source, report: Report, with_lines: str) -> None:
        self.source = source
        self.report = report
        self.with_lines = with_lines
        text = source.text
        if declaration := _DECLARATION.match(text):
            # It has done its work, and expat would refuse one that follows a blank line.
            start, end = declaration.span(1)
            text = text[:start] + " " * (end - start) + text[end:]
        self.data = text.encode("utf-8", "surrogatepass")
        self.plain = len(self.data) == len(text)
        self.byte = self.character = 0
        self.open = [Element("", {}, source, 0)]
        self.expat = expat.ParserCreate("utf-8")

    def parse(self) -> Element:
        self.expat.StartElementHandler = self._start
        self.expat.EndElementHandler = lambda tag: self.open.pop()
        self.expat.CharacterDataHandler = self._text
        self.expat.StartDoctypeDeclHandler = self._doctype
        try:
            self.expat.Parse(self.data, True)
        except expat.ExpatError as error:
            at = len(self.data[: max(self.expat.ErrorByteIndex, 0)].decode("utf-8", "ignore"))
            raise self.report.fatal(self.source.span(at), *self._explain(error.code, at)) from None
        return self.open[0].children[0]

    def _explain(self, code: int, at: int) -> tuple[str, str]:
        inner = self.open[-1]
        unclosed = f"<{inner.tag}> of line {inner.span.line}"
        if code in _ENDS_EARLY and inner.tag:
            return f"the file ends inside {unclosed}", "it may have been cut short"
        if code in _ENDS_EARLY:
            return "the file holds no whole XML element", "it may be empty, or cut short"
        cause = expat.ErrorString(code)
        hint = ""
        if cause == expat.errors.XML_ERROR_TAG_MISMATCH:
            hint = f"{unclosed} is still open"
        elif cause == expat.errors.XML_ERROR_UNDEFINED_ENTITY:
            hint = "write the character itself; only &amp; &lt; &gt; &quot; and &apos; are known"
        elif "&" in self.source.text[max(at - 20, 0) : at + 1]:
            hint = "write a plain & as &amp;"
        return f"the XML is faulty: {cause}", hint

    def _offset(self) -> int:
        """Where the current event starts, in characters. Expat counts bytes."""
        byte = self.expat.CurrentByteIndex
        if self.plain:
            return byte
        self.character += len(self.data[self.byte : byte].decode("utf-8", "ignore"))
        self.byte = byte
        return self.character

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) == 1:
            self.expat.buffer_text = tag != self.with_lines
        element = Element(tag, attributes, self.source, self._offset())
        self.open[-1].children.append(element)
        self.open.append(element)

    def _text(self, piece: str) -> None:
        pieces = self.open[-1].pieces
        if not self.expat.buffer_text:
            pieces.append((self._offset(), piece))
        elif pieces or not piece.isspace():
            pieces.append((0, piece))

    def _doctype(self, name: str, system: str | None, public: str | None, declares: bool) -> None:
        if declares or system is not None or public is not None:
            start = max(self.source.text.rfind("<!DOCTYPE", 0, self._offset()), 0)
            message = (
                "a DOCTYPE with declarations or an external DTD is refused, since it can define entities"
            )
            hint = "remove it, and write out any entity where it is used"
            raise self.report.fatal(self.source.span(start, start + len("<!DOCTYPE")), message, hint)
