"""What was run: the data, each method's settings, and the versions of the software."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from abcbf_cli.evaluation.labels import as_text, describe, flatten
from abcbf_cli.report.results import Results
from abcbf_cli.report.tables.table import Table, listing

RULE_KEYS = ("keep", "count", "tolerance", "cutoff", "fdr")


def tables(results: Results) -> dict[str, Table]:
    """Return each by its title. They are empty for a summary that was stored alone."""
    cells = results.rows("cells")
    runs = {key: cell.runs for key, cell in results.stored.cells.items()}
    seed = results.stored.settings.get("seed")
    by_setup: dict[str, list[dict[str, Any]]] = {}
    by_method: dict[str, list[dict[str, Any]]] = {}
    for cell in cells:
        cell["runs"] = runs.get((cell["problem"], cell["method"]), 0)
        cell["source"] = flatten(json.loads(cell["source"]))
        by_setup.setdefault(cell["source"].pop("setup"), []).append(cell)
        by_method.setdefault(cell["method"], []).append(cell)
    rules: dict[str, dict[str, None]] = {}
    for entry in (each for each in results.entries if not each.estimand):
        rule = describe(entry.settings, RULE_KEYS) if entry.is_abc else entry.settings["rule"]
        rules.setdefault(entry.settings["method"], {})[rule] = None
    data = [
        [setup, _settings([cell["source"] for cell in own]), *_sizes(own)]
        for setup, own in by_setup.items()
    ]
    methods = [
        [
            method,
            own[0]["kind"],
            _settings([flatten(json.loads(cell["settings"]) | {"method": None}) for cell in own]),
            "; ".join(rules.get(method, ())),
            *_sizes(own),
        ]
        for method, own in by_method.items()
    ]
    sizes = ["Problems", "Replicates"]
    note = "In a replicate, all methods see the same data."
    note += f" Every seed derives from {seed}." * (seed is not None)
    return {
        "Design": Table(["Setup", "Settings", *sizes], data, 2, note, []),
        "Methods": Table(["Method", "Name", "Settings", "Rules", *sizes], methods, 4, "", []),
        "Software": Table(["Software", "Version", "Methods"], _software(by_method), 3, "", []),
    }


def _settings(each: Sequence[Mapping[str, Any]]) -> str:
    """List every value that each setting takes."""
    values: dict[str, dict[str, None]] = {}
    for settings in each:
        for name, value in settings.items():
            if value != "[]":
                values.setdefault(name, {})[as_text(value)] = None
    return "; ".join(f"{name} = {listing([*own], 12)}" for name, own in values.items())


def _sizes(cells: Sequence[Mapping[str, Any]]) -> list[str]:
    fewest, *more = sorted({cell["runs"] for cell in cells})
    replicates = f"{fewest} to {more[-1]}" if more else str(fewest)
    return [str(len({cell["problem"] for cell in cells})), replicates]


def _software(by_method: Mapping[str, Sequence[Mapping[str, Any]]]) -> list[list[str]]:
    users: dict[tuple[str, str], dict[str, None]] = {}
    for method, cells in by_method.items():
        for versions in {cell["versions"] or "{}" for cell in cells}:
            for software in json.loads(versions).items():
                users.setdefault(software, {})[method] = None
    ran = {method for methods in users.values() for method in methods}
    return [
        [*software, "all" if methods.keys() == ran else listing([*methods], 8)]
        for software, methods in sorted(
            users.items(), key=lambda item: (item[0][0].lower(), item[0])
        )
    ]
