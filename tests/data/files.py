"""Small invented files and generators for the tests of data sources."""

import numpy as np


def write_equations(folder):
    path = folder / "equations.csv"
    path.write_text(
        "equation,formula,inputs\n"
        "area,pi*a*b,a:1:2 b:3:5\n"
        "decay,exp(-t),t:0:1\n"
        "root,sqrt(x),x:-1:1\n"
    )
    return path


def write_hiv(folder):
    """Write 30 usable isolates, and two that must be dropped."""
    lines = ["IsolateName\tPseudoName\tMedlineID\tAPV\tP1\tP2\tP3\tP4\tP5"]
    for row in range(30):
        mixed = {0: "AV", 1: "A", 2: "V"}.get(row % 5, "-")
        twin = "K" if row < 4 else "-"
        rare = "W" if row < 2 else "."
        insertion = "i" if row > 26 else "-"
        lines.append(f"s{row}\tp\t\t{row + 1}\t{mixed}\t{twin}\t{twin}\t{rare}\t{insertion}")
    lines += ["unmeasured\tp\t\tNA\tA\t-\t-\tW\t-", "stop\tp\t\t2\t*\t-\t-\tW\t-"]
    (folder / "PI_DATA.txt").write_text("\n".join(lines) + "\n")
    (folder / "PI_TSM.txt").write_text("1\tV L \n")
    return folder


def write_numbers(folder):
    path = folder / "numbers.csv"
    numbers = np.random.default_rng(0).random((40, 3))
    np.savetxt(path, numbers, delimiter=",", header="a,b,y", comments="")
    return path


def generate(seed, n=40, flaw=None):
    random = np.random.default_rng(seed)
    x = random.random((n, 4))
    y = x[:, 2] + random.normal(size=n)
    flawed = {
        "short": (x, y[1:]),
        "truth": (x, y, [7]),
        "key": {"x": x, "y": y, "turth": [2]},
        "test": {"x": x, "y": y, "x_test": x},
        "text": "x",
    }
    return flawed[flaw] if flaw else (x, y, [2])
