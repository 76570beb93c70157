"""Counts what a command did, and tells the user of setbacks without repeating itself."""

from dataclasses import dataclass, field

from abcbf_cli.progress import say
from abcbf_cli.study.store import Setback


@dataclass
class Tally:
    computed: int = 0
    failed: int = 0
    _told: set[tuple[str, str]] = field(default_factory=set)

    def setback(self, family: str, case: str, setback: Setback) -> None:
        """Count a setback of `case`; say so, unless its `family` has had the same one."""
        self.failed += setback.status == "failed"
        if (family, setback.message) in self._told:
            return
        self._told.add((family, setback.message))
        if setback.status == "failed":
            say(f"Failed: {case} (seed {setback.seed}): {setback.message}")
        else:
            say(f"Skipped {family}: {setback.message}")
