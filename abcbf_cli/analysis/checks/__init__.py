"""Checks of what every method assumes: that rows are independent, and the target is no column."""
