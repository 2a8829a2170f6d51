"""Emitters write a model or its problem as text."""
