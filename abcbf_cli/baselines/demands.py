"""Refusing data that ask for more than a comparison method does."""

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import UnavailableError


def refuse_demands(method: str, data: Dataset) -> None:
    """Raise `UnavailableError` unless the rows are independent and numeric or binary."""
    if data.demands:
        asked = " or ".join(data.demands.values())
        raise UnavailableError(f"{method} cannot be fitted: it does not take {asked}")
