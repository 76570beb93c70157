"""The kinds of table that a config can ask for, each with its default title."""

from abcbf_cli.report.tables import _failures, calibration, differences, listings, means

TABLES = {
    "metrics": (means.metrics, "Metrics"),
    "comparison": (means.comparison, "Comparison"),
    "paired": (differences.paired, "Paired differences"),
    "data": (listings.data, "Data"),
    "selected": (listings.selected, "Selected variables"),
    "sets": (listings.sets, "Frequent sets"),
    "diagnostics": (listings.diagnostics, "Diagnostics"),
    "calibration": (calibration.calibration, "Calibration"),
    "estimates": (means._estimates, "Performance of the estimates"),
    "failures": (_failures.table, "Failure rates"),
}

NEEDS = {"data": "problems", "selected": "variables", "paired": "metrics"}
"""The evaluated table that a kind is made from, beside the summary."""
NEEDS |= {name: name for name in ("sets", "diagnostics", "calibration")}
