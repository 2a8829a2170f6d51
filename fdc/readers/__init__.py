"""The readers: each turns a file of one format into a resolved model."""
