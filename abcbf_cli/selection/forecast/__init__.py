"""Prediction for any outcome: each score is smooth terms, plus a forest, plus a group's level."""
