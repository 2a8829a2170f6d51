"""The engine that runs any MiniZinc solver."""
