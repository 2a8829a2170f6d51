"""The `bracket` method: long totals over choices that are too entangled for one graph."""
