"""Drug resistance of HIV isolates, from the Stanford HIV Drug Resistance Database.

The data are those of Rhee et al. (2006); the validated mutations, those of Rhee et al. (2005).
"""

import functools
import math
import os
import re
import string
from collections import Counter
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
from pydantic import field_validator

from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.data.source import Source
from abcbf_cli.errors import InputError, UnavailableError
from abcbf_cli.files import replace, staging_folder
from abcbf_cli.settings import suggest

CLASSES = {
    **dict.fromkeys(("APV", "ATV", "IDV", "LPV", "NFV", "RTV", "SQV"), "PI"),
    **dict.fromkeys(("3TC", "ABC", "AZT", "D4T", "DDI", "TDF"), "NRTI"),
    **dict.fromkeys(("DLV", "EFV", "NVP"), "NNRTI"),
}
ADDRESSES = (
    "https://hivdb.stanford.edu/pages/published_analysis/genophenoPNAS2006/",
    "https://hivdb.stanford.edu/_wrapper/pages/published_analysis/genophenoPNAS2006/",
)
TIMEOUT = 15
MAX_BYTES = 20_000_000
LETTERS = string.ascii_uppercase + "id"
MIN_CARRIERS = 3

Mutation = tuple[int, str]
"""A position and an amino acid, or `i` or `d` for an insertion or a deletion."""


class Hiv(Source):
    """The log fold change in resistance to one drug, against a 0/1 column per mutation."""

    setup: str = "hiv"
    drug: str = "APV"
    folder: Path | None = None
    """A copy of the files; by default, what HIV_DATA names, or else a cached download."""

    simulated: ClassVar[bool] = False

    @field_validator("drug")
    @classmethod
    def _known(cls, drug: str) -> str:
        name = drug.upper().replace("X3TC", "3TC")  # the paper has R's spelling
        if name not in CLASSES and name != "ALL":
            raise ValueError(f"there is no drug '{drug}'; {suggest(drug, [*CLASSES, 'all'])}")
        return name if name in CLASSES else "all"

    def expand(self) -> list[Self]:
        """Return a source for each drug that `drug` stands for."""
        drugs = [drug for drug in CLASSES if self.drug in (drug, "all")]
        return [self.model_copy(update={"drug": drug}) for drug in drugs]

    def files(self) -> list[Path]:
        if self.drug not in CLASSES:
            raise InputError("a data set holds one drug, not all")
        group = CLASSES[self.drug]
        remote = {
            f"{group}_DATA.txt": f"DATA/{group}_DATA.txt",
            f"{group}_TSM.txt": f"MUTATIONLISTS/NP_TSM/{group}",
        }
        folder = self.folder or os.environ.get("HIV_DATA")
        if not folder:
            return [_cached(name, place) for name, place in remote.items()]
        paths = [Path(folder).expanduser() / name for name in remote]
        for path in paths:
            if not path.is_file():
                raise InputError(f"{path}: no such file; the drug {self.drug} needs it")
        return paths

    def make(self, seed: int) -> Dataset:
        data_file, list_file = self.files()
        isolates, y = _read_isolates(data_file, self.drug)
        validated = _read_validated(list_file)
        carriers: dict[Mutation, list[int]] = {}
        for row, mutations in enumerate(isolates):
            for mutation in mutations:
                carriers.setdefault(mutation, []).append(row)
        copies = Counter(map(tuple, carriers.values()))
        kept = [
            mutation
            for mutation, rows in carriers.items()
            if len(rows) >= MIN_CARRIERS and copies[tuple(rows)] == 1
        ]
        kept.sort(key=lambda mutation: (mutation[0], LETTERS.index(mutation[1])))
        if len(y) < MIN_ROWS or not kept:
            raise InputError(f"{data_file}: too few isolates were measured for {self.drug}")
        x = np.zeros((len(y), len(kept)))
        for column, mutation in enumerate(kept):
            x[carriers[mutation], column] = 1
        positions = {position for position, _ in validated}
        return Dataset(
            x=x,
            y=np.array(y),
            names=tuple(f"P{position}.{letter}" for position, letter in kept),
            truth=np.array([position in positions for position, _ in kept]),
            groups=tuple(f"P{position}" for position, _ in kept),
            exact_truth=np.array([mutation in validated for mutation in kept]),
        )


def _lines(path: Path) -> list[tuple[int, list[str]]]:
    """Return the number and the cells of each line that is not blank."""
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    numbered = [(number, line.split("\t")) for number, line in enumerate(lines, 1) if line.strip()]
    if not numbered:
        raise InputError(f"{path} is empty")
    return numbered


def _read_isolates(path: Path, drug: str) -> tuple[list[set[Mutation]], list[float]]:
    """Return the mutations and the log response of each clean isolate that was measured."""
    (_, header), *lines = _lines(path)
    if drug not in header:
        raise InputError(f"{path} has no column {drug}")
    positions = {name: int(name[1:]) for name in header if re.fullmatch(r"P[0-9]+", name)}
    clean = re.compile(rf"-|\.|[{LETTERS}]+")
    isolates, responses = [], []
    for number, cells in lines:
        if len(cells) != len(header):
            raise InputError(f"{path}, line {number}: {len(cells)} cells, not {len(header)}")
        row = dict(zip(header, cells, strict=True))
        changes = [(place, row[name]) for name, place in positions.items() if row[name] != "-"]
        if row[drug] in ("NA", "") or not all(clean.fullmatch(cell) for _, cell in changes):
            continue
        try:
            response = math.log(float(row[drug]))
        except ValueError:
            response = math.nan
        if not math.isfinite(response):
            raise InputError(f"{path}, line {number}: '{row[drug]}' is not a fold change")
        responses.append(response)
        isolates.append({(place, each) for place, cell in changes for each in cell if each != "."})
    return isolates, responses


def _read_validated(path: Path) -> set[Mutation]:
    validated: set[Mutation] = set()
    for number, cells in _lines(path):
        if len(cells) < 2 or not cells[0].strip().isdecimal():
            raise InputError(f"{path}, line {number}: expected a position, a tab and amino acids")
        validated.update((int(cells[0]), letter) for letter in cells[1].split())
    return validated


def _cached(name: str, place: str) -> Path:
    """Return the cached copy of a file, which is downloaded the first time."""
    from platformdirs import user_cache_path

    path = user_cache_path("abcbf") / "hiv" / name
    if not path.is_file():
        failures = (_download(address + place, path) for address in ADDRESSES)
        if all(failures):
            raise UnavailableError(
                f"cannot download {ADDRESSES[0]}{place} ({_download(ADDRESSES[0] + place, path)}); "
                f"save it as {name}, and name its folder with the key folder "
                "or the environment variable HIV_DATA"
            )
    return path


@functools.cache
def _download(address: str, path: Path) -> str | None:
    """Fetch a file, or return why not. Cached, so that 16 drugs do not wait 16 times."""
    import http.client
    import urllib.request

    try:
        with urllib.request.urlopen(address, timeout=TIMEOUT) as response:
            content = response.read(MAX_BYTES)
            complete = not response.length and not response.read(1)
        if not complete or not re.match(rb"\s*(IsolateName|[0-9]+)\t", content):
            return "the answer is not the data file"
        with staging_folder(path.parent) as scratch:
            partial = scratch / path.name
            partial.write_bytes(content)
            replace(partial, path)
    except (OSError, http.client.HTTPException) as error:
        return str(getattr(error, "reason", error))
    return None
