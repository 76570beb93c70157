"""The `data` section of a config: the problems of a study, and their replicates."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from abcbf_cli.data import registry
from abcbf_cli.data.source import Source
from abcbf_cli.errors import InputError, UnavailableError
from abcbf_cli.settings import Settings
from abcbf_cli.study import grid, identity
from abcbf_cli.study.document import Document


class _Entry(Settings):
    replicates: int = Field(ge=1)


@dataclass(frozen=True, eq=False)
class Problem:
    source: Source
    replicates: int
    file_digests: tuple[str, ...] = ()
    unavailable: str | None = None
    """Why its data cannot be had on this machine."""

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        return identity.portable(self.source)

    @functools.cached_property
    def label(self) -> str:
        chosen = self.source.model_dump(exclude_defaults=True).keys() - {"setup"}
        return describe(self.source.setup, {k: v for k, v in self.settings.items() if k in chosen})


@dataclass(frozen=True)
class Replicate:
    problem: Problem
    number: int
    """Counted from 1."""
    seed: int

    @functools.cached_property
    def key(self) -> str:
        """Names its data set. The replicates of real data share one."""
        problem = self.problem
        seed = self.seed if problem.source.simulated else None
        return identity.key(problem.settings, problem.file_digests, seed)

    def __str__(self) -> str:
        return f"{self.problem.label}, replicate {self.number}"


def describe(name: str, settings: dict[str, Any]) -> str:
    details = ", ".join(f"{key}={show(value)}" for key, value in settings.items())
    return f"{name} ({details})" if details else name


def show(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def read_problems(document: Document, replicates: int) -> list[Problem]:
    """Return each problem once, with the most replicates that any entry asks of it."""
    problems: dict[str, Problem] = {}
    file_digest = functools.cache(identity.file_digest)
    for key, model, values in grid.entries(document, "data", registry.source_type):
        wanted = {"replicates": values.pop("replicates", replicates)}
        count = grid.validate(document, key, _Entry, wanted).replicates
        for point in grid.points(document, key, model, values):
            source = grid.validate(document, key, model, point, also=wanted)
            try:
                found = _single_problems(source, count, file_digest)
            except InputError as error:
                raise document.error(key, str(error)) from None
            for problem in found:
                name = identity.key(problem.settings, problem.file_digests)
                if name not in problems or problems[name].replicates < count:
                    problems[name] = problem
            if len(problems) > grid.MAX_POINTS:
                raise document.error(key, f"the limit is {grid.MAX_POINTS:,} problems")
    if not problems:
        raise document.error(("data",), "a study needs at least one data set")
    return list(problems.values())


def _single_problems(
    source: Source, replicates: int, file_digest: Callable[[Path], str]
) -> list[Problem]:
    try:
        return [
            Problem(each, replicates, tuple(map(file_digest, each.files())))
            for each in registry.expand(source)
        ]
    except UnavailableError as error:
        return [Problem(source, replicates, unavailable=str(error))]
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
