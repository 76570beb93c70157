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
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

WIDTH = 7.0
"""Inches: the text width of a journal page, so that type is printed at its stated size."""
COLUMN_WIDTH = 3.35
DOTS_PER_INCH = 200

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
# Dark and light colours alternate, so that neighbours differ in grey as well.
BLUE, ORANGE, VERMILLION, GREY = "#0072B2", "#E69F00", "#D55E00", "#8C8C8C"
COLOURS = (BLUE, ORANGE, "#000000", "#56B4E9", VERMILLION, "#CC79A7", "#009E73")
MARKERS = "os^Dv<>P"
DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2, 1)))
REFERENCE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 0.8}
"""The line of a cut-off."""
PUBLISHED: dict[str, Any] = {"label": "published", "color": "black", "markerfacecolor": "none"}
NOMINAL: dict[str, Any] = {"label": "nominal", "color": "#B4B4B4", "linewidth": 2.4, "zorder": 1}

_UNKNOWN_ERROR = "one replicate"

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
        "pdf.fonttype": 42,  # TrueType: journals refuse the default, Type 3
        "ps.fonttype": 42,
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
        "legend.columnspacing": 1.4,
        "legend.handletextpad": 0.5,
        "lines.linewidth": 1,
        "lines.markersize": 3.5,
        "xtick.labelsize": 7,
        "ytick.labelsize": 7,
    }


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style, whatever the user's own matplotlib settings are."""
    for logger in ("matplotlib.font_manager", "fontTools"):
        logging.getLogger(logger).setLevel(logging.ERROR)
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_style())
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class StyledFigure(Figure):
    """Keeps its fonts when a caller draws or saves it later, and shows itself in a notebook."""

    def draw(self, renderer: RendererBase) -> None:
        with mpl.rc_context(_style()):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(_style()):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=120)
        return file.getvalue()


def panels(
    rows: int, columns: int, height: float, width: float = WIDTH, **sharing: Any
) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure with a grid of panels, each `height` inches high."""
    figure = StyledFigure(figsize=(width, rows * height + 0.6), layout="constrained")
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
    for label in filter(
        entries.__contains__, (_UNKNOWN_ERROR, PUBLISHED["label"], NOMINAL["label"])
    ):
        entries[label] = entries.pop(label)  # moves it to the end
    if entries:
        fitting = int(figure.get_figwidth() / (0.42 + 0.058 * max(map(len, entries))))
        columns = max(1, min(len(entries), fitting))
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
        figure.set_figheight(figure.get_figheight() + 0.17 * ((len(entries) - 1) // columns))


def add_footer(figure: Figure, text: str, alert: str = "") -> None:
    """Write an alert below the panels, under any `text`. Notes belong in a caption instead."""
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
    """Break a title into lines of about this width, at its commas where that is enough."""
    text, width = short(text, 160), max(10, int(inches * 15))
    parts = text.split(", ")
    if max(map(len, parts)) < width:
        text = ", ".join(part.replace(" ", "\0") for part in parts)
    return textwrap.fill(text, width, break_on_hyphens=False).replace("\0", " ")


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
