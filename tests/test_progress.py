import contextlib
from types import SimpleNamespace

from abcbf_cli import progress, workers


def test_without_a_terminal_progress_is_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    with progress.progress_bar("ABC", 10) as advance:
        advance(3)
        advance(7)
    out, err = capsys.readouterr()
    assert out == ""
    assert "\r" not in err
    assert [line.split(", ")[:2] for line in err.splitlines()] == [
        ["ABC: 30%", "3/10 draws"],
        ["ABC: 100%", "10/10 draws"],
    ]


def test_the_time_left_is_not_forecast_from_the_first_sliver(capsys, monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    with progress.progress_bar("timing", 1000, None) as advance:
        advance(1)
        advance(99)
    assert [line.split()[-1] for line in capsys.readouterr().err.splitlines()] == ["far", "left"]


def test_durations_take_a_fitting_unit():
    assert list(map(progress.duration, (0.1, 45, 600, 9000))) == ["1 s", "45 s", "10 min", "2.5 h"]


def test_the_forecast_leaves_out_the_time_spent_waiting(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(progress, "_waits", progress._Waits())
    with progress.progress_bar("ABC", 10) as advance:
        with progress.waiting("compiling"):
            now[0] += 30
            with progress.waiting("waiting for a worker"):
                now[0] += 30
            advance(1)
        now[0] += 20
        advance(3)
    assert capsys.readouterr().err.splitlines() == [
        "ABC: 10%, 1/10 draws, 01:00 so far, compiling",
        "ABC: 40%, 4/10 draws, 01:20 so far, 00:30 left",
    ]


def wait_in_child():
    with workers._waiting("compiling"):
        workers.notify("during")
    workers.notify("after")


def test_a_childs_wait_is_its_parents_too(monkeypatch):
    heard = {}
    monkeypatch.setattr(
        workers, "notify", lambda said: heard.update({said: [*progress._waits.reasons]})
    )
    with contextlib.closing(workers.WorkerPool()) as pool:
        pool.call(wait_in_child)
    assert heard == {"during": ["compiling"], "after": []}
