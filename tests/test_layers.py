from importlinter.cli import lint_imports

from tests.shared import ROOT


def test_imports_keep_to_the_contracts_in_pyproject():
    assert lint_imports(str(ROOT / "pyproject.toml"), no_cache=True) == 0
