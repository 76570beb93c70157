"""The drawn models, completed with their coefficients."""
