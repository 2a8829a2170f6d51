"""Writes a lowered problem as MiniZinc: `emit` for people, and `query` for the engine."""

from fdc.emitters.minizinc.standalone import Emitted, Goal, emit

__all__ = ["Emitted", "Goal", "emit"]
