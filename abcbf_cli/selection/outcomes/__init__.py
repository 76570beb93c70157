"""What a response can be: one file for each outcome, behind one contract."""
