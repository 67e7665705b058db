"""Spectra as *planes*: real matrices, each a fixed combination of one frequency's components.

Frequency 0, each pair k and -k, and frequency p/2 have a run of planes each, in that order.
A plane has one float for each tube. This file moves transformed bundles into planes and back.
"""

from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple

import numpy as np

from ..codegen.processor import LANES
from ..codegen.simd import LINE
from ..codegen.values import N, Value, Variable, advancing, either, generated, loop
from ..runtime.jit import Floats, Integers
from .butterflies import POINT

GROUP = 4 * LINE // LANES  # the most bundles that are combined together

_TERMS = 12  # the most in one sum
_ROW, _TABLE = 1 + _TERMS, 24 * (1 + _TERMS)


class Combinations(NamedTuple):
    """Two sparse matrices, for frequencies that stand alone and for pairs.

    One side of each counts planes. The other is w, x, y and z of F[k], and then those of F[-k].
    """

    sources: Integers  # for each matrix and row: the number of terms, and then their columns
    weights: Floats  # of the same shape
    planes: tuple[int, int]  # for each kind of frequency

    @classmethod
    def of(cls, single: Floats, pair: Floats, inverse: bool) -> "Combinations":
        """From dense matrices, whose columns are the planes if `inverse`, and else their rows."""
        sources = np.zeros((2, _TABLE // _ROW, _ROW), np.int64)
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
    single: N
    pair: N
    divisor: N  # of every weight
    bypass_cache: N


class _Bundles(NamedTuple):
    number: Value
    size: Value  # floats from one to the next
    p: Value
    halves: Value


def _runs(bundles: _Bundles) -> Iterator[tuple[Value, int]]:
    """Cover the bundles by runs, each as its first bundle and its length."""
    done = Variable(bundles.number.like(0))
    for run in sorted({GROUP, LINE // LANES, 1}, reverse=True):
        with advancing(done, bundles.number - (run - 1), run) as first:
            yield first, run


class _Frequency(NamedTuple):
    k: Value
    mirror: Value
    alone: Value
    table: Value  # the offset of its matrix in the combinations
    first: Value  # plane
    planes: Value


def _frequencies(p: Value, planes: Planes[Value]) -> Iterator[_Frequency]:
    first = Variable(p.like(0))
    with loop(0, p // 2 + 1) as k:
        mirror = k.nonzero().choose(p - k, 0)
        alone = k.equals(mirror)
        count = alone.choose(planes.single, planes.pair)
        yield _Frequency(k, mirror, alone, alone.choose(k.like(0), _TABLE), first.value, count)
        first.value += count


def _component(index: Value, near: Value, far: Value, p: Value) -> Value:
    """Where one of the eight components is in a bundle, if F[k] and F[-k] are at these points."""
    point = (index < 4).choose(near, far) + (index & 2).nonzero().choose(p, 0)
    return point * POINT + (index & 1) * LANES


def _sum(
    planes: Planes[Value],
    row: Value,
    scale: Value | None,
    load: Callable[[Value], list[Value]],
    run: int,
) -> list[Value]:
    sources, weights = planes.sources.as_integers() + row, planes.weights.as_floats() + row
    totals = [Variable(row.zeros(LANES)) for _ in range(run)]
    with loop(1, sources[0] + 1) as term:
        weight = weights[term] if scale is None else weights[term] * scale
        for total, value in zip(totals, load(sources[term]), strict=True):
            total.value += value * weight
    return [total.value for total in totals]


def _run_to_planes(
    source: Value,
    bundles: _Bundles,
    position: Value,
    target: Value,
    planes: Planes[Value],
    run: int,
) -> None:
    for f in _frequencies(bundles.p, planes):

        def load(index: Value, f: _Frequency = f) -> list[Value]:
            start = source + _component(index, position[f.k], position[f.mirror], bundles.p)
            return [start.load(bundles.size * g, LANES) for g in range(run)]

        with loop(0, f.planes) as r:
            values = _sum(planes, f.table + r * _ROW, None, load, run)
            plane = target + (f.first + r) * planes.pitch
            for bypass in either(planes.bypass_cache.nonzero()) if run * LANES >= LINE else [False]:
                for g, value in enumerate(values):
                    (plane.stream if bypass else plane.store)(g * LANES, value)


@generated
def bundles_to_planes(
    source: Value, group: tuple[Value, ...], position: Value, target: Value, planes: Planes[Value]
) -> None:
    """Write a group of bundles, with frequency k at ``position[k]``, to the planes at `target`.

    `group` is the number of bundles, the floats from one to the next, p and the number of halves.
    """
    bundles = _Bundles(*group)
    for first, run in _runs(bundles):
        start = source + first * bundles.size
        _run_to_planes(start, bundles, position, target + first * LANES, planes, run)


def _run_from_planes(
    source: Value, planes: Planes[Value], target: Value, bundles: _Bundles, run: int
) -> None:
    scale = planes.divisor.reciprocal()
    for f in _frequencies(bundles.p, planes):
        start = source + f.first * planes.pitch

        def load(index: Value, start: Value = start) -> list[Value]:
            return [(start + index * planes.pitch).load(g * LANES, LANES) for g in range(run)]

        with loop(0, f.planes) as r:
            upcoming = (start + r * planes.pitch + bundles.number * LANES).address()
            for line in range(run * LANES // LINE):
                (upcoming + line * 8 * LINE).prefetch()
        # With one half, the rows for y and z are left out.
        with loop(0, f.alone.choose(bundles.halves * 2, bundles.halves * 4)) as r:
            index = bundles.halves.equals(1).choose(r + (r & 2), r)
            place = target + _component(index, f.k, f.mirror, bundles.p)
            for g, value in enumerate(_sum(planes, f.table + index * _ROW, scale, load, run)):
                place.store(bundles.size * g, value)


@generated
def planes_to_bundles(
    source: Value, planes: Planes[Value], target: Value, group: tuple[Value, ...]
) -> None:
    """The way back, with frequency k at point k. It prefetches what the next group will read."""
    bundles = _Bundles(*group)
    for first, run in _runs(bundles):
        _run_from_planes(
            source + first * LANES, planes, target + first * bundles.size, bundles, run
        )
