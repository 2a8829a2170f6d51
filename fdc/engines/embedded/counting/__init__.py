"""Counts of products and uniform samples."""

from fdc.engines.base import Stop
from fdc.engines.embedded.counting.census import EmbeddedCensus
from fdc.ir.problem import Problem
from fdc.model.tree import Limits

__all__ = ["EmbeddedCensus"]


def count(problem: Problem, limits: Limits, features: bool, stop: Stop) -> int:
    return EmbeddedCensus(problem).count(limits, features, stop)
