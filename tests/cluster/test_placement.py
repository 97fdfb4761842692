"""Partitions move only where that shortens a round trip."""

import pytest

from pglogit.mcmc.stores.placement import balanced


@pytest.mark.parametrize(
    ("holders", "sizes", "threads", "expected"),
    [
        ("abab", [10, 10, 10, 11], {"a": 1, "b": 1}, "abab"),
        ("aaaa", [10, 10, 10, 10], {"a": 1, "b": 1}, "aabb"),
        ("aaaa", [10, 10, 10, 10], {"a": 1, "b": 3}, "abbb"),
        ("bbb", [20, 10, 10], {"a": 1, "b": 1}, "baa"),
        ("b", [10], {"a": 1, "b": 1}, "b"),
        ("ac", [10, 10], {"a": 1, "b": 1}, "ab"),
    ],
)
def test_balanced(holders, sizes, threads, expected):
    assert balanced(holders, sizes, threads) == list(expected)
