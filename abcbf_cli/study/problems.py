"""The `data` section of a config: the problems of a study, and their replicates."""

import contextlib
import functools
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from abcbf_cli import user_files
from abcbf_cli.data import registry
from abcbf_cli.data.custom import Custom
from abcbf_cli.data.source import Source
from abcbf_cli.errors import InputError, UnavailableError
from abcbf_cli.settings import Settings, load_object, suggest
from abcbf_cli.study import grid, identity
from abcbf_cli.study.document import Document, Key
from abcbf_cli.study.keys.earlier import Spellings
from abcbf_cli.study.keys.released import keyed

EVERY = "all"
SEVERAL = (EVERY, "odd", "even")
"""The values that stand for several data sets, as in `drug: all`."""


class _Entry(Settings):
    replicates: int = Field(ge=1)
    label: str | None = Field(None, min_length=1)


class Spelling(NamedTuple):
    """A generator's settings in canonical form (1.0 as 1), without and with its defaults."""

    brief: Source
    full: Source


@dataclass(frozen=True, eq=False)
class Problem:
    source: Source
    replicates: int
    file_digests: tuple[str, ...] = ()
    unavailable: str | None = None
    """Why its data cannot be had on this machine."""
    title: str | None = None
    """The label that the config gives it, for tables and figures."""
    spelling: Spelling | None = None
    files: tuple[Path, ...] = ()
    """Those whose fingerprints are `file_digests`."""

    @property
    def seeding(self) -> Source:
        """The settings that its seeds and keys derive from."""
        return self.spelling.brief if self.spelling else self.source

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        return identity.portable(self.spelling.full if self.spelling else self.source)

    @functools.cached_property
    def open_settings(self) -> frozenset[str]:
        """The settings that stay unknown, such as `drug: all`, because the data are not here."""
        unsettled = (name for name, value in self.settings.items() if value in (None, *SEVERAL))
        return frozenset(unsettled if self.unavailable else ())

    def passes(self, only: Mapping[str, Sequence[Any]]) -> bool:
        """Say whether it passes a method's filter `only`. An unknown setting passes."""
        names = only.keys() - self.open_settings
        return all(self.settings.get(name) in only[name] for name in names)

    @functools.cached_property
    def keyed(self) -> dict[str, Any]:
        """The settings that name its data sets."""
        return keyed(self.seeding, identity.portable(self.seeding))

    @functools.cached_property
    def chosen(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        names = self.seeding.model_dump(exclude_defaults=True).keys() - {"setup"}
        return {name: value for name, value in self.settings.items() if name in names}

    @functools.cached_property
    def label(self) -> str:
        written = {name: self.settings[name] for name in self.source.model_extra or ()}
        return describe(self.source.setup, self.chosen | written)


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
        return identity.key(problem.keyed, problem.file_digests, seed)

    def __str__(self) -> str:
        return f"{self.problem.label}, replicate {self.number}"


def describe(name: str, settings: dict[str, Any]) -> str:
    details = ", ".join(f"{key}={show(value)}" for key, value in settings.items())
    return f"{name} ({details})" if details else name


def show(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def filled(document: Document, key: Key, label: str, settings: Mapping[str, Any]) -> str:
    """Replace each `{name}` in a label with that setting's value."""
    values = grid.flatten(settings)

    def value(match: re.Match[str]) -> str:
        if match[1] not in values:
            raise document.error(key, f"no setting '{match[1]}'; {suggest(match[1], values)}")
        return show(values[match[1]])

    return re.sub(r"\{([a-z][\w.]*)\}", value, label)


def _takes_label(setup: str) -> bool:
    """Say whether a user's generator has an argument `label`, which is then its own."""
    with contextlib.suppress(InputError, TypeError, ValueError):
        return (
            ":" in setup
            and not user_files.is_r(setup)
            and "label" in inspect.signature(load_object(setup)).parameters
        )
    return False


def read_problems(document: Document, replicates: int, tasks: Path | None = None) -> list[Problem]:
    """Return each problem once, with the most replicates that any entry asks of it.

    `tasks` is the study's folder of task files, whose data sets keep their seeds.
    """
    stored = Spellings(tasks) if tasks else None
    problems: dict[str, Problem] = {}
    file_digest = functools.cache(identity.file_digest)
    for key, model, values in grid.entries(document, "data", registry.source_type):
        wanted = {"replicates": values.pop("replicates", replicates)}
        wanted["label"] = None if _takes_label(values["setup"]) else values.pop("label", None)
        entry = grid.validate(document, key, _Entry, wanted)
        count = entry.replicates
        for point in grid.points(document, key, model, values):
            source = grid.validate(document, key, model, point, also=wanted)
            try:
                found = _single_problems(source, count, file_digest, stored)
            except InputError as error:
                raise document.error(key, str(error)) from None
            for problem in found:
                if entry.label:
                    title = filled(document, (*key, "label"), entry.label, problem.settings)
                    problem = replace(problem, title=title)
                name = identity.key(problem.keyed, problem.file_digests)
                if name not in problems or problems[name].replicates < count:
                    problems[name] = problem
            if len(problems) > grid.MAX_POINTS:
                raise document.error(key, f"the limit is {grid.MAX_POINTS:,} problems")
    if not problems:
        raise document.error(("data",), "a study needs at least one data set")
    return list(problems.values())


def _single_problems(
    source: Source, replicates: int, file_digest: Callable[[Path], str], stored: Spellings | None
) -> list[Problem]:
    try:
        if isinstance(source, Custom):
            files = [*source.files(), *user_files.followed(source.files(), source.model_extra)]
            problem = Problem(source, replicates, tuple(map(file_digest, files)), files=(*files,))
            spelling = Spelling(source.spelled(False), source.spelled(True))
            as_before = stored and stored.has_results(problem.settings)
            return [problem if as_before else replace(problem, spelling=spelling)]
        return [
            Problem(each, replicates, tuple(map(file_digest, files)), files=(*files,))
            for each, files in ((each, each.files()) for each in registry.expand(source))
        ]
    except UnavailableError as error:
        return [Problem(source, replicates, unavailable=str(error))]
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
