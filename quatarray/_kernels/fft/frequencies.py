"""The frequencies of a tube with any number of axes, and the mirror map k → -k.

Kernels see such a tube as one axis of p = p1 ⋯ pd slices in C order, and get its `Lengths` beside
it. Only the transform and this map depend on them.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar, TypeVarTuple

import numpy as np

from ..runtime.jit import Integers
from ..runtime.thresholds import CACHED_LENGTHS, LONGEST_CACHED_TUBE

Lengths: TypeAlias = tuple[int, ...]  # p1, …, pd
Options = TypeVarTuple("Options")
T = TypeVar("T")


def as_lengths(p: int | Lengths) -> Lengths:
    """An integer is the length of a tube with one axis."""
    return p if isinstance(p, tuple) else (p,)


def long_axes(lengths: Lengths) -> Lengths:
    """Without the axes of length 1, which change no transform. One axis always stays."""
    return tuple([p for p in lengths if p != 1] or [1]) if 1 in lengths else lengths


def on_every_axis(permutations: Sequence[Integers]) -> Integers:
    """The permutation of a tube's slices that applies one of these to each axis."""
    combined = permutations[0]
    for permutation in permutations[1:]:
        combined = np.add.outer(combined * len(permutation), permutation).ravel()
    return combined


def kept_if_short(make: Callable[[Lengths, *Options], T]) -> Callable[[Lengths, *Options], T]:
    """Cache the tables that a function makes for a tube, unless they are large."""
    cached = functools.lru_cache(maxsize=CACHED_LENGTHS)(make)

    @functools.wraps(make)
    def tables(lengths: Lengths, *options: *Options) -> T:
        is_short = math.prod(lengths) <= LONGEST_CACHED_TUBE
        return cached(lengths, *options) if is_short else make(lengths, *options)

    return tables


def _negated(p: int, count: int) -> Integers:
    """-k for the first `count` indices of an axis."""
    indices = np.arange(p, p - count, -1, dtype=np.int64)
    indices[:1] = 0
    return indices


@kept_if_short
def mirror_map(lengths: Lengths) -> Integers:
    """For each k, the place of -k, which is negated on every axis."""
    return on_every_axis([_negated(p, p) for p in lengths])


@kept_if_short
def pairing(lengths: Lengths) -> Integers:
    """Two rows, k and -k, with a column for each pair. k is the earlier of the two, and ascends.

    With one axis, k runs from 0 to p // 2.
    """
    # Past the middle of the first axis, every frequency comes after its mirror.
    first, *later = lengths
    minus_k = on_every_axis([_negated(first, first // 2 + 1), *(_negated(p, p) for p in later)])
    k = np.arange(len(minus_k), dtype=np.int64)
    both = np.array([k, minus_k])
    # At its start and its middle, the later axes decide which of the two comes first.
    return both.compress(k <= minus_k, axis=1) if later else both


def count_singles(lengths: Lengths) -> int:
    """How many frequencies have k = -k: those whose every index is 0 or half its length."""
    return 1 << sum(p % 2 == 0 for p in lengths)


def count_matrices(lengths: Lengths) -> int:
    """The columns of the `pairing`."""
    return (math.prod(lengths) + count_singles(lengths)) // 2


def has_pairs(lengths: Lengths) -> bool:
    """Whether some frequency is not its own mirror."""
    return max(lengths) > 2
