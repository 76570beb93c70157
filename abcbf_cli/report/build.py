"""Writes a study's figures, tables and page, from its evaluated tables alone."""

import dataclasses
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from abcbf_cli.baselines.registry import BASELINES
from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.report import design, figures
from abcbf_cli.report.canvas import add_footer, pdf, png, styled
from abcbf_cli.report.figures import FIGURES, _defaults
from abcbf_cli.report.page import Section, render_page
from abcbf_cli.report.published import CREDITS
from abcbf_cli.report.results import Entry, Results
from abcbf_cli.report.spec import Exhibit, FigureSpec, ReportSpec, TableSpec
from abcbf_cli.report.tables import NEEDS as TABLE_NEEDS
from abcbf_cli.report.tables import TABLES
from abcbf_cli.report.tables.files import table_files
from abcbf_cli.report.tables.notes import notes, shortfalls
from abcbf_cli.report.tables.table import Table, listing
from abcbf_cli.selection.registry import SELECTORS
from abcbf_cli.storage import atomic

PAGE = "report.html"
MOST_ROWS = 300
QUICK = "Quick run at reduced size: not the full results."
OURS = ""
"""No method is marked in a report: a config's labels and description say whose it is."""
NOTHING = "No result fits it."
AS_BEFORE = "It is as it was last made, since the stored scores lack what it shows."


