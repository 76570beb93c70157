"""Responses with a known truth, planted on real or simulated columns."""
