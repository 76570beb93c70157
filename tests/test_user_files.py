import pytest

from abcbf_cli import user_files
from abcbf_cli.errors import InputError


@pytest.fixture
def followed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def names(files, settings=None):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        found = user_files.followed([tmp_path / next(iter(files))], settings)
        return {path.relative_to(tmp_path).as_posix() for path in found}

    return names


@pytest.mark.parametrize(
    "code",
    [
        'call(Path(__file__).parent / "r" / "m.R")',
        'call("r/m.R")',
        'call(f"{HERE}/r/m.R")',
        "from . import helper",
        "import helper",
        "from helper import script",
    ],
)
def test_code_is_followed_through_imports_and_names_in_quotes(followed, code):
    files = {"m.py": code, "helper.py": 'script = "r/m.R"', "other.py": "", "r/other.R": ""}
    files |= {"r/m.R": "source('util.R') # not \"other.R\"", "r/util.R": 'read.csv("w.csv")'}
    assert followed(files | {"w.csv": ""}) - {"helper.py"} == {"r/m.R", "r/util.R", "w.csv"}


def test_a_name_made_from_an_ending_stands_for_all_such_files(followed):
    assert followed({"m.py": 'Path(__file__).with_suffix(".R")', "m.R": ""}) == {"m.R"}


def test_settings_name_files_at_any_depth_but_not_logs(followed):
    files = {"m.py": 'open("notes.txt")', "w.txt": "", "run.log": "", "notes.txt": ""}
    settings = {"a": [{"b": "w.txt"}], "log": "run.log", "odd": ["\0", "x" * 5000, "~nobody-x", ""]}
    assert followed(files, settings) == {"w.txt"}


def test_an_r_file_is_looked_for_beside_the_config_first(followed, tmp_path):
    followed({"m.R": "", "configs/m.R": ""})
    with user_files.looking_in(tmp_path / "configs"):
        assert user_files.r_file("m.R:f") == tmp_path / "configs/m.R"
    assert user_files.r_file("m.R:f") == tmp_path / "m.R"
    with pytest.raises(InputError, match=r"no file 'n\.R'"):
        user_files.r_file("n.R:f")
