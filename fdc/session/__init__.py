"""The configuration session, and the questions that it answers through an engine."""
