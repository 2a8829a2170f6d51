"""The domain analysis: a range for every attribute, found without a solver."""
