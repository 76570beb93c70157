import dataclasses
from dataclasses import replace

import numpy as np
import pandas as pd

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.paper import Friedman
from abcbf_cli.study.datafile import BY_ROW, check_data, read_data, write_data


def test_every_field_comes_back_whatever_the_names(tmp_path):
    x = np.random.default_rng(0).normal(size=(30, 3))
    x[0, 0] = np.nan
    truth = np.array([True, False, True])
    data = Dataset(
        x[:20], np.arange(20.0) % 2, ("y", "set", "y.a"), (1,), True, "quantile",
        truth, ("a", "b", "a"), ~truth, x[20:], np.ones(10),
    )  # fmt: skip
    path = tmp_path / "data.parquet"
    assert write_data(path, data, {}) == check_data(path)
    np.testing.assert_equal(vars(read_data(path)), vars(data))
    answers = read_data(path, covariates=False)
    np.testing.assert_equal([answers.y, answers.y_test], [data.y, data.y_test])


def test_pandas_reads_a_plain_table(tmp_path):
    data = Friedman(n=20, p=5, n_test=3).make(1)
    write_data(tmp_path / "data.parquet", data, {})
    frame = pd.read_parquet(tmp_path / "data.parquet")
    assert list(frame) == ["set", "y", "x1", "x2", "x3", "x4", "x5"]
    np.testing.assert_array_equal(frame[frame["set"] == "test"]["x2"], data.x_test[:, 1])


def test_digests_follow_the_rows_that_changed(tmp_path):
    data = Friedman(n=20, p=5, n_test=3).make(1)
    same, test, training = (
        write_data(tmp_path / "data.parquet", dataclasses.replace(data, **change), {})
        for change in ({}, {"x_test": data.x_test + 1}, {"y": data.y + 1})
    )
    assert same.training_digest == test.training_digest != training.training_digest
    assert len({same.digest, test.digest, training.digest}) == 3


def test_every_design_of_the_rows_is_stored_and_changes_the_digest(tmp_path):
    plain = Dataset(np.eye(4), np.arange(4.0), tuple("abcd"), x_test=np.eye(4), y_test=np.ones(4))
    digests = {write_data(tmp_path / "data.parquet", plain, {}).digest}
    for name, kind in BY_ROW.items():
        values = np.array([[1, 0], [0, 1], [2, 1], [1, 1]], kind)
        values = values if name == "other_clusters" else values[:, 0]
        file = write_data(tmp_path / "data.parquet", replace(plain, **{name: values}), {})
        np.testing.assert_array_equal(getattr(read_data(file.path), name), values, strict=True)
        digests.add(file.digest)
    assert len(digests) == 1 + len(BY_ROW)
