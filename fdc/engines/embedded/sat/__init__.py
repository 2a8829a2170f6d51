"""The `sat` method."""
