"""Plain `Rscript`, fed through text files: the yardstick for what goes through rpy2."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

READ = """
for (file in list.files(pattern = "csv$")) {
  assign(sub(".csv", "", file, fixed = TRUE), as.matrix(read.csv(file, header = FALSE)))
}
y <- y[, 1]
"""
WRITE = """
for (name in names(out)) writeLines(sprintf("%a", as.double(out[[name]])), paste0(name, ".out"))
"""


def plain_r(code, **arrays):
    """Run `code` with `arrays` as R variables; return the list `out` that it leaves, flattened."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for key, array in arrays.items():
            cells = np.reshape(array, (len(array), -1)).astype(float)
            lines = (",".join(map(float.hex, row)) + "\n" for row in cells)
            (folder / f"{key}.csv").write_text("".join(lines))
        (folder / "script.R").write_text(READ + code + WRITE)
        done = subprocess.run(["Rscript", "script.R"], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return {
            path.stem: np.array([float.fromhex(word) for word in path.read_text().split()])
            for path in folder.glob("*.out")
        }
