"""A scheme written out for one tube length, as the sparse tables that kernels follow.

The tables also absorb the FFT's output order, the sign of the inverse transform and its 1/p.
"""

import functools
from typing import NamedTuple

import numpy as np

from .jit import Floats, Integers
from .lane_dft import LaneDft, no_dft, plan_dft
from .schemes import SCHEMES, count_planes
from .thresholds import CACHED_RECIPES, LONGEST_CACHED_TUBE


class Sums(NamedTuple):
    """Sparse sums: ``target[r] = Σ weights[t] * source[t]`` for t from starts[r] to starts[r + 1].

    For plane products, `sources` has two columns and a term is the product of those planes.
    """

    targets: Integers
    starts: Integers
    sources: Integers
    weights: Floats


class Recipe(NamedTuple):
    """All that the tiled T-product needs to know for one tube length and scheme."""

    p: int
    planes: int
    dft: LaneDft
    left: Sums
    right: Sums
    products: Sums
    result: Sums


def _sums(*groups: tuple[Floats, Integers, Integers]) -> Sums:
    """Repeat each group's small dense table for every row of its targets and sources."""
    targets, counts, sources, weights = [], [], [], []
    for table, target, source in groups:
        row, *columns = np.nonzero(table)
        targets.append(target.ravel())
        counts.append(np.tile(np.bincount(row), len(target)))
        sources.append(source[:, np.transpose(columns)].ravel())
        weights.append(np.tile(table[row, *columns], len(target)))
    starts = np.concatenate([[0], *counts]).cumsum()
    return Sums(np.concatenate(targets), starts, np.concatenate(sources), np.concatenate(weights))


def _build(p: int, scheme: int, spectral: bool) -> Recipe:
    pair, single = SCHEMES[scheme]
    dft = no_dft(p) if spectral else plan_dft(p)
    alone = np.arange(2 - p % 2) * (p // 2)
    paired = np.arange(1, (p + 1) // 2)

    planes = np.arange(count_planes(scheme, p))
    split = len(alone) * len(single.left)
    single_planes = planes[:split].reshape(-1, len(single.left))
    pair_planes = planes[split:].reshape(-1, len(pair.left))

    def vectors(points: Integers) -> Integers:
        """Where w, x, y and z of these points are in a tile, which holds F1 and then F2."""
        return 2 * points[:, None] + np.array([0, 1, 2 * p, 2 * p + 1])

    single_out = vectors(dft.position[alone])
    pair_out = np.hstack([vectors(dft.position[paired]), vectors(dft.position[p - paired])])
    # With k and -k exchanged on the way in, the forward transform computes the inverse.
    single_in, pair_in = vectors(alone), np.hstack([vectors(p - paired), vectors(paired)])
    pair_in, scale = (pair_out, 1) if spectral else (pair_in, p)
    return Recipe(
        p,
        len(planes),
        dft,
        _sums((single.left, single_planes, single_out), (pair.left, pair_planes, pair_out)),
        _sums((single.right, single_planes, single_out), (pair.right, pair_planes, pair_out)),
        _sums(
            (single.products, single_planes, single_planes),
            (pair.products, pair_planes, pair_planes),
        ),
        _sums(
            (single.result / scale, single_in, single_planes),
            (pair.result / scale, pair_in, pair_planes),
        ),
    )


_cached = functools.lru_cache(maxsize=CACHED_RECIPES)(_build)


def recipe_for(p: int, scheme: int, spectral: bool = False) -> Recipe:
    """The recipe for tubes of length `p` and a key of `SCHEMES`; without the DFTs if `spectral`."""
    return (_cached if p <= LONGEST_CACHED_TUBE else _build)(p, scheme, spectral)
