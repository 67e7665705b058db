"""Spectra as *pairs*: this file moves transformed bundles into their 2 x 2 blocks and back.

A block's upper row is w, x, y and z of F[k], and its lower row is -y, z, w and -x of F[-k].
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple

from ..codegen import LANES, N, Pointer, Value, either, loop
from .bundles import Group, from_lanes, to_lanes
from .butterflies import POINT, Point


class PairSteps(NamedTuple, Generic[N]):
    """Floats from a block to its lower row, and to the same block of the next frequency."""

    row: N
    frequency: N


class _Place(NamedTuple):
    """One bundle at one pair of frequencies."""

    k: Value
    mirror: Value  # -k
    bundle: Pointer
    blocks: list[Pointer]  # one for each lane


@contextlib.contextmanager
def _each_place(
    group: Group, pairs: Pointer, offsets: Pointer, steps: PairSteps[Value]
) -> Iterator[_Place]:
    with loop(0, group.p // 2 + 1) as k, loop(0, group.bundles) as g:
        matrix = pairs + k * steps.frequency
        blocks = [matrix + offsets[g * LANES + lane] for lane in range(LANES)]
        yield _Place(k, (k == 0).choose(0, group.p - k), group.start + g * group.size, blocks)


def bundles_to_pairs(
    group: Group, position: Pointer, pairs: Pointer, offsets: Pointer, steps: PairSteps[Value]
) -> None:
    """As `bundles_to_planes`, for bundles of two halves whose first blocks are at `offsets`."""
    with _each_place(group, pairs, offsets, steps) as place:

        def components(frequency: Value) -> list[Value]:
            point = place.bundle + position[frequency] * POINT
            return [*Point.at(point), *Point.at(point + group.p * POINT)]

        upper = components(place.k)
        w, x, y, z = components(place.mirror)
        for block, values in zip(place.blocks, from_lanes(upper), strict=True):
            block.store(0, values)
        for block, values in zip(place.blocks, from_lanes([-y, z, w, -x]), strict=True):
            block.store(steps.row, values)


def pairs_to_bundles(
    pairs: Pointer, offsets: Pointer, steps: PairSteps[Value], group: Group
) -> None:
    """The way back, divided by p. Where k = -k, it averages the two rows."""
    scale = 1 / group.p.to_float()
    with _each_place(group, pairs, offsets, steps) as place:

        def row(offset: Value | int) -> list[Value]:
            return [x * scale for x in to_lanes([block.load(offset, 4) for block in place.blocks])]

        def put(frequency: Value, parts: Sequence[Value]) -> None:
            point = place.bundle + frequency * POINT
            Point(*parts[:2]).put(point)
            Point(*parts[2:]).put(point + group.p * POINT)

        near = row(0)
        minus_y, z, w, minus_x = row(steps.row)
        far = [w, -minus_x, -minus_y, z]
        for self_conjugate in either(place.k == place.mirror):
            if self_conjugate:
                put(place.k, [a * 0.5 + b * 0.5 for a, b in zip(near, far, strict=True)])
            else:
                put(place.k, near)
                put(place.mirror, far)
