"""One self-contained HTML page of figures and tables."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

from abcbf_cli import __version__


@dataclass(frozen=True)
class Section:
    """A heading with any of a paragraph, a PNG image, a table and links."""

    title: str
    text: str = ""
    image: bytes | None = None
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    labels: int = 1
    """How many columns of the table, from the left, hold words and not numbers."""
    links: Sequence[tuple[str, str]] = ()
    """Each link's text and relative address."""
    major: bool = False
    """Whether it heads the sections that follow."""


def render_page(
    title: str,
    sections: Sequence[Section],
    lead: str = "",
    warnings: Sequence[str] = (),
    footer: str = "",
) -> str:
    """Return the page. All text is escaped, and nothing is loaded from elsewhere."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("abcbf_cli.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["base64"] = lambda image: base64.b64encode(image).decode()
    environment.filters["width"] = lambda image: int.from_bytes(image[16:20]) * 2 // 3
    return environment.get_template("page.html").render(
        title=title,
        sections=sections,
        lead=lead,
        warnings=warnings,
        footer=footer,
        version=__version__,
    )
