import pytest

from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import load_table


@pytest.fixture
def load(tmp_path):
    """Prepare a table from the text or bytes of a file whose name gives no hint."""

    def load(content, target="y", **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_table(path, TableOptions(target=target, **options))

    return load


@pytest.fixture
def column(load):
    """Prepare a table whose column `name` repeats the given cells down at least 24 rows."""

    def column(cells, name="x", delimiter=",", **options):
        cells = list(cells) * -(-24 // len(cells))
        rows = [(f'"{cell}"', row % 7, row * row) for row, cell in enumerate(cells)]
        lines = (delimiter.join(map(str, row)) for row in [(name, "other", "y"), *rows])
        return load("\n".join(lines), **options)

    return column
