"""The `abc` and `baselines` sections of a config: the methods of a study, and their rules."""

import dataclasses
import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, cast

from pydantic import BeforeValidator, Field

from abcbf_cli import user_files
from abcbf_cli.baselines.contract import Baseline
from abcbf_cli.baselines.registry import baseline_type
from abcbf_cli.errors import InputError
from abcbf_cli.report.spec import Filter
from abcbf_cli.selection.contract import Cut, Selector
from abcbf_cli.selection.registry import SELECTORS, selector_type
from abcbf_cli.selection.rules import DEFAULT_KEEP, Acceptance
from abcbf_cli.settings import Settings, defining_files, suggest
from abcbf_cli.study import grid, identity
from abcbf_cli.study.document import Document, Key
from abcbf_cli.study.keys.released import keyed
from abcbf_cli.study.problems import SEVERAL, Problem, Replicate, describe, filled, show

SAMPLERS = SELECTORS

MAX_RULES = 1_000

Predictor = Literal["abc1", "abc2"]


class _Entry(Settings):
    """The keys that any method takes beside its own settings."""

    label: str | None = Field(None, min_length=1)
    replicates: int | None = Field(None, ge=1)
    only: Filter = Field(default_factory=dict)
    files: Annotated[tuple[str, ...], BeforeValidator(grid.listed)] = ()


class _SamplerEntry(_Entry):
    predict: Annotated[tuple[Predictor, ...], BeforeValidator(grid.listed)] = ()


class Threshold(Settings):
    """Selects by inclusion, or at a false discovery rate if `fdr` is set."""

    cutoff: float = Field(0.5, ge=0, le=1)
    fdr: float | None = Field(None, gt=0, lt=1)


@dataclass(frozen=True)
class Rule:
    """One way to get from stored draws to a selection."""

    acceptance: Acceptance | None
    """Which draws to accept; None for a selector that decides that while it runs."""
    threshold: Threshold
    settings: dict[str, float] = dataclasses.field(hash=False)
    label: str

    @property
    def cut(self) -> Cut:
        return Cut(self.threshold.cutoff, self.threshold.fdr, self.acceptance)


