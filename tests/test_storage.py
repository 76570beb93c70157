import errno
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from abcbf_cli import __version__, storage
from abcbf_cli.errors import InputError

TABLE = pa.table({"draw": [0, 1, 2], "epsilon": [0.5, 0.25, 4.0], "used": [["a"], [], ["b", "c"]]})


@pytest.fixture
def path(tmp_path):
    storage.write_table(tmp_path / "a.parquet", TABLE, "draws", {"seed": 7}, {"R": "4.2"})
    return tmp_path / "a.parquet"


def test_a_table_comes_back_with_its_settings_and_versions(path):
    table, header = storage.read_stored(path, "draws")
    assert table.to_pydict() == TABLE.to_pydict()
    assert header.settings == {"seed": 7}
    assert (header.versions["abcbf"], header.versions["R"]) == (__version__, "4.2")
    assert json.loads(pq.read_metadata(path).metadata[b"abcbf"])["kind"] == "draws"


def test_no_changed_byte_and_no_truncation_gives_other_content(path):
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(len(whole))]
    messages = []
    for content in (*flipped, *(whole[:size] for size in range(0, len(whole), 50))):
        path.write_bytes(content)
        try:
            table, settings = storage.read_table(path, "draws")
        except storage.DamagedFileError as error:
            messages.append(str(error))
        else:
            assert (table.to_pydict(), settings) == (TABLE.to_pydict(), {"seed": 7})
    assert messages
    assert all(str(path) in message for message in messages)


def test_foreign_other_and_newer_files_are_told_apart(path, monkeypatch):
    with pytest.raises(InputError, match="holds 'draws', where 'data'"):
        storage.read_table(path, "data")
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 2)
        storage.write_table(path, TABLE, "draws", {})
    with pytest.raises(InputError, match="upgrade abcbf") as caught:
        storage.read_table(path, "draws")
    assert not isinstance(caught.value, storage.DamagedFileError)
    pq.write_table(TABLE, path)
    with pytest.raises(InputError, match="not written by abcbf"):
        storage.read_table(path, "draws")


def test_a_failed_write_names_the_file_and_leaves_the_old_one(path):
    def write():
        with storage.table_writer(path, TABLE.schema, "draws", {"seed": 8}) as append:
            append(TABLE)
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match=r"a\.parquet"):
        write()
    assert list(path.parent.iterdir()) == [path]
    assert storage.read_table(path, "draws")[1] == {"seed": 7}


def test_rows_can_be_appended(path):
    with storage.table_writer(path, TABLE.schema, "draws", {}) as append:
        append(TABLE)
        append(TABLE)
    assert storage.read_table(path, "draws")[0]["draw"].to_pylist() == [0, 1, 2, 0, 1, 2]
