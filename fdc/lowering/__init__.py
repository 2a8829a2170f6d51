"""Models to constraint problems."""
