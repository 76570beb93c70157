"""The look that all figures share, and their conversion to PNG and PDF."""

import contextlib
import functools
import io
import logging
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH = 7.0
"""Inches: the text width of a journal page, so that type is printed at its stated size."""
DOTS_PER_INCH = 200

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE, VERMILLION, GREY = "#0072B2", "#D55E00", "#8C8C8C"
COLOURS = (BLUE, VERMILLION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>P"
PUBLISHED: dict[str, Any] = {"label": "published", "color": "black", "markerfacecolor": "none"}

FALLBACK_FONTS = (
    "Noto Sans",
    "Noto Sans CJK JP",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "Arial Unicode MS",
    "Hiragino Sans",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
)


@functools.cache
def _style() -> dict[Any, Any]:
    installed = set(font_manager.get_font_names())
    return {
        "font.family": ["DejaVu Sans", *(font for font in FALLBACK_FONTS if font in installed)],
        "font.size": 8,
        "text.parse_math": False,
        "axes.titlesize": 8,
        "axes.linewidth": 0.6,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "figure.labelsize": 8,
        "grid.color": "#E8E8E8",
        "grid.linewidth": 0.5,
        "legend.fontsize": 7.5,
        "legend.frameon": False,
        "lines.linewidth": 1,
        "lines.markersize": 3.5,
        "xtick.labelsize": 7,
        "ytick.labelsize": 7,
    }


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style, whatever the user's own matplotlib settings are."""
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_style())
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def panels(
    rows: int, columns: int, height: float, width: float = WIDTH, **sharing: Any
) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure with a grid of panels, each `height` inches high."""
    figure = Figure(figsize=(width, rows * height + 0.6), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing).tolist()


def look(series: int) -> dict[str, Any]:
    """Return the colour and the marker of a series; either alone tells neighbours apart."""
    return {"color": COLOURS[series % len(COLOURS)], "marker": MARKERS[series % len(MARKERS)]}


def add_legend(figure: Figure) -> None:
    """Put each label of the panels, once, above them."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if PUBLISHED["label"] in entries:
        entries[PUBLISHED["label"]] = entries.pop(PUBLISHED["label"])  # moves it to the end
    if entries:
        fitting = int(figure.get_figwidth() / (0.55 + 0.062 * max(map(len, entries))))
        columns = max(1, min(len(entries), fitting))
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
        figure.set_figheight(figure.get_figheight() + 0.17 * ((len(entries) - 1) // columns))


def add_footer(figure: Figure, text: str, alert: str = "") -> None:
    """Write notes below the panels, and an alert below the notes."""
    lines = [(line, "#555555") for line in textwrap.wrap(text, int(figure.get_figwidth() * 19))]
    lines += [(alert, VERMILLION)] if alert else []
    height = figure.get_figheight() + 0.13 * len(lines)
    step = 0.13 / height
    figure.set_figheight(height)
    figure.set_layout_engine("constrained", rect=(0, step * len(lines), 1, 1 - step * len(lines)))
    for place, (line, colour) in enumerate(reversed(lines)):
        figure.text(0.008, step * (place + 0.3), line, fontsize=6.5, color=colour)


def legend_label(text: str) -> str:
    """Matplotlib would hide a label that starts with an underscore."""
    return short(f" {text}" if text.startswith("_") else text, 60)


def short(text: str, most: int = 40) -> str:
    """Return printable text on one line, with its middle cut if it is too long for a label."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else f"{text[: most - 11]}…{text[-10:]}"


def wrapped(text: str, inches: float) -> str:
    """Break a title into lines of about this width."""
    return textwrap.fill(short(text, 160), max(10, int(inches * 15)), break_on_hyphens=False)


def png(figure: Figure) -> bytes:
    """Return a PNG image with a palette, which is a third of the size of one in full colour."""
    from PIL import Image

    small = io.BytesIO()
    with Image.open(io.BytesIO(_saved(figure, "png", dpi=DOTS_PER_INCH))) as image:
        reduced = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
        reduced.save(small, "png", dpi=(DOTS_PER_INCH, DOTS_PER_INCH))
    return small.getvalue()


def pdf(figure: Figure) -> bytes:
    """Return a vector PDF without a date, so that the same figure gives the same bytes."""
    return _saved(figure, "pdf", metadata={"CreationDate": None})


def _saved(figure: Figure, kind: str, **options: Any) -> bytes:
    file = io.BytesIO()
    with styled():
        figure.savefig(file, format=kind, **options)
    figure.set_layout_engine("none")  # the next format keeps this layout, and saves its cost
    return file.getvalue()
