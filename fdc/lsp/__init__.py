"""The language server for FdFeatures, and a lexer for Pygments."""
