"""Finding the patches that are nearest to a reference patch.

The picture that is compared holds whole numbers, so distances are exact. Ties go by position, and
no rounding error can change a group.
"""

import operator
from typing import Generic, NamedTuple

from ..codegen.processor import LANES
from ..codegen.values import N, Value, Variable, loop, repeating, when

RUN = 16  # candidates side by side; the picture is read this far, and one row, past its end
_PLACES = (
    2**14
)  # the most candidates. A key is the distance times this, plus the candidate's number


class Box(NamedTuple, Generic[N]):
    """Sizes or positions along the frames, rows and columns."""

    t: N
    y: N
    x: N


def _distances(
    picture: Value, clip: Box[Value], patch: Box[Value], here: Value, start: Value
) -> list[Value]:
    """From the patch at `here` to the `RUN` from `start` on, and to those a row further down."""
    sums = [Variable(here.zeros(RUN)) for _ in range(2)]
    with loop(0, patch.t) as t, loop(0, patch.y) as y:
        row = picture + (t * clip.y + y) * clip.x
        with loop(0, patch.x) as x:
            own = (row + here)[x]
            for below, total in enumerate(sums):
                difference = (row + start + clip.x * below).load(x, RUN) - own
                total.value += difference * difference
    return [total.value for total in sums]


def _threshold(keys: Value, count: Value, wanted: Value, high: Value) -> Value:
    """A number that just `wanted` of the keys do not exceed. All are distinct whole numbers."""
    low, top, found = Variable(high.like(-2.0)), Variable(high), Variable(count)
    with repeating(lambda: (found.value > wanted) & ~(top.value - low.value <= 1.0)):
        # Keys span many decades, so halve the ratio while that is large.
        ratio_is_large = top.value > (low.value + _PLACES) * 4.0
        geometric = ((low.value + _PLACES) * top.value).sqrt()
        middle = ratio_is_large.choose(geometric, (low.value + top.value) * 0.5)
        tally = Variable(count.zeros(LANES).bits())
        with loop(0, count, LANES) as n:
            tally.value += (keys.load(n, LANES) <= middle).choose(tally.value.like(1), 0)
        below = tally.value.fold(operator.add)
        enough = below >= wanted
        low.value, top.value = enough.choose(low.value, middle), enough.choose(middle, top.value)
        found.value = enough.choose(below, found.value)
    return top.value


def match(
    picture: Value,
    clip: Box[Value],
    patch: Box[Value],
    window: Box[Value],
    at: Box[Value],
    wanted: Value,
    keys: Value,
    members: Value,
) -> None:
    """Put the offsets of the `wanted` patches nearest to the one `at` into `members`, itself too.

    `window` counts the candidates along each axis, and fits in the clip. `keys` has room for them
    all and twice `RUN` more, and `members` for them, `wanted` and one more.
    """
    first = Box(
        *(
            (at[n] - window[n] // 2).at_most(clip[n] - patch[n] + 1 - window[n]).at_least(0)
            for n in range(3)
        )
    )
    here, offsets = (at.t * clip.y + at.y) * clip.x + at.x, members + wanted + 1
    nought = here.zeros(1).lane(0)
    count, number, high = Variable(here.like(0)), Variable(nought), Variable(nought)
    run = keys + window.t * window.y * window.x + RUN
    with loop(0, window.t) as t, loop(0, window.y, 2) as y, loop(0, window.x, RUN) as x:
        start = ((first.t + t) * clip.y + first.y + y) * clip.x + first.x + x
        for below, distances in enumerate(_distances(picture, clip, patch, here, start)):
            run.store(0, distances * float(_PLACES))
            with when(y + below < window.y), loop(0, (window.x - x).at_most(RUN)) as n:
                offset = start + clip.x * below + n
                key = offset.equals(here).choose(nought.like(-1.0), run[n] + number.value)
                keys[count.value], offsets[count.value] = key, offset
                count.value += 1
                number.value += 1.0
                high.value = high.value.at_least(key)
    keys.store(count.value, here.zeros(LANES) + float("inf"))
    limit, taken = _threshold(keys, count.value, wanted, high.value), Variable(here.like(0))
    with loop(0, count.value) as n:
        members[taken.value] = offsets[n]
        taken.value = (taken.value + (keys[n] <= limit).choose(n.like(1), 0)).at_most(wanted)
