"""Counts of products and uniform samples."""

from fdc.engines.embedded.counting.census import EmbeddedCensus

__all__ = ["EmbeddedCensus"]
