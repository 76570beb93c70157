import shutil
import sys

import pytest

from tests.study.folder import Folder


@pytest.fixture(autouse=True)
def own_import_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The study, run once on one core."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", list(sys.path))
        folder = Folder(tmp_path_factory.mktemp("unbroken"))
        folder.run("run", "--jobs", "1", "report.figures=[]")
        folder.expected = folder.scores()
    return folder


@pytest.fixture
def fresh(tmp_path, unbroken):
    sys.modules.pop(unbroken.module, None)
    return Folder(tmp_path / "fresh", unbroken.module)


@pytest.fixture
def finished(fresh, unbroken):
    shutil.copytree(unbroken.path, fresh.path, dirs_exist_ok=True)
    return fresh
