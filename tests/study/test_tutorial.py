"""The tutorial's commands, run on a built wheel outside the repository."""

import os
import re
import shlex
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from abcbf_cli import rbridge
from tests.shared import ROOT


def test_the_tutorial_runs_from_a_wheel(tmp_path):
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    (wheel,) = builder.build(directory=str(tmp_path), versions=["standard"])
    site, work = tmp_path / "site", tmp_path / "work"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    work.mkdir()

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        ended = subprocess.run(
            [sys.executable, *words], cwd=work, env=environment, capture_output=True, text=True
        )
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    assert python("-c", "import abcbf_cli; print(abcbf_cli.__file__)").startswith(str(site))
    page, output = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), ""
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            for line in code.splitlines():
                output += python("-m", "abcbf_cli", *shlex.split(line)[1:])
        elif language == "r":
            (work / code.splitlines()[0].removeprefix("# ")).write_text(code)
        elif language == "yaml":
            with (work / "study.yaml").open("a") as config:
                config.write(code)
        else:
            output += python("-c", code)

    assert "paper/simulation" in output
    results = work / "results/study-quick"
    for name in re.findall(r"`((?:tables|figures)/[\w.]+)`", page):
        assert (results / name).is_file()
    assert (work / "power.pdf").read_bytes().startswith(b"%PDF")
    methods = set(pd.read_csv(results / "tables/comparison.csv").label)
    if rbridge.unavailable():
        assert methods == {"ABC", "Screening"}
    else:
        assert methods == {"ABC", "Screening", "Stepwise", "Marginal"}
        assert "Marginal" in output
