"""The full-screen configurator. It shows a session, and holds no configuration logic."""