def build_report(
    folder: Path, spec: ReportSpec, name: str, quick: bool = False, replace: bool = False
) -> Path:
    """Write `figures/`, `tables/` and the page, and return the page's path.

    An exhibit keeps its files if some of its results lack what it shows, unless told to `replace`.
    """
    results = Results(folder)
    own = {address for each in spec.figures for address in _addresses(each)}
    spec = _with_figures(results, spec)
    held = [] if replace else _held(results, spec)
    files: dict[str, bytes] = {}
    for figure in spec.figures:
        if figure not in held:
            files |= _figure_files(results, figure, quick)
    tables = _tables(results, spec, held)
    for stem, table in tables.items():
        files |= table_files(stem, table, [QUICK] * quick)
    staying = {*files, *(address for each in held for address in _addresses(each))}
    for stale in {*own, *_linked_files(folder / PAGE)} - staying:
        (folder / stale).unlink(missing_ok=True)
    for address, content in files.items():
        _write(folder / address, content)
    if held:
        message = (
            f"{', '.join(each.stem for each in held)}: not made again, since the stored scores "
            "lack the detail; `abcbf run` computes it, and --replace does without"
        )
        warnings.warn(message, AbcbfWarning, stacklevel=2)
    sections = [*_sections(results, spec, tables, held), *_design_sections(results)]
    cautions = [QUICK] * quick + _cautions(results)
    page = render_page(
        spec.title or name, sections, spec.description, cautions, results.provenance()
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
        spec = _with_figures(results, spec)
        cautions += [f"{title}. {sentence}" for sentence in _cautions(results)]
        text = f"{spec.description} {results.provenance()}".strip()
        heading = Section(title, text, links=[("This study alone", PAGE)])
        base = Path(os.path.relpath(folder, path.parent)).as_posix()
        with warnings.catch_warnings(action="ignore", category=AbcbfWarning):  # said once already
            held = _held(results, spec)
            tables = _tables(results, spec, held)
            for section in [heading, *_sections(results, spec, tables, held)]:
                links = [(text, f"{base}/{address}") for text, address in section.links]
                sections.append(dataclasses.replace(section, links=links, major=section is heading))
    return _write(path, render_page("Figures and tables", sections, warnings=cautions).encode())


def shown_entries(results: Results, spec: Exhibit) -> list[Entry]:
    """Return the entries that an exhibit asks for, and that have what it shows."""
    needed = _needs(spec)
    return [e for e in _chosen(results, spec) if not (needed and results.lacks(e, needed))]


def make_table(results: Results, spec: TableSpec) -> Table:
    entries = _chosen(results, spec) if spec.kind == "paired" else shown_entries(results, spec)
    table = TABLES[spec.kind][0](results, entries, spec)
    credit = f"In brackets: {CREDITS[spec.published]}." if spec.published else ""
    note = " ".join(filter(None, (table.note, _without_detail(results, spec, entries), credit)))
    return dataclasses.replace(table, note=note)


def _without_detail(results: Results, spec: Exhibit, shown: Sequence[Entry]) -> str:
    """Name the methods that an exhibit asks for and cannot show."""
    keys = {entry.key for entry in shown}
    absent = (
        {e.settings["method"]: None for e in results.chosen(spec) if e.key not in keys}
        if shown
        else {}
    )
    return f"Left out, as only their means are stored: {listing([*absent], 8)}." if absent else ""


def _with_figures(results: Results, spec: ReportSpec) -> ReportSpec:
    """Choose the figures if the config names none. They still do not count as asked for."""
    if "figures" in spec.model_fields_set:
        return spec
    values: dict[str, Any] = dict(spec) | {"figures": _defaults.default_figures(results)}
    return ReportSpec.model_construct(spec.model_fields_set, **values)


def _cautions(results: Results) -> list[str]:
    """Return the sentences that head a report: on absent runs, and on outdated scores."""
    current = {name: each.revision for name, each in (SELECTORS | BASELINES).items()}
    cells = results.stored.cells.values()
    outdated = {each.method: None for each in cells if each.revision < current.get(each.kind, 1)}
    return shortfalls(notes(results)) + [
        f"The scores of {method} are from an earlier revision of that method; `abcbf run` "
        "computes them again."
        for method in outdated
    ]


def _chosen(results: Results, spec: Exhibit) -> list[Entry]:
    """Apply `where`. An unknown setting only warns, since its method may have been skipped."""
    try:
        return results.chosen(spec)
    except InputError as error:
        _leave_out(spec, error)
        return []


def _leave_out(spec: Exhibit, error: InputError) -> None:
    warnings.warn(f"report: {spec.stem} is left out: {error}", AbcbfWarning, stacklevel=3)


def _needs(spec: Exhibit) -> str | None:
    return (figures.NEEDS if isinstance(spec, FigureSpec) else TABLE_NEEDS).get(spec.kind)


def _addresses(spec: Exhibit) -> list[str]:
    if isinstance(spec, FigureSpec):
        return [f"figures/{spec.stem}.{kind}" for kind in ("png", "pdf", "txt")]
    return [f"tables/{spec.stem}.{kind}" for kind in ("csv", "tex")]


def _held(results: Results, spec: ReportSpec) -> list[Exhibit]:
    """Return the figures and tables to leave as they are, as the scores lack their detail."""
    return [
        each
        for each in (*spec.figures, *spec.tables)
        if (results.folder / _addresses(each)[0]).is_file()
        and len(shown_entries(results, each)) < len(_chosen(results, each))
    ]


def _figure_files(results: Results, spec: FigureSpec, quick: bool) -> dict[str, bytes]:
    entries = shown_entries(results, spec)
    try:
        drawing = figures.draw(results, spec, entries)
    except InputError as error:
        _leave_out(spec, error)
        return {}
    if drawing is None:
        return {}
    if quick:
        with styled():
            add_footer(drawing.figure, "", QUICK)
    credit = f"Published: {CREDITS[spec.published]}." if spec.published else ""
    told = *drawing.notes, _without_detail(results, spec, entries)
    caption = " ".join(filter(None, (spec.caption, *told, credit)))
    contents = png(drawing.figure), pdf(drawing.figure), f"{caption}\n".encode()
    return dict(zip(_addresses(spec), contents, strict=True))


def _tables(results: Results, spec: ReportSpec, held: Sequence[Exhibit]) -> dict[str, Table]:
    made: dict[str, Table] = {}
    for each in spec.tables:
        try:
            made |= {} if each in held else {each.stem: make_table(results, each)}
        except InputError as error:
            _leave_out(each, error)
    return {stem: table for stem, table in made.items() if table.rows}


def _sections(
    results: Results, spec: ReportSpec, tables: dict[str, Table], held: Sequence[Exhibit]
) -> Iterator[Section]:
    """An exhibit without results is mentioned only if the config asks for it by name."""
    for figure in spec.figures:
        title, stem = figure.title or FIGURES[figure.kind][1], f"figures/{figure.stem}"
        image = results.folder / f"{stem}.png"
        if image.is_file():
            written = image.with_suffix(".txt")
            caption = written.read_text("utf-8").strip() if written.is_file() else figure.caption
            caption += f" {AS_BEFORE}" * (figure in held)
            links = [("PNG", f"{stem}.png"), ("PDF", f"{stem}.pdf")]
            links += [("Caption", f"{stem}.txt")] * written.is_file()
            yield Section(title, caption, image.read_bytes(), links=links)
        elif "figures" in spec.model_fields_set:
            yield Section(title, NOTHING)
    for each in spec.tables:
        title, stem = each.title or TABLES[each.kind][1], f"tables/{each.stem}"
        links = [("CSV", f"{stem}.csv"), ("LaTeX", f"{stem}.tex")]
        if each.stem in tables:
            subject = "" if each.title else tables[each.stem].subject
            title += f": {subject}" * bool(subject)
            section = _table_section(title, each.caption, tables[each.stem])
            yield dataclasses.replace(section, links=links)
        elif each in held:
            yield Section(title, f"{each.caption} {AS_BEFORE}".strip(), links=links)
        elif "tables" in spec.model_fields_set:
            yield Section(title, NOTHING)
    if (left_out := notes(results)).rows:
        yield _table_section("Failures, skipped runs and warnings", "", left_out)


def _design_sections(results: Results) -> Iterator[Section]:
    for title, table in design.tables(results).items():
        if table.rows:
            yield _table_section(title, "", table)


def _table_section(title: str, caption: str, table: Table) -> Section:
    text = f"{caption} {table.note}".strip()
    if len(table.rows) > MOST_ROWS:
        text += f" The first {MOST_ROWS} of {len(table.rows)} rows."
    return Section(title, text, None, table.header, table.rows[:MOST_ROWS], table.labels)


def _linked_files(page: Path) -> list[str]:
    """Return the files of the last report, so that no file of the user's is ever removed."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    return re.findall(r'href="((?:figures|tables)/[\w-]+\.(?:png|pdf|txt|csv|tex))"', text)


def _write(path: Path, content: bytes) -> Path:
    with atomic(path) as temporary:
        temporary.write_bytes(content)
    return path
