"""The embedded R of a worker process. Its functions run in the parent only to be debugged.

Only rpy2's low-level interface is used. It has no conversion rules to activate or to lose in a
thread, and is the same in rpy2 3.5 and 3.6.
"""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abcbf_cli.errors import WorkError
from abcbf_cli.workers import WorkerPool

if TYPE_CHECKING:
    from abcbf_cli.arrays import Floats

SCRIPTS = Path(__file__).parent / "scripts"

workers = WorkerPool()
"""The parent's handle on the processes in which the functions below run."""


@functools.cache
def _start() -> tuple[Any, Any]:
    """Start R; return rpy2's interface and the R environment of `session.R`."""
    from rpy2 import rinterface
    from rpy2.rinterface_lib import embedded

    embedded.set_initoptions(("abcbf", "--quiet", "--no-save", "--no-restore"))
    rinterface.initr(interactive=False)
    session = rinterface.evalr("new.env(parent = parent.env(globalenv()))")
    rinterface.baseenv["sys.source"](str(SCRIPTS / "session.R"), session)
    return rinterface, session


def installed(package: str) -> str:
    """Return the version of R, rpy2 or an R package; an empty string for an absent package."""
    _, session = _start()
    if package == "rpy2":
        from importlib import metadata

        try:
            return metadata.version("rpy2")
        except metadata.PackageNotFoundError:  # since 3.6, the part used here installs alone
            return metadata.version("rpy2-rinterface")
    return str(session["installed"](package)[0])


def run(script: str, seed: int, values: dict[str, Any], aloud: bool = False) -> "dict[str, Floats]":
    """Call the function that the file `script` ends with; `aloud` lets R's output through."""
    from abcbf_cli.rbridge.values import array_of

    r, session = _start()
    arguments = r.baseenv["list"](**{name: _to_r(value) for name, value in values.items()})
    result = session["run"](script, seed, arguments, aloud)
    if isinstance(result, r.StrSexpVector):
        raise WorkError(f"R failed in {Path(script).stem}: {' '.join(result[0].split())}")
    return {
        name[0]: array_of(r, flat).reshape(tuple(shape), order="F") for name, shape, flat in result
    }


def _to_r(value: Any) -> Any:
    import numpy as np

    from abcbf_cli.rbridge.values import vector_of

    r, _ = _start()
    return r.NULL if value is None else vector_of(r, np.asarray(value), integers=False)
