"""Spectra as *planes*: real matrices, each a fixed combination of one frequency's components.

Each *single* frequency, where k = -k, has a run of planes, and after those each pair k and -k has
one. A plane has one float for each tube. This file moves transformed bundles into planes and back,
by routines that are generated for each set of combinations.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple, TypeAlias

import numpy as np

from ..codegen import (
    LANES,
    LINE,
    N,
    Pointer,
    Value,
    Variable,
    either,
    loop,
    prefetch,
    read_record,
    zeros,
)
from ..runtime.jit import Floats, Integers, Routine
from .frequencies import Lengths, count_matrices, count_singles, pairing
from .transfers import Frequencies, Group, each_frequency, transfer

_Matrix: TypeAlias = tuple[tuple[float, ...], ...]

_PAGE = 64  # cache lines
_CLEARANCE = 8


class Combinations(NamedTuple):
    """Two matrices, for single frequencies and for pairs. Each row is a plane.

    The columns are w, x, y and z of F[k], and for pairs also those of F[-k]. A row says how an
    operand's plane is made of them, or what a plane of the result adds to each.
    """

    single: _Matrix
    pair: _Matrix

    @classmethod
    def of(cls, single: Floats, pair: Floats) -> "Combinations":
        """From arrays."""
        return cls._make(tuple(map(tuple, x.tolist())) for x in (single, pair))

    @property
    def planes(self) -> tuple[int, int]:
        """For a single frequency, and for a pair."""
        return len(self.single), len(self.pair)

    def count(self, lengths: Lengths) -> int:
        """The planes of a tensor with such tubes."""
        singles = count_singles(lengths)
        return singles * len(self.single) + (count_matrices(lengths) - singles) * len(self.pair)

    def size(self, lengths: Lengths, tubes: int) -> int:
        """Floats in those planes, with a line at the end that products may read past them."""
        return self.count(lengths) * pitch_for(tubes) + LINE


def singles_first(lengths: Lengths) -> Integers:
    """The `pairing`, in the order of the planes."""
    frequencies = pairing(lengths)
    return frequencies[:, np.argsort(frequencies[0] != frequencies[1], kind="stable")]


def pitch_for(tubes: int) -> int:
    """Floats in a plane. An odd number of cache lines spreads the planes over the cache's sets."""
    lines = -(-tubes // LINE) | 1
    # Stores past the cache take twice as long if a group's lines in neighbouring planes are at the
    # same places in their pages. So large planes keep clear of a whole number of pages.
    if lines > 16 * _PAGE and not _CLEARANCE < lines % _PAGE < _PAGE - _CLEARANCE:
        lines += 2 * _CLEARANCE
    return lines * LINE


class Planes(NamedTuple, Generic[N]):
    """Their layout, as a transfer sees it."""

    pitch: N
    divisor: N  # of the result, on its way back


def _weighted_sum(weights: Sequence[float], terms: Sequence[Value]) -> Value:
    """LLVM leaves out the products with ±1, and the loads of terms whose weight is 0."""
    products = [term * weight for weight, term in zip(weights, terms, strict=True) if weight]
    return sum(products[1:], products[0]) if products else zeros(LANES)


def _each_matrix(
    combinations: Combinations, group: Group[Value], spectrum: Pointer, pitch: Value
) -> Iterator[tuple[Frequencies, _Matrix, list[Pointer]]]:
    """Repeat the body for each frequency, its matrix, and the group's place in its planes."""
    start = Variable(spectrum + group.first_tube)
    with each_frequency(group) as f:
        for is_single in either(f.is_single):
            matrix = combinations.single if is_single else combinations.pair
            yield f, matrix, [start.value + pitch * r for r in range(len(matrix))]
            start.value += pitch * len(matrix)


@functools.cache
def to_planes(combinations: Combinations, bypass_cache: bool) -> Routine:
    """The transfer of an operand. It writes a plane at a time, so that lines are filled at once."""

    def move(group: Group[Value], spectrum: Pointer, layout: Pointer) -> None:
        pitch = read_record(layout, Planes).pitch
        for f, matrix, planes in _each_matrix(combinations, group, spectrum, pitch):
            for weights, plane in zip(matrix, planes, strict=True):
                write = plane.stream if bypass_cache else plane.store
                with loop(0, group.bundles) as g:
                    components = [f.component(g, c).load(0, LANES) for c in range(len(weights))]
                    write(g * LANES, _weighted_sum(weights, components))

    return transfer(move)


@functools.cache
def from_planes(combinations: Combinations) -> Routine:
    """The transfer of a result. It prefetches what the next group will read."""

    def move(group: Group[Value], spectrum: Pointer, layout: Pointer) -> None:
        pitch, divisor = read_record(layout, Planes)
        scale = 1 / divisor.to_float()
        tubes = group.bundles * LANES
        has_second_half = any(any(weights[2:]) for weights in combinations.single)
        for f, matrix, planes in _each_matrix(combinations, group, spectrum, pitch):
            with loop(0, len(matrix)) as r, loop(tubes, 2 * tubes, LINE) as tube:
                prefetch((planes[0] + r * pitch + tube).address())
            with loop(0, group.bundles) as g:
                # Scaling first keeps the sums from overflowing where the result does not.
                terms = [plane.load(g * LANES, LANES) * scale for plane in planes]
                for c, weights in enumerate(zip(*matrix, strict=True)):
                    if has_second_half or c % 4 < 2:
                        f.component(g, c).store(0, _weighted_sum(weights, terms))

    return transfer(move)
