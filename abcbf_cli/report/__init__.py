"""Figures, tables and HTML pages, made from stored tables only."""
