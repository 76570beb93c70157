"""The kinds of table that a config can ask for, each with its default title."""

from abcbf_cli.report.tables import listings, means

TABLES = {
    "metrics": (means.metrics, "Metrics"),
    "comparison": (means.comparison, "Comparison"),
    "data": (listings.data, "Data"),
    "selected": (listings.selected, "Selected variables"),
    "sets": (listings.sets, "Frequent sets"),
    "diagnostics": (listings.diagnostics, "Diagnostics"),
}
