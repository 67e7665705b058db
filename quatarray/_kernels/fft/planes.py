"""Spectra as *planes*: real matrices, each a fixed combination of one frequency's components.

Frequency 0, each pair k and -k, and frequency p/2 have a run of planes each, in that order.
A plane has one float for each tube. This file moves transformed bundles into planes and back.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple

import numpy as np

from ..codegen import (
    LANES,
    LINE,
    N,
    Pointer,
    Value,
    Variable,
    advancing,
    either,
    floats_at,
    integers_at,
    loop,
    prefetch,
    zeros,
)
from ..runtime.jit import Floats, Integers
from .bundles import Group
from .butterflies import POINT

GROUP = 4 * LINE // LANES  # the most bundles that are combined together
MOST_PLANES = 24  # for one frequency or pair

_MOST_TERMS = 12  # in one sum
_ROW = 1 + _MOST_TERMS
_TABLE = MOST_PLANES * _ROW


class Combinations(NamedTuple):
    """Two sparse matrices, for the single frequencies 0 and p/2, and for pairs.

    One side of each counts planes. The other is w, x, y and z of F[k], and then those of F[-k].
    """

    sources: Integers  # for each matrix and row: the number of terms, and then their columns
    weights: Floats  # of the same shape
    planes: tuple[int, int]  # for each kind of frequency

    @classmethod
    def of(cls, single: Floats, pair: Floats, inverse: bool) -> "Combinations":
        """From dense matrices, whose columns are the planes if `inverse`, and else their rows."""
        sources = np.zeros((2, MOST_PLANES, _ROW), np.int64)
        weights = np.zeros(sources.shape)
        for kind, matrix in enumerate((single, pair)):
            for r, row in enumerate(matrix):
                (columns,) = np.nonzero(row)
                sources[kind, r, : len(columns) + 1] = len(columns), *columns
                weights[kind, r, 1 : len(columns) + 1] = row[columns]
        return cls(sources, weights, (single.shape[inverse], pair.shape[inverse]))

    def count(self, p: int) -> int:
        """The planes of a tensor with `p` slices."""
        return (2 - p % 2) * self.planes[0] + (p - 1) // 2 * self.planes[1]

    def size(self, p: int, tubes: int) -> int:
        """Floats in those planes, with a line at the end that products may read past them."""
        return self.count(p) * pitch_for(tubes) + LINE


def pitch_for(tubes: int) -> int:
    """Floats in a plane. An odd number of cache lines spreads the planes over the cache's sets."""
    return (-(-tubes // LINE) | 1) * LINE


class Planes(NamedTuple, Generic[N]):
    """A tensor's planes and their `Combinations`, as the transform sees them."""

    pitch: N
    sources: N
    weights: N
    single: N  # planes for a single frequency
    pair: N
    divisor: N  # of every weight
    bypass_cache: N


def _runs(group: Group) -> Iterator[tuple[Value, int]]:
    """Cover the bundles by runs, each as its first bundle and its length, which is unrolled."""
    done = Variable(0)
    for run in sorted({GROUP, LINE // LANES, 1}, reverse=True):
        with advancing(done, group.bundles - (run - 1), run) as first:
            yield first, run


class _Frequency(NamedTuple):
    k: Value
    mirror: Value  # -k
    table: Value  # the offset of its matrix in the combinations
    first: Value  # plane
    planes: Value


@contextlib.contextmanager
def _each_frequency(p: Value, planes: Planes[Value]) -> Iterator[_Frequency]:
    first = Variable(0)
    with loop(0, p // 2 + 1) as k:
        mirror = (k == 0).choose(0, p - k)
        count = (k == mirror).choose(planes.single, planes.pair)
        yield _Frequency(k, mirror, (k == mirror).choose(0, _TABLE), first.value, count)
        first.value += count


def _component(index: Value, near: Value, far: Value, p: Value) -> Value:
    """Where one of the eight components is in a bundle, if F[k] and F[-k] are at these points."""
    point = (index < 4).choose(near, far) + (index & 2).choose(p, 0)  # y and z: the second half
    return point * POINT + (index & 1) * LANES


def _combine(
    planes: Planes[Value],
    row: Value,
    scale: Value | float,
    locate: Callable[[Value], Pointer],
    step: Value | int,
    run: int,
) -> list[Value]:
    """One row's sum for each bundle of a run. `locate` finds a term, and `step` its next bundle."""
    sources = integers_at(planes.sources) + row
    weights = floats_at(planes.weights) + row
    totals = [Variable(zeros(LANES)) for _ in range(run)]
    with loop(1, sources[0] + 1) as term:
        weight = weights[term] * scale
        start = locate(sources[term])
        for g, total in enumerate(totals):
            total.value += start.load(step * g, LANES) * weight
    return [total.value for total in totals]


def _run_to_planes(
    group: Group, first: Value, run: int, position: Pointer, target: Pointer, planes: Planes[Value]
) -> None:
    bundle = group.start + first * group.size
    with _each_frequency(group.p, planes) as f, loop(0, f.planes) as r:

        def locate(index: Value) -> Pointer:
            return bundle + _component(index, position[f.k], position[f.mirror], group.p)

        values = _combine(planes, f.table + r * _ROW, 1.0, locate, group.size, run)
        plane = target + (f.first + r) * planes.pitch + first * LANES
        # Only whole cache lines are worth writing past the cache.
        for bypass in either(planes.bypass_cache) if run * LANES >= LINE else [False]:
            for g, value in enumerate(values):
                (plane.stream if bypass else plane.store)(g * LANES, value)


def bundles_to_planes(
    group: Group, position: Pointer, target: Pointer, planes: Planes[Value]
) -> None:
    """Write a group, with frequency k at point ``position[k]``, to the planes at `target`."""
    for first, run in _runs(group):
        _run_to_planes(group, first, run, position, target, planes)


def _run_from_planes(
    source: Pointer, planes: Planes[Value], group: Group, first: Value, run: int
) -> None:
    scale = 1 / planes.divisor.to_float()
    bundle = group.start + first * group.size
    with _each_frequency(group.p, planes) as f:

        def locate(plane: Value) -> Pointer:
            return source + (f.first + plane) * planes.pitch + first * LANES

        with loop(0, f.planes) as r:
            next_group = locate(r) + group.bundles * LANES
            for offset in range(0, run * LANES // LINE * LINE, LINE):
                prefetch((next_group + offset).address())
        with loop(0, (f.k == f.mirror).choose(2, 4) * group.halves) as r:
            # With one half, the rows for y and z are left out.
            index = (group.halves == 1).choose(r + (r & 2), r)
            place = bundle + _component(index, f.k, f.mirror, group.p)
            values = _combine(planes, f.table + index * _ROW, scale, locate, LANES, run)
            for g, value in enumerate(values):
                place.store(group.size * g, value)


def planes_to_bundles(source: Pointer, planes: Planes[Value], group: Group) -> None:
    """The way back, with frequency k at point k. It prefetches what the next group will read."""
    for first, run in _runs(group):
        _run_from_planes(source, planes, group, first, run)
