"""The server's options. Each has one name: as a keyword, as a flag, and after `FDC_` in the environment."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from fdc.core.errors import InputError
from fdc.model.tree import Model

MODEL_VARIABLE = "FDC_MODEL"

_HOST = r"(?:[a-z0-9_.-]+|\[[0-9a-f:.]+\])"
_LEAST = {"engines": 1, "max_queue": 0, "max_body": 1, "max_decisions": 0}


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


_READERS: dict[str, Callable[[str], Any]] = {
    "solver": str,
    "timeout": float,
    "allow_origin": _words,
    "allow_host": _words,
    **dict.fromkeys(_LEAST, int),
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

    def __post_init__(self) -> None:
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
                    raise InputError(f"{_variable(name)} must be a number, not '{text}'") from None
        return cls.given(**options)

    def environment(self) -> dict[str, str]:
        """The inverse of `from_environment`. A solver that is not named stays the environment's choice."""
        return {
            _variable(name): ",".join(value) if isinstance(value, tuple | list) else str(value)
            for name, value in asdict(self).items()
            if value is not None
        }

    def fitted(self, model: Model) -> Self:
        """With size limits that leave room for a decision on every item, where none are given."""
        spelling = sum(len(item.spelling.encode()) + 32 for item in model.items)
        return replace(
            self,
            max_body=self.max_body or 2**20 + 2 * spelling,
            max_decisions=1000 + len(model.items) if self.max_decisions is None else self.max_decisions,
        )


def _variable(name: str) -> str:
    return f"FDC_{name.upper()}"


def _as_sent(name: str) -> str:
    name = name.lower().removesuffix("/")
    return name.removesuffix({"http": ":80", "https": ":443"}.get(name.partition(":")[0], ""))
