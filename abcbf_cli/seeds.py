"""Seeds that depend on what a piece of work is, never on when or where it runs."""

import hashlib
import json


def digest(*parts: object) -> str:
    """Return a hexadecimal fingerprint of JSON-like values, whatever the order of their keys."""
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def derive_seed(*parts: object) -> int:
    """Return a seed in [0, 2**63) that is determined by `parts`."""
    return int(digest(*parts)[:16], 16) >> 1
