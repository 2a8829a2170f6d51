"""The `table` method: arithmetic over a few variables at a time, as numpy tables in a join tree."""
