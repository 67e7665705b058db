"""Nested lists, gone through a level at a time, which is several times as fast as row by row."""

import itertools
from collections import deque
from collections.abc import Sequence
from typing import cast

import numpy as np

LISTS = list, tuple, deque
NUMBERS = float, int, complex, np.number


def flattened(rows: Sequence[object]) -> list[object]:
    """The items of these lists or tuples, in one list."""
    return list(itertools.chain.from_iterable(cast(Sequence[Sequence[object]], rows)))


def holds_only(values: Sequence[object], kinds: tuple[type, ...]) -> bool:
    """Whether these are all of such types, or all lists and unnamed tuples that hold only such."""
    found = set(map(type, values))
    if found and found <= {list, tuple}:
        return holds_only(flattened(values), kinds)
    return all(issubclass(kind, kinds) for kind in found)