@dataclass(frozen=True, eq=False)
class Method:
    settings: Selector | Baseline
    label: str
    problems: frozenset[Problem]
    replicates: int | None
    rules: tuple[Rule, ...] = ()
    predict: tuple[Predictor, ...] = ()
    modules: tuple[Path, ...] = ()
    """The files of the user's code that it calls."""
    followed: tuple[Path, ...] = ()
    """The other files that this code or the settings name."""
    only: Filter = dataclasses.field(default_factory=dict)
    earlier_revision: int | None = None
    """Set where it stands for the results that an earlier release stored."""

    @property
    def revision(self) -> int:
        return self.earlier_revision or self.settings.revision

    @property
    def kind(self) -> str:
        return self.settings.method

    @property
    def selector(self) -> Selector | None:
        """Its settings, unless it is a baseline: only a selector has rules."""
        return cast(Selector, self.settings) if self.rules else None

    @property
    def baseline(self) -> Baseline:
        assert not self.rules
        return cast(Baseline, self.settings)

    @property
    def divisible_draws(self) -> int:
        """The number of its draws if they are independent, and so can be shared out; else 0."""
        return self.selector.draws if self.selector and self.selector.independent_draws else 0

    @functools.cached_property
    def values(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json")

    @functools.cached_property
    def chosen(self) -> dict[str, Any]:
        return identity.chosen_settings(self.kind, self.settings)

    @functools.cached_property
    def code(self) -> list[str]:
        """The fingerprints of the user's files that it depends on."""
        return [identity.file_digest(path) for path in (*self.modules, *self.followed)]

    @property
    def fingerprints(self) -> list[tuple[Path, str]]:
        return list(zip((*self.modules, *self.followed), self.code, strict=True))

    @functools.cached_property
    def key(self) -> str:
        """Methods with one key share their stored results."""
        return self._key(self.code)

    @functools.cached_property
    def unfollowed_key(self) -> str:
        """The key of results that were stored without regard to the `followed` files."""
        return self._key(self.code[: len(self.modules)])

    def _key(self, code: Sequence[str]) -> str:
        values = keyed(self.settings, self.values)
        if self.divisible_draws:
            del values["draws"]
        return identity.key(values, code, *[self.revision] * (self.revision > 1))

    def runs_on(self, replicate: Replicate) -> bool:
        within = self.replicates is None or replicate.number <= self.replicates
        return within and replicate.problem in self.problems


def read_methods(document: Document, problems: Sequence[Problem]) -> list[Method]:
    """Return a method for each point of each entry's grid, with labels that tell them apart."""
    found: list[tuple[Key, Method, dict[str, Any]]] = []
    for key, model, values in (
        *grid.entries(document, "abc", selector_type, default="abc"),
        *grid.entries(document, "baselines", baseline_type),
    ):
        found += _entry_methods(document, key, model, values, problems)
        if len(found) > grid.MAX_POINTS:
            raise document.error(key, f"the limit is {grid.MAX_POINTS:,} methods")
    return list(_labelled(document, found))


def named_methods(methods: Sequence[Method], names: Sequence[str]) -> list[Method]:
    """Return the methods that have one of these labels or kinds; without names, all."""
    known = [word for method in methods for word in (method.label, method.kind)]
    for name in names:
        if name not in known:
            raise InputError(f"the study has no method '{name}'; {suggest(name, known)}")
    return [each for each in methods if not names or each.label in names or each.kind in names]


def _entry_methods(
    document: Document,
    key: Key,
    model: Any,
    values: dict[str, Any],
    problems: Sequence[Problem],
) -> Iterator[tuple[Key, Method, dict[str, Any]]]:
    def take(names: Sequence[str]) -> dict[str, Any]:
        return {name: values.pop(name) for name in names if name in values}

    selects = key[0] == "abc"
    common = _SamplerEntry if selects else _Entry
    accepting = list(Acceptance.model_fields) if selects and model.independent_draws else []
    selecting = list(Threshold.model_fields) if selects else []
    also = [*common.model_fields, *accepting, *selecting]
    entry = grid.validate(document, key, common, take(list(common.model_fields)))
    predict = tuple(sorted(set(getattr(entry, "predict", ()))))
    if selects and "fdr" in values and not model.takes_fdr:
        able = _methods_with("takes_fdr")
        raise document.error((*key, "fdr"), f"only {able} gives q-values")
    if "abc1" in predict and not model.independent_draws:
        able = _methods_with("independent_draws")
        raise document.error((*key, "predict"), f"abc1 needs {able}; abc2 works with any")
    rules = _rules(document, key, model, take(accepting), take(selecting)) if selecting else ()
    matching = _matching(document, (*key, "only"), entry.only, problems)
    for name in entry.files:
        if not user_files.followed((), name):
            raise document.error((*key, "files"), f"there is no file '{name}'")
    for point in grid.points(document, key, model, values):
        settings = grid.validate(document, key, model, point, also)
        if any(rule.threshold.fdr is not None for rule in rules):
            settings = settings.for_fdr()
        for rule in rules:
            if rule.settings.get("count", 0) > settings.draws:
                raise document.error((*key, "count"), f"there are only {settings.draws} draws")
        given = grid.flatten(point)
        dumped = settings.model_dump(mode="json")
        label = filled(document, (*key, "label"), entry.label or settings.method, dumped)
        modules = _modules(document, key, settings)
        own = [dumped.get("options"), dumped.get("learner_options"), entry.files]
        others = tuple(user_files.followed(modules, own))
        method = Method(
            settings, label, matching, entry.replicates, rules, predict, modules, others, entry.only
        )
        yield key, method, given


def _methods_with(ability: str) -> str:
    able = sorted(name for name, selector in SELECTORS.items() if getattr(selector, ability))
    return " or ".join(f"'method: {name}'" for name in able)


def _rules(
    document: Document, key: Key, model: Any, accepting: dict[str, Any], selecting: dict[str, Any]
) -> tuple[Rule, ...]:
    """Cross every acceptance with every threshold."""

    def options(kind: Any, given: dict[str, Any]) -> list[tuple[Any, dict[str, float]]]:
        found = []
        for name, values in given.items():
            for point in grid.points(document, key, kind, {name: values}):
                made = grid.validate(document, key, kind, point)
                if getattr(made, name) is not None:
                    found.append((made, {name: getattr(made, name)}))
        return found

    cut = model.default_cut
    usual = {"cutoff": cut.cutoff} if cut.fdr is None else {"fdr": cut.fdr}
    thresholds = options(Threshold, selecting) or options(Threshold, usual)
    acceptances: list[tuple[Any, dict[str, float]]] = [(None, {})]
    if model.independent_draws:
        acceptances = options(Acceptance, accepting) or options(Acceptance, {"keep": DEFAULT_KEEP})
    if len(acceptances) * len(thresholds) > MAX_RULES:
        raise document.error(key, f"the limit is {MAX_RULES:,} selection rules for a method")
    rules = {}
    for (acceptance, accept), (threshold, select) in itertools.product(acceptances, thresholds):
        shown = (accept if len(acceptances) > 1 else {}) | (select if len(thresholds) > 1 else {})
        label = ", ".join(f"{name}={show(value)}" for name, value in (shown or select).items())
        rules[label] = Rule(acceptance, threshold, accept | select, label)
    return tuple(rules.values())


def _matching(
    document: Document, key: Key, only: Filter, problems: Sequence[Problem]
) -> frozenset[Problem]:
    known = {name: None for problem in problems for name in problem.settings}
    for name, values in only.items():
        if name not in known:
            raise document.error((*key, name), f"no data set has this key; {suggest(name, known)}")
        present = {show(each.settings[name]) for each in problems if name in each.settings}
        for value in values:  # a number may be absent because --quick or --set changed it
            if isinstance(value, str) and not {value, *SEVERAL} & present:
                hint = suggest(value, sorted(present))
                if hint.startswith("did you mean"):
                    raise document.error((*key, name), f"no data set has '{value}'; {hint}")
    return frozenset(problem for problem in problems if problem.passes(only))


def _modules(document: Document, key: Key, settings: Settings) -> tuple[Path, ...]:
    files: list[Path | None] = []
    for name, value in grid.flatten(settings.model_dump(mode="json")).items():
        files += map(identity.module_file, identity.references([value]))
        if name in ("method", "learner") and isinstance(value, str) and ":" in value:
            try:
                defining = defining_files(value)
            except InputError as error:
                raise document.error((*key, name), str(error)) from None
            # A library's inner files are left out, as are R packages.
            files += (f for f in defining if f not in files and "site-packages" not in f.parts)
    return tuple(filter(None, files))


def _labelled(
    document: Document, found: Sequence[tuple[Key, Method, dict[str, Any]]]
) -> Iterator[Method]:
    """Add to a shared label the settings in which its methods differ."""
    seen: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
    for _, method, _ in found:
        seen[method.label].append(grid.flatten(method.values))
    differing = {
        label: {name for each in group for name in each if each[name] != group[0].get(name)}
        | {name for each in group for name in group[0] if name not in each}
        for label, group in seen.items()
    }
    taken: defaultdict[str, set[Problem]] = defaultdict(set)
    for key, method, given in found:
        shown = {name: value for name, value in given.items() if name in differing[method.label]}
        label = describe(method.label, shown)
        if taken[label] & method.problems:
            raise document.error(key, f"'{label}' is there twice; drop one, or give it a label")
        taken[label] |= method.problems
        yield dataclasses.replace(method, label=label)
