"""The `table` method."""
