"""Data sets: users' tables, and the families of problems that studies run on."""
