"""The resolved feature model that every reader produces, and its meaning."""
