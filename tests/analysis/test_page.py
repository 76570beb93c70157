"""The report of a selection: what it says, what it draws, and how a browser lays it out."""

import html
import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.analysis import folder
from abcbf_cli.analysis.curves import Curves
from abcbf_cli.cli.main import cli
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import load_table
from abcbf_cli.report.ticks import Axis

DOSE = "<script>dose</script>_with_a_name_that_is_longer_than_a_phone_is_wide"

MEASURE = """<iframe src="report.html" style="width: %dpx; height: 800px" onload="
const page = this.contentDocument, root = page.documentElement;
page.querySelectorAll('details').forEach(each => each.open = true);
const boxes = selector => [...page.querySelectorAll(selector)].map(e => e.getBoundingClientRect());
const labels = boxes('svg text');
const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
document.body.textContent = JSON.stringify({
  overflow: root.scrollWidth - root.clientWidth,
  smallest: Math.min(...labels.map(box => box.height)),
  cut: labels.filter(box => box.left < 0 || box.right > root.clientWidth).length,
  overlaps: labels.filter(a => labels.some(b => a !== b && meet(a, b))).length,
  narrowest: Math.min(...boxes('.frame').map(box => box.width)),
  fetched: this.contentWindow.performance.getEntriesByType('resource').length,
})"></iframe>"""


def saved(frame, place, *flags):
    frame.to_csv(place / "table.csv", index=False)
    arguments = ["select", place / "table.csv", "--target", "y", "--out", place, "--jobs", 1]
    result = CliRunner().invoke(cli, list(map(str, [*arguments, *flags])), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return (place / "report.html").read_text(encoding="utf-8")


def words(page):
    return html.unescape(re.sub("<[^>]*>", "", page.partition("<body>")[2]))


@pytest.fixture(scope="module")
def frame():
    rng, rows = np.random.default_rng(1), 300
    dose, day, noise = rng.random((3, rows))
    site = rng.choice(["east", "north", "a site in the far west, beyond the mountains"], rows)
    y = 6 * dose * (site == "north") + 2 * day + rng.normal(0, 0.5, rows)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta((day * 60).round(), "D")
    return pd.DataFrame({DOSE: dose, "site": site, "day": dates, "noise": noise, "y": 1e4 * y})


@pytest.fixture(scope="module")
def result(frame, tmp_path_factory):
    place = tmp_path_factory.mktemp("report")
    saved(pd.concat([frame, frame[:30]]), place)
    return place


def test_the_page_opens_with_the_answer_and_ends_with_the_methods(result):
    page = (result / "report.html").read_text(encoding="utf-8")
    parts = ["y depends on", "held out", "--keep-copies", "The sizes", "How each acts"]
    parts += ["interact is", "Checks of the fit", "Methods"]
    places = [words(page).index(part) for part in parts]
    assert places == sorted(places)
    assert page.count("<figure") == 7
    assert DOSE in words(page)
    assert not re.search(r"<script|src=|url\(|href=\"[^#]", page)


def test_curves_and_bands_hold_the_true_effects(result):
    data = load_table(result / "table.csv", TableOptions(target="y")).data
    curves = Curves(folder.load_model(result), data)
    day, _ = curves.single(2)
    truth = 2e4 * (day.positions - data.x[:, 2].mean()) / 60 + data.y.mean()
    np.testing.assert_allclose(day.lines[0].values, truth, atol=3000)
    assert 500 < np.median(np.subtract(*day.lines[0].band[::-1])) < 6000
    assert np.std(day.dots[1] - np.interp(day.dots[0], day.positions, truth)) < 6000
    pair = curves.pair(1, 0)
    drawn = np.isfinite([line.values for line in pair.lines]).all(axis=0)
    slopes = {x.name: np.polyfit(pair.positions[drawn], x.values[drawn], 1)[0] for x in pair.lines}
    assert slopes.pop("north") == pytest.approx(6e4, rel=0.15)
    assert np.abs(list(slopes.values())).max() < 1e4


@pytest.mark.parametrize("width", [320, 1280])
def test_a_browser_shows_it_whole_and_legible(result, tmp_path, width):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    (result / "frame.html").write_text(MEASURE % width)
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", "--dump-dom"]
    flags += ["--disable-background-networking", f"--user-data-dir={tmp_path}"]
    command = [browser, *flags, (result / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(re.search("{.*}", dom)[0])
    assert seen.pop("smallest") >= 12
    assert seen.pop("narrowest") >= 190
    assert seen == {"overflow": 0, "cut": 0, "overlaps": 0, "fetched": 0}


@pytest.mark.parametrize(
    ("target", "flags", "said"),
    [
        (lambda y: y > 0, [], "probability that y is true"),
        (lambda y: pd.qcut(y, 3, labels=list("pqr")), [], "probability of each class"),
        (lambda y: np.exp(y / 2).round(), ["--outcome", "count"], "mean count of y"),
        (np.exp, ["--event", "died"], "A higher hazard means lower survival"),
        (lambda y: y, ["--group", "ward", "--adjust", "age"], "in whole groups of ward"),
        (lambda y: y, ["--method", "adaptive", "--draws", 100], "Dynamic ABC plot"),
    ],
    ids=["binary", "classes", "count", "survival", "grouped", "adaptive"],
)
def test_every_kind_of_question_is_drawn(tmp_path, target, flags, said):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.normal(size=(150, 3)), columns=["dose", "age", "noise"])
    frame["y"] = target(2 * frame["dose"] + rng.normal(size=150))
    frame = frame.assign(died=rng.random(150) < 0.8, ward=np.arange(150) % 25)
    frame.loc[:9, "dose"] = np.nan
    page = saved(frame, tmp_path, *flags)
    assert said in words(page)
    assert 'class="band"' in page
    assert not re.search(r"\b(nan|inf|None)\b", page)


def test_a_page_without_findings_says_so(frame, tmp_path):
    page = saved(frame[["noise", "y"]], tmp_path)
    assert "no clear evidence" in words(page)
    assert "How each acts" not in page
    assert "not a finding" in page


@given(st.floats(-1e12, 1e12), st.integers(-9, 12))
def test_a_tick_is_labelled_with_the_value_at_its_place(low, power):
    high = low + max(10.0**power, abs(low) * 1e-9)
    ticks = Axis(low, high).ticks()
    assert len({label for _, label in ticks}) == len(ticks)
    for place, label in ticks:
        value = float(label.replace("\N{MINUS SIGN}", "-").replace(",", ""))
        assert 100 * (value - low) / (high - low) == pytest.approx(place, abs=0.02)
        assert -0.01 <= place <= 100.01


def test_dates_and_powers_get_round_ticks():
    def labels(*ends):
        return [label for _, label in Axis(*ends).ticks()]

    assert labels(18000, 19000, "date") == ["2020", "2021", "2022"]
    assert labels(18260, 18330, "date") == ["2020-01", "2020-02", "2020-03"]
    assert labels(18262.1, 18262.9, "date") == ["06:00", "12:00", "18:00"]
    assert labels(0.5, 2000, "log") == ["1", "10", "100", "1000"]
