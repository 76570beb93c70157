"""Comparison methods, one per file."""
