import csv
import functools
import http.server
import threading

import numpy as np
import pytest

from abcbf_cli.data import hiv
from abcbf_cli.data.hiv import Hiv
from abcbf_cli.errors import InputError, UnavailableError
from tests.data.files import write_hiv
from tests.shared import shared


def test_all_sizes_are_the_papers():
    with shared("paper", "hiv_summary.csv").open() as file:
        published = list(csv.DictReader(file))
    sources = Hiv(drug="all", folder=shared("hiv")).expand()
    assert len(sources) == 16
    for source, row in zip(sources, published, strict=True):
        data = source.make(0)
        assert source.drug == Hiv(drug=row["drug"]).drug
        assert (data.n, data.p) == (int(row["samples"]), int(row["features"]))
        assert data.y.mean() == pytest.approx(float(row["mean_log_fold"]), abs=0.01)


def test_preparation(tmp_path):
    data = Hiv(folder=write_hiv(tmp_path)).make(0)
    assert data.names == ("P1.A", "P1.V", "P5.i")
    assert data.groups == ("P1", "P1", "P5")
    assert data.truth.tolist() == [True, True, False]
    assert data.exact_truth.tolist() == [False, True, False]
    assert data.x[:4, :2].tolist() == [[1, 1], [1, 0], [0, 1], [0, 0]]
    np.testing.assert_allclose(np.exp(data.y), range(1, 31))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("\t7\t", "\t-7\t", "line 8: '-7'"), ("\t7\t", "\t", "line 8"), ("APV", "X", "no column")],
)
def test_a_damaged_file_is_named(tmp_path, old, new, message):
    path = write_hiv(tmp_path) / "PI_DATA.txt"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"PI_DATA.txt.*{message}"):
        Hiv(folder=tmp_path).make(0)


def test_the_environment_names_the_folder(tmp_path, monkeypatch, site):
    monkeypatch.setenv("HIV_DATA", str(write_hiv(tmp_path)))
    assert Hiv().make(0).p == 3
    with pytest.raises(InputError, match="NRTI_DATA"):
        Hiv(drug="AZT").make(0)


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder served on loopback in place of Stanford's, behind a first address that fails."""
    root = tmp_path / "site"
    (root / "DATA").mkdir(parents=True)
    (root / "MUTATIONLISTS/NP_TSM").mkdir(parents=True)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=root)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        monkeypatch.setattr(hiv, "ADDRESSES", (address + "moved/", address))
        monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / "cache")
        monkeypatch.delenv("HIV_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield root
        server.shutdown()


def test_files_are_downloaded_once(site, monkeypatch):
    write_hiv(site)
    (site / "PI_DATA.txt").rename(site / "DATA/PI_DATA.txt")
    (site / "PI_TSM.txt").rename(site / "MUTATIONLISTS/NP_TSM/PI")
    assert Hiv().make(0).p == 3
    monkeypatch.setattr(hiv, "ADDRESSES", ())
    assert Hiv().make(0).p == 3


def test_an_error_page_is_not_cached(site, tmp_path):
    (site / "DATA/PI_DATA.txt").write_text("<html>Please sign in</html>")
    with pytest.raises(UnavailableError, match="HIV_DATA"):
        Hiv().files()
    assert not list(tmp_path.glob("cache/**/*.txt"))
