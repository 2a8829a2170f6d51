"""The solver-neutral constraint model: integer terms, and what can be computed from them alone."""
