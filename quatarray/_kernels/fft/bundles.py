"""Tubes into bundles and back. A *bundle* is `LANES` tubes, each in a vector lane.

It holds the p points of w + xi, and then those of y + zi if the tensor has any. These are its
*halves*. A set of *parts* is a mask with bits 1, 2, 4 and 8 for w, x, y and z.
"""

from collections.abc import Sequence
from typing import Generic, NamedTuple

from ..codegen import (
    LANES,
    N,
    Pointer,
    Value,
    Variable,
    cases,
    constant,
    either,
    loop,
    shuffle,
    vector,
    zeros,
)
from ..runtime.jit import Floats
from .butterflies import POINT, Point

ALL_PARTS = 15


def keep_only(x: Floats, parts: int) -> None:
    """Set all other components of the quaternions `x` to zero."""
    for c in range(4):
        if not parts >> c & 1:
            x[..., c] = 0.0


class Tube(NamedTuple, Generic[N]):
    """What all the tubes of a tensor have in common."""

    p: N
    step: N  # floats from one slice to the next
    width: N  # floats in an element: 1, 2 or 4
    parts: N  # those that may be nonzero
    halves: N


def _transpose(rows: Sequence[Value]) -> list[Value]:
    """Transpose each 4 x 4 matrix that four vectors hold side by side."""

    def mix(pair: Sequence[Value], picks: tuple[int, ...]) -> Value:
        indices = [x % 4 + x // 4 * LANES + start for start in range(0, LANES, 4) for x in picks]
        return shuffle(pair[0], pair[1], indices)

    evens = mix(rows[:2], (0, 4, 2, 6)), mix(rows[2:], (0, 4, 2, 6))
    odds = mix(rows[:2], (1, 5, 3, 7)), mix(rows[2:], (1, 5, 3, 7))
    return [mix(pair, picks) for picks in ((0, 1, 4, 5), (2, 3, 6, 7)) for pair in (evens, odds)]


def to_lanes(quaternions: Sequence[Value]) -> list[Value]:
    """The vectors w, x, y and z of one quaternion for each lane."""
    if LANES == 2:
        return [shuffle(quaternions[0], quaternions[1], (c, c + 4)) for c in range(4)]
    if LANES == 8:
        quaternions = [shuffle(quaternions[i], quaternions[i + 4], range(8)) for i in range(4)]
    return _transpose(quaternions)


def from_lanes(parts: Sequence[Value]) -> list[Value]:
    """The inverse of `to_lanes`."""
    if LANES == 2:
        wx, yz = (shuffle(parts[c], parts[c + 1], range(4)) for c in (0, 2))
        return [shuffle(wx, yz, range(lane, 8, 2)) for lane in range(2)]
    rows = _transpose(parts)
    return [shuffle(row, row, range(i, i + 4)) for i in range(0, LANES, 4) for row in rows]


def _load_numbers(tubes: list[Pointer], tube: Tube[Value], width: int, bundle: Pointer) -> None:
    with loop(0, tube.p) as t:
        re = vector([x[t * tube.step] for x in tubes])
        im = vector([x[t * tube.step + 1] for x in tubes]) if width == 2 else zeros(LANES)
        Point(re, im).put(bundle + t * POINT)


def _load_quaternions(
    tubes: list[Pointer], tube: Tube[Value], checked: bool, bundle: Pointer
) -> Value:
    """Returns the parts that it met, if `checked`, and else none."""
    seen = [Variable(constant([False] * LANES)) for _ in range(4 if checked else 0)]
    with loop(0, tube.p) as t:
        parts = to_lanes([x.load(t * tube.step, 4) for x in tubes])
        # Without a second half, y and z go where w and x then overwrite them.
        Point(*parts[2:]).put(bundle + ((tube.halves - 1) * tube.p + t) * POINT)
        Point(*parts[:2]).put(bundle + t * POINT)
        for flags, part in zip(seen, parts, strict=False):
            flags.value |= part != 0
    found = constant(0)
    for c, flags in enumerate(seen):
        found |= flags.value.any().choose(1 << c, 0)
    return found


def load_bundle(x: Pointer, offsets: Pointer, tube: Tube[Value], bundle: Pointer) -> Value:
    """Fill `bundle` from the tubes at `offsets`. Returns any parts that it met unexpectedly."""
    tubes = [x + offsets[lane] for lane in range(LANES)]
    found = Variable(0)
    for width in cases(tube.width, (1, 2, 4)):
        if width < 4:
            _load_numbers(tubes, tube, width, bundle)
        else:
            for checked in either(tube.parts != ALL_PARTS):
                found.value = _load_quaternions(tubes, tube, checked, bundle)
    return found.value & ~tube.parts


def store_bundle(
    bundle: Pointer, position: Pointer, x: Pointer, offsets: Pointer, tube: Tube[Value]
) -> None:
    """Write slice t of the quaternion tubes at `offsets` from point ``position[t]`` of `bundle`."""
    tubes = [x + offsets[lane] for lane in range(LANES)]
    for masked in either(tube.parts != ALL_PARTS):
        with loop(0, tube.p) as t:
            first = bundle + position[t] * POINT
            parts = [*Point.at(first), *Point.at(first + (tube.halves - 1) * tube.p * POINT)]
            if masked:
                parts = [(tube.parts & (1 << c)).choose(parts[c], 0.0) for c in range(4)]
            # Last lane first: spare lanes point at the last tube, whose own lane must win.
            for target, quaternion in reversed([*zip(tubes, from_lanes(parts), strict=True)]):
                target.store(t * tube.step, quaternion)
