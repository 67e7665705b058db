"""Finding the patches that are nearest to a reference patch.

The picture that is compared holds whole numbers, so distances are exact. Ties go by position, and
no rounding error can change a group.
"""

import math
from typing import Generic, NamedTuple

from ..codegen import LANES, N, Pointer, Value, Variable, constant, loop, repeating, when, zeros

RUN = 16  # candidates side by side; the picture is read this far, and one row, past its end

# The most candidates. A candidate's *key* is its distance times this, plus its number, so keys are
# distinct whole numbers. The reference itself has the key -1.
_PLACES = 2**14


class Box(NamedTuple, Generic[N]):
    """Sizes or positions along the frames, rows and columns."""

    t: N
    y: N
    x: N


class Sizes(NamedTuple):
    """Those of a search. The `window` counts the candidates on each axis, and fits in the clip."""

    clip: Box[Value]
    patch: Box[Value]
    window: Box[Value]

    def offset(self, t: Value, y: Value, x: Value | int) -> Value:
        """Where a pixel is in one channel of the clip."""
        return (t * self.clip.y + y) * self.clip.x + x


def _distances(picture: Pointer, sizes: Sizes, here: Value, start: Value) -> list[Value]:
    """From the patch at `here` to the `RUN` from `start` on, and to those a row further down."""
    sums = [Variable(zeros(RUN)) for _ in range(2)]
    with loop(0, sizes.patch.t) as t, loop(0, sizes.patch.y) as y:
        row = picture + sizes.offset(t, y, 0)
        with loop(0, sizes.patch.x) as x:
            own = (row + here)[x]
            for below, total in enumerate(sums):
                difference = (row + start + sizes.clip.x * below).load(x, RUN) - own
                total.value += difference * difference
    return [total.value for total in sums]


def _threshold(keys: Pointer, count: Value, wanted: Value, largest: Value) -> Value:
    """A number that just `wanted` of the keys do not exceed, by bisection."""
    low = Variable(-2.0)
    high = Variable(largest)
    found = Variable(count)
    with repeating(lambda: (found.value > wanted) & (high.value - low.value > 1.0)):
        # Keys span many decades, so halve the ratio while that is large.
        ratio_is_large = high.value > (low.value + _PLACES) * 4.0
        geometric = ((low.value + _PLACES) * high.value).sqrt()
        middle = ratio_is_large.choose(geometric, (low.value + high.value) * 0.5)
        tally = Variable(constant([0] * LANES))
        with loop(0, count, LANES) as n:
            tally.value += (keys.load(n, LANES) <= middle).choose(1, 0)
        below = tally.value.sum()
        enough = below >= wanted
        low.value = enough.choose(low.value, middle)
        high.value = enough.choose(middle, high.value)
        found.value = enough.choose(below, found.value)
    return high.value


def match(
    picture: Pointer, sizes: Sizes, at: Box[Value], wanted: Value, keys: Pointer, members: Pointer
) -> None:
    """Put the offsets of the `wanted` patches nearest to the one `at` into `members`, itself too.

    `keys` has room for all candidates and twice `RUN` more, and `members` for them, `wanted` and
    one more.
    """
    clip, patch, window = sizes
    corner = [
        (at[n] - window[n] // 2).at_most(clip[n] - patch[n] + 1 - window[n]).at_least(0)
        for n in range(3)
    ]
    here = sizes.offset(*at)
    offsets = members + wanted + 1
    run = keys + window.t * window.y * window.x + RUN
    count = Variable(0)
    number = Variable(0.0)  # the count as a float
    largest = Variable(0.0)
    with loop(0, window.t) as t, loop(0, window.y, 2) as y, loop(0, window.x, RUN) as x:
        start = sizes.offset(corner[0] + t, corner[1] + y, corner[2] + x)
        for below, distances in enumerate(_distances(picture, sizes, here, start)):
            run.store(0, distances * float(_PLACES))
            with when(y + below < window.y), loop(0, (window.x - x).at_most(RUN)) as n:
                offset = start + clip.x * below + n
                key = (offset == here).choose(-1.0, run[n] + number.value)
                keys[count.value] = key
                offsets[count.value] = offset
                count.value += 1
                number.value += 1.0
                largest.value = largest.value.at_least(key)
    keys.store(count.value, zeros(LANES) + math.inf)
    limit = _threshold(keys, count.value, wanted, largest.value)
    taken = Variable(0)
    with loop(0, count.value) as n:
        members[taken.value] = offsets[n]
        # A NaN key is taken too, so that `members` is full whatever the picture holds.
        taken.value = (taken.value + (keys[n] > limit).choose(0, 1)).at_most(wanted)
