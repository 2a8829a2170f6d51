"""The `bracket` method."""
