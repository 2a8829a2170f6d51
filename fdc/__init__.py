"""fdc: a feature-model compiler and a backtrack-free product configurator."""

__version__ = "0.1.0"
