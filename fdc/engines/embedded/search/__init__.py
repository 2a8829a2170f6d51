"""The `search` method."""
