"""The `graph` method: a part compiled once to an AND/OR graph, from which every answer is read."""
