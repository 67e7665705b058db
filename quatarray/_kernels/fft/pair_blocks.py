"""Spectra as *pairs*: this file moves transformed bundles into their 2 x 2 blocks and back.

A block's upper row is w, x, y and z of F[k], and its lower row is -y, z, w and -x of F[-k].
"""

from collections.abc import Iterator
from typing import Generic, NamedTuple

from ..codegen.processor import LANES
from ..codegen.values import N, Value, either, generated, loop
from .bundles import from_lanes, to_lanes
from .butterflies import POINT, Point


class PairSteps(NamedTuple, Generic[N]):
    """Floats from a block to its lower row, and to the same block of the next frequency."""

    row: N
    frequency: N


def _blocks(
    group: tuple[Value, ...], pairs: Value, offsets: Value, steps: PairSteps[Value]
) -> Iterator[tuple[Value, Value, Value, list[Value]]]:
    """k, -k, where a bundle starts in its group, and the block of each of its lanes."""
    count, size, p, _ = group
    with loop(0, p // 2 + 1) as k, loop(0, count) as g:
        matrix, lanes = pairs + k * steps.frequency, offsets + g * LANES
        blocks = [matrix + lanes[lane] for lane in range(LANES)]
        yield k, k.nonzero().choose(p - k, 0), g * size, blocks


@generated
def bundles_to_pairs(
    source: Value,
    group: tuple[Value, ...],
    position: Value,
    pairs: Value,
    offsets: Value,
    steps: PairSteps[Value],
) -> None:
    """As `bundles_to_planes`, for bundles of two halves whose first blocks are at `offsets`."""
    for k, mirror, start, blocks in _blocks(group, pairs, offsets, steps):
        upper, (w, x, y, z) = (
            [*Point.at(point), *Point.at(point, group[2] * POINT)]
            for point in (source + start + position[f] * POINT for f in (k, mirror))
        )
        for row, parts in ((k.like(0), upper), (steps.row, [-y, z, w, -x])):
            for block, values in zip(blocks, from_lanes(parts), strict=True):
                block.store(row, values)


@generated
def pairs_to_bundles(
    pairs: Value, offsets: Value, steps: PairSteps[Value], target: Value, group: tuple[Value, ...]
) -> None:
    """The way back, divided by p. Where k = -k, it averages the two rows."""
    scale = group[2].reciprocal()

    def put(point: Value, parts: list[Value]) -> None:
        Point(*parts[:2]).put(point)
        Point(*parts[2:]).put(point + group[2] * POINT)

    for k, mirror, start, blocks in _blocks(group, pairs, offsets, steps):
        upper, (y, z, w, x) = (
            [part * scale for part in to_lanes([block.load(row, 4) for block in blocks])]
            for row in (k.like(0), steps.row)
        )
        lower, bundle = [w, -x, -y, z], target + start
        for alone in either(k.equals(mirror)):
            if alone:
                put(
                    bundle + k * POINT,
                    [a * 0.5 + b * 0.5 for a, b in zip(upper, lower, strict=True)],
                )
            else:
                put(bundle + k * POINT, upper)
                put(bundle + mirror * POINT, lower)
