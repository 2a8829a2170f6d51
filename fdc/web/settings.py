"""The server's options. Each has one name: as a keyword, as a flag, and after `FDC_` in the environment."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from fdc.core.errors import InputError
from fdc.core.files import StrPath
from fdc.model.tree import Model
from fdc.web.errors import Refusal

MODEL_VARIABLE = "FDC_MODEL"

_HOST = r"(?:[a-z0-9_.-]+|\[[0-9a-f:.]+\])"
_TEMPLATES = {"html": "html", "csv": "csv", "typ": "pdf"}
_LEAST = {"engines": 1, "max_queue": 0, "max_body": 1, "max_decisions": 0}


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _switch(text: str) -> bool:
    return bool(["0", "false", "no", "off", "1", "true", "yes", "on"].index(text.lower()) // 4)


_READERS: dict[str, Callable[[str], Any]] = {
    "solver": str,
    "timeout": float,
    "allow_origin": _words,
    "allow_host": _words,
    **dict.fromkeys(_LEAST, int),
    **dict.fromkeys(("reveal", "reload"), _switch),
    **dict.fromkeys(("theme", "template"), str),
}


@dataclass(frozen=True)
class Settings:
    """Raises `InputError` for a value that makes no sense."""

    solver: str | None = None
    timeout: float = 30.0
    allow_origin: Sequence[str] = ()
    allow_host: Sequence[str] = ()
    engines: int = 4
    max_queue: int = 64
    max_body: int | None = None
    max_decisions: int | None = None
    reveal: bool = False
    reload: bool = False
    theme: StrPath | None = None
    template: StrPath | None = None

    def __post_init__(self) -> None:
        if self.theme is not None and not os.path.isfile(self.theme):
            raise InputError(f"--theme takes a CSS file, and there is no file '{self.theme}'")
        if self.template is not None and not os.path.exists(self.template):
            raise InputError(f"--template takes a file or a folder, and there is no '{self.template}'")
        if self.template and os.path.isfile(self.template) and _ending(self.template) not in _TEMPLATES:
            raise InputError("--template takes a folder, or a file that ends in .html.j2, .csv.j2 or .typ.j2")
        if not 0 < self.timeout < math.inf:
            raise InputError("--timeout must be a number of seconds above 0")
        for name, least in _LEAST.items():
            if getattr(self, name) is not None and getattr(self, name) < least:
                raise InputError(f"--{name.replace('_', '-')} must be {least} or more")
        for origin in self.allow_origin:
            if not re.fullmatch(rf"\*|https?://{_HOST}(:[0-9]+)?", origin):
                raise InputError(f"--allow-origin takes a site such as https://shop.example, not '{origin}'")
        for host in self.allow_host:
            if not re.fullmatch(rf"\*|{_HOST}", host):
                raise InputError(f"--allow-host takes a name such as shop.example, not '{host}'")

    @classmethod
    def given(cls, **options: Any) -> Self:
        """None stands for the default. Sites and hosts are spelt as a browser sends them."""
        for name in ("allow_origin", "allow_host"):
            names = options.get(name) or ()
            options[name] = tuple(map(_as_sent, _words(names) if isinstance(names, str) else names))
        return cls(**{name: value for name, value in options.items() if value is not None})

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> Self:
        options = {}
        for name, read in _READERS.items():
            if text := environment.get(_variable(name)):
                try:
                    options[name] = read(text)
                except ValueError:
                    kind = "true or false" if read is _switch else "a number"
                    raise InputError(f"{_variable(name)} must be {kind}, not '{text}'") from None
        return cls.given(**options)

    def template_for(self, format: str) -> StrPath | None:
        """A single file replaces the template of one format, and leaves the others alone."""
        if self.template is None or os.path.isdir(self.template):
            return self.template
        return self.template if _TEMPLATES[_ending(self.template)] == format else None

    def check_count(self, decisions: Sequence[str]) -> None:
        if (most := self.max_decisions) is not None and len(decisions) > most:
            raise Refusal(413, f"the request is over the limit of {most:,} decisions (--max-decisions)")

    def fitted(self, model: Model) -> Self:
        """With size limits that leave room for a decision on every item, where none are given."""
        spelling = sum(len(item.spelling.encode()) + 32 for item in model.items)
        return replace(
            self,
            max_body=self.max_body or 2**20 + 2 * spelling,
            max_decisions=1000 + len(model.items) if self.max_decisions is None else self.max_decisions,
        )


def _ending(template: StrPath) -> str:
    return os.fspath(template).removesuffix(".j2").rpartition(".")[2]


def _variable(name: str) -> str:
    return f"FDC_{name.upper()}"


def _as_sent(name: str) -> str:
    name = name.lower().removesuffix("/")
    return name.removesuffix({"http": ":80", "https": ":443"}.get(name.partition(":")[0], ""))
