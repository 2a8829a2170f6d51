"""Writes a quote as JSON, CSV, HTML or PDF."""

from fdc.quote.rendering import MEDIA_TYPES, render

__all__ = ["MEDIA_TYPES", "render"]
