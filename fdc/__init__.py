"""fdc: a feature-model compiler and a backtrack-free product configurator.

The names in `__all__` are the public API. They are imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fdc.core.errors import Conflict, FdcError, InputError, ModelError, NoAnswer
    from fdc.emitters.convert import to_minizinc
    from fdc.model.tree import Model
    from fdc.pipeline import load, loads
    from fdc.session.session import Session
    from fdc.session.state import State
    from fdc.session.suggestion import Unanswered

__version__ = "0.2.0"
__all__ = [
    "Conflict",
    "FdcError",
    "InputError",
    "Model",
    "ModelError",
    "NoAnswer",
    "Session",
    "State",
    "Unanswered",
    "load",
    "loads",
    "to_minizinc",
]

_HOMES = {
    "Model": "model.tree",
    "Session": "session.session",
    "State": "session.state",
    "Unanswered": "session.suggestion",
    "load": "pipeline",
    "loads": "pipeline",
    "to_minizinc": "emitters.convert",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fdc' has no attribute '{name}'")
    return getattr(import_module(f"fdc.{_HOMES.get(name, 'core.errors')}"), name)
