"""The `sums` method."""
