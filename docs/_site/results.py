"""A MkDocs hook: pages link to files elsewhere in the repository, and the site takes them in.

The links then work both on the site and where the Markdown is read in place. One whose file is
absent is left alone, so that the strict build fails on it.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

LINK = re.compile(r"(?<=\]\()\.\./[^)#\s]+")
FOLDER = "repository"


def _outside(link: str, page: File, config: MkDocsConfig) -> tuple[Path, str] | None:
    """Return the file that a link leads to, and its address on the site, if it is no page."""
    name = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page.src_uri), link))
    path = Path(config.docs_dir).parent / name
    if name.startswith(("docs/", "../")) or not path.is_file():
        return None
    return path, f"{FOLDER}/{name}" + ".txt" * (path.suffix in (".md", ".yaml", ".py"))


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page in files.documentation_pages():
        for link in LINK.findall(page.content_string):
            if (found := _outside(link, page, config)) and found[1] not in files.src_uris:
                files.append(File.generated(config, found[1], abs_src_path=str(found[0])))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    def moved(link: re.Match[str]) -> str:
        found = _outside(link[0], page.file, config)
        return "../" * page.file.src_uri.count("/") + found[1] if found else link[0]

    return LINK.sub(moved, markdown)
