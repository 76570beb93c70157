"""The stage `evaluate`: scores the task files, and never replaces stored scores by less.

The unit is the cell: one method on one problem. `cells` groups a study's runs so, and says which
stored cell is the same; `merge` decides for each between its task files and its stored scores;
`write` makes the tables.
"""
