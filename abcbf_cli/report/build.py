"""Writes a study's figures, tables and page, from its evaluated tables alone."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.report.canvas import add_footer, add_legend, pdf, png, styled
from abcbf_cli.report.figures import FIGURES
from abcbf_cli.report.page import Section, render_page
from abcbf_cli.report.published import CREDITS
from abcbf_cli.report.results import Entry, Results
from abcbf_cli.report.sheets import csv_text, latex_text
from abcbf_cli.report.spec import Exhibit, FigureSpec, ReportSpec
from abcbf_cli.report.tables import TABLES
from abcbf_cli.report.tables.notes import notes, shortfalls
from abcbf_cli.report.tables.table import Table
from abcbf_cli.storage import atomic

PAGE = "report.html"
MOST_ROWS = 300
QUICK = "Quick run at reduced size: not the full results."
OURS = "(ours) marks the adaptive method: an extension in abcbf, which is not in the paper."
NOTHING = "No result fits it."


def build_report(folder: Path, spec: ReportSpec, name: str, quick: bool = False) -> Path:
    """Write `figures/`, `tables/` and the page, and return the page's path."""
    results = Results(folder)
    files: dict[str, bytes] = {}
    for figure in spec.figures:
        files |= _figure_files(results, figure, quick)
    tables = dict(_tables(results, spec))
    for stem, table in tables.items():
        files |= _table_files(stem, table, quick)
    own = [f"figures/{each.stem}.{kind}" for each in spec.figures for kind in ("png", "pdf")]
    for stale in {*own, *_linked_files(folder / PAGE)} - files.keys():
        (folder / stale).unlink(missing_ok=True)
    for address, content in files.items():
        _write(folder / address, content)
    sections = list(_sections(results, spec, tables))
    cautions = [QUICK] * quick + shortfalls(notes(results))
    page = render_page(
        spec.title or name, sections, _lead(results, spec), cautions, results.provenance()
    )
    return _write(folder / PAGE, page.encode())


def build_index(
    path: Path, reports: Sequence[tuple[Path, ReportSpec]], quick: bool = False
) -> Path:
    """Write one page that holds the reports already built in these folders."""
    sections, cautions = [], [QUICK] * quick
    for folder, spec in reports:
        title = spec.title or folder.name
        if not (folder / PAGE).is_file():
            cautions.append(f"{title}: there is no report.")
            continue
        results = Results(folder)
        cautions += [f"{title}. {sentence}" for sentence in shortfalls(notes(results))]
        text = f"{_lead(results, spec)} {results.provenance()}"
        heading = Section(title, text, links=[("This study alone", PAGE)])
        base = Path(os.path.relpath(folder, path.parent)).as_posix()
        with warnings.catch_warnings(action="ignore", category=AbcbfWarning):  # said once already
            for section in [heading, *_sections(results, spec, dict(_tables(results, spec)))]:
                links = [(text, f"{base}/{address}") for text, address in section.links]
                sections.append(replace(section, links=links, major=section is heading))
    return _write(path, render_page("Figures and tables", sections, warnings=cautions).encode())


def _chosen(results: Results, spec: Exhibit) -> list[Entry]:
    """A setting that no result has costs one exhibit: its method may only have been skipped."""
    try:
        return results.chosen(spec)
    except InputError as error:
        warnings.warn(f"report: {spec.stem} is left out: {error}", AbcbfWarning, stacklevel=2)
        return []


def _figure_files(results: Results, spec: FigureSpec, quick: bool) -> dict[str, bytes]:
    entries = _chosen(results, spec)
    with styled():
        drawing = FIGURES[spec.kind][0](results, entries, spec) if entries else None
        if drawing is None:
            return {}
        add_legend(drawing.figure)
        add_footer(drawing.figure, " ".join(drawing.notes), QUICK if quick else "")
    stem = f"figures/{spec.stem}"
    return {f"{stem}.png": png(drawing.figure), f"{stem}.pdf": pdf(drawing.figure)}


def _tables(results: Results, spec: ReportSpec) -> Iterator[tuple[str, Table]]:
    for each in spec.tables:
        table = TABLES[each.kind][0](results, _chosen(results, each), each)
        if each.published:
            credit = f"In brackets: {CREDITS[each.published]}."
            table = replace(table, note=f"{table.note} {credit}")
        if table.rows:
            yield each.stem, table


def _table_files(stem: str, table: Table, quick: bool) -> dict[str, bytes]:
    header = list(dict.fromkeys(key for record in table.records for key in record))
    sheet = csv_text(header, ([_tidy(row.get(key)) for key in header] for row in table.records))
    comments = "".join(f"% {line}\n" for line in [QUICK] * quick + [table.note])
    latex = comments + latex_text(table.header, table.rows, table.labels)
    return {f"tables/{stem}.csv": sheet.encode(), f"tables/{stem}.tex": latex.encode()}


def _tidy(value: object) -> object:
    """Drop the last digits of a float, where averaging leaves its rounding errors."""
    return float(f"{value:.12g}") if isinstance(value, float) else value


def _sections(results: Results, spec: ReportSpec, tables: dict[str, Table]) -> Iterator[Section]:
    """An exhibit without results is mentioned only if the config asks for it by name."""
    for figure in spec.figures:
        title, stem = figure.title or FIGURES[figure.kind][1], f"figures/{figure.stem}"
        image = results.folder / f"{stem}.png"
        if image.is_file():
            credit = f" Published: {CREDITS[figure.published]}." if figure.published else ""
            links = [("PNG", f"{stem}.png"), ("PDF", f"{stem}.pdf")]
            yield Section(title, figure.caption + credit, image.read_bytes(), links=links)
        elif "figures" in spec.model_fields_set:
            yield Section(title, NOTHING)
    for each in spec.tables:
        title, stem = each.title or TABLES[each.kind][1], f"tables/{each.stem}"
        if each.stem in tables:
            section = _table_section(title, each.caption, tables[each.stem])
            yield replace(section, links=[("CSV", f"{stem}.csv"), ("LaTeX", f"{stem}.tex")])
        elif "tables" in spec.model_fields_set:
            yield Section(title, NOTHING)
    if (left_out := notes(results)).rows:
        yield _table_section("Failures, skipped runs and warnings", "", left_out)


def _table_section(title: str, caption: str, table: Table) -> Section:
    text = f"{caption} {table.note}".strip()
    if len(table.rows) > MOST_ROWS:
        text += f" The first {MOST_ROWS} of {len(table.rows)} rows."
    return Section(title, text, None, table.header, table.rows[:MOST_ROWS], table.labels)


def _lead(results: Results, spec: ReportSpec) -> str:
    ours = any(entry.settings["kind"] == "adaptive" for entry in results.entries)
    return f"{spec.description} {OURS if ours else ''}".strip()


def _linked_files(page: Path) -> list[str]:
    """Return the files of the last report, so that no file of the user's is ever removed."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    return re.findall(r'href="((?:figures|tables)/[\w-]+\.(?:png|pdf|csv|tex))"', text)


def _write(path: Path, content: bytes) -> Path:
    with atomic(path) as temporary:
        temporary.write_bytes(content)
    return path
