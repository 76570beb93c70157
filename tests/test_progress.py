from abcbf_cli import progress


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
