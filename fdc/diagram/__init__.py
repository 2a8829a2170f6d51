"""Feature diagrams: `figure` chooses what is shown, `layout` places it, and `svg` and `dot` write it."""
