"""What every stage shares: source text, diagnostics, errors, integer sets and limits."""
