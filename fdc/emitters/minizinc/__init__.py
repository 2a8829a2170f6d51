"""Writes a lowered problem as MiniZinc: `emit` for people, and `query` for the engine."""

from fdc.emitters.minizinc.standalone import Emitted, emit

__all__ = ["Emitted", "emit"]
