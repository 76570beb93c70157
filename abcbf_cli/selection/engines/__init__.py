"""Engines, one per file: what turns a draw's training rows and pool into a function."""
