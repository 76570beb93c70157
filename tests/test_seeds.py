import hashlib

from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.seeds import derive_seed, digest

parts = st.lists(st.integers() | st.text(), max_size=3)


def test_the_fingerprint_is_that_of_the_sorted_compact_json():
    """Stored results are found by it, so it may depend on no process and no version."""
    expected = hashlib.sha256(b'[1,"split",{"a":0.5,"b":[2,null]}]').hexdigest()
    assert digest(1, "split", {"b": (2, None), "a": 0.5}) == expected
    assert derive_seed(1, "split", {"a": 0.5, "b": [2, None]}) == int(expected, 16) >> (256 - 63)


@given(parts, parts)
def test_only_equal_parts_share_a_seed(first, second):
    assert 0 <= derive_seed(*first) < 2**63
    assert (derive_seed(*first) == derive_seed(*second)) == (first == second)


def test_parts_do_not_run_together():
    assert len({derive_seed(*each) for each in [(1, 23), (12, 3), ("1", "23"), ("1,23",)]}) == 4
