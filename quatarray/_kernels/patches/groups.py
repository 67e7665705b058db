"""One pass over a clip: match, gather, filter and add back, a group at a time.

Clips are (channels, frames, height, width). They are cut into pieces so large that two of one
colour on a chessboard touch no common pixel. Threads share the pieces of one colour, so the result
does not depend on their number, and no group outlives its turn.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple

import numpy as np

from ..codegen.processor import LANES
from ..codegen.simd import pointer_to
from ..codegen.values import N, Value, Variable, generated, loop, records, when
from ..runtime.jit import INT, Floats, Integers, kernel, reads, writes
from ..runtime.scratch import aligned_empty
from ..runtime.threads import spread
from ..runtime.workers import get_workers
from .matching import RUN, Box, match
from .shrinking import TILE, make_filter, multiply

_WIDEST = 8  # a line of a patch is one vector
_LEVELS = 1000 * math.pi  # of the compared picture over its range; irrational, so no value is a tie


class Settings(NamedTuple):
    """How a pass forms and filters its groups."""

    patch: Box[int]
    window: Box[int]  # of candidates around a reference
    step: Box[int]  # between references
    members: int
    coverage: float  # a reference is skipped if all its pixels have this weight already
    joint: bool  # whether a patch holds all channels, or each channel is filtered alone
    over_pixels: bool  # whether the filter mixes a patch's pixels, or a group's patches
    sharpenings: int = 0  # see `make_filter`
    slope: float = 0.0
    taper: float = 0.0  # Kaiser's β, for the weights of a patch's pixels
    flatness: float = 0.0  # the noise in a group's mean patch, over τ / members

    def within(self, sides: Sequence[int]) -> "Settings":
        """For a clip of these sides. In a small one, smaller patches leave some to choose from."""
        patch = Box(*(min(self.patch[n], max(1, sides[n] // 2)) for n in range(3)))
        patch = patch._replace(x=min(patch.x, _WIDEST))
        window = Box(*(min(self.window[n], sides[n] - patch[n] + 1) for n in range(3)))
        step = Box(*map(min, self.step, patch))
        members = min(self.members, math.prod(window))
        return self._replace(patch=patch, window=window, step=step, members=members)


class _Pass(NamedTuple, Generic[N]):
    source: N
    oracle: N  # whose groups shape the filter
    picture: N  # that is compared
    sums: N
    weights: N
    offsets: N  # of a patch's lines
    taper: N  # a vector for each of them
    numbers: N  # the coverage, the slope, τ and the noise in a mean patch
    sharpenings: N
    over_pixels: N
    members: N
    lines: N
    own_lines: N  # of one channel
    filters: N
    channel_step: N
    pitch: N  # of a group's matrix, which has a row for each member
    size: N  # of any matrix


def _each_line(
    f: _Pass[Value], members: Value, count: Value
) -> Iterator[tuple[Value, Value, Value]]:
    """Each member, each of its lines, and where that is in the clip."""
    with loop(0, f.members) as k:
        start = members[k]
        with loop(0, count) as line:
            yield k, line, start + f.offsets.as_integers()[line]


def _gather(
    f: _Pass[Value], width: Value, source: Value, members: Value, x: Value, means: Value
) -> None:
    """Fill `x` with the group, less the mean of each entry."""
    inside = width.first_lanes(_WIDEST)
    for k, line, offset in _each_line(f, members, f.lines):
        (x + k * f.pitch).store(line * width, source.load_some(offset, inside))
    with loop(0, f.pitch, LANES) as j:
        total = Variable(j.zeros(LANES))
        with loop(0, f.members) as k:
            total.value += (x + k * f.pitch).load(j, LANES)
        means.store(j, mean := total.value * f.members.reciprocal())
        with loop(0, f.members) as k:
            (x + k * f.pitch).store(j, (x + k * f.pitch).load(j, LANES) - mean)


def _flatten(means: Value, entries: Value, noise: Value) -> None:
    """Shrink the mean patch towards a constant, as James and Stein do, by this energy of noise."""
    total, energy = Variable(noise.like(0.0)), Variable(noise.like(0.0))
    with loop(0, entries) as e:
        total.value += means[e]
    level = total.value * entries.reciprocal()
    with loop(0, entries) as e:
        energy.value += (means[e] - level) * (means[e] - level)
    kept = 1 - noise / energy.value.at_least(noise)
    with loop(0, entries) as e:
        means[e] = level + (means[e] - level) * kept


def _filter_group(f: _Pass[Value], width: Value, members: Value, work: Value) -> None:
    x, z, result, means, matrices = (work + f.size * n for n in range(5))
    numbers, taper, entries = f.numbers.as_floats(), f.taper.as_floats(), f.lines * width
    own, over_pixels, inside = (
        f.oracle.equals(f.source),
        f.over_pixels.nonzero(),
        width.first_lanes(_WIDEST),
    )
    side = over_pixels.choose(f.pitch, (f.members + (LANES - 1)) // LANES * LANES)
    with loop(0, f.filters) as c:
        with loop(own.choose(c.like(1), 0), c.like(2)) as turn:
            source = turn.nonzero().choose(f.source, f.oracle).as_floats() + c * f.channel_step
            _gather(f, width, source, members, turn.nonzero().choose(x, z), means)
        group = own.choose(x, z)
        with when(~over_pixels), loop(0, f.members) as k, loop(0, entries, 4) as e:
            for n in range(4):
                result[(e + n) * side + k] = group[k * f.pitch + e + n]
        rows, columns = (
            over_pixels.choose(*pair) for pair in ((f.members, entries), (entries, f.members))
        )
        shape = numbers[2], f.sharpenings, numbers[1]
        make_filter(matrices, over_pixels.choose(group, result), rows, columns, side, shape)
        left, right = over_pixels.choose(x, matrices), over_pixels.choose(matrices, x)
        multiply(result, left, (side, 1), right, f.members, columns, f.pitch)
        with when(numbers[3].nonzero()):
            _flatten(means, entries, numbers[3])
        sums = f.sums.as_floats() + c * f.channel_step
        for k, line, offset in _each_line(f, members, f.lines):
            value = (result + k * f.pitch).load(line * width, _WIDEST) + means.load(
                line * width, _WIDEST
            )
            value = value * taper.load(line * _WIDEST, _WIDEST)
            sums.store(offset, sums.load_some(offset, inside) + value, inside)
    weights = f.weights.as_floats()
    for _, line, offset in _each_line(f, members, f.own_lines):
        weights.store(
            offset, weights.load_some(offset, inside) + taper.load(line * _WIDEST, _WIDEST), inside
        )


@generated
def _visit(
    fields: Value, places: tuple[Value, ...], counts: tuple[Value, ...], rooms: tuple[Value, ...]
) -> None:
    f, clip, patch, window = records(fields, _Pass, Box, Box, Box)
    keys, members, work = rooms
    with loop(0, counts[0]) as t, loop(0, counts[1]) as y, loop(0, counts[2]) as x:
        at = Box(places[0][t], places[1][y], places[2][x])
        weights = f.weights.as_floats() + (at.t * clip.y + at.y) * clip.x + at.x
        least = Variable(weights[0])
        with loop(0, f.own_lines) as line, loop(0, patch.x) as n:
            least.value = least.value.at_most(weights[f.offsets.as_integers()[line] + n])
        with when(least.value < f.numbers.as_floats()[0]):
            match(f.picture.as_floats(), clip, patch, window, at, f.members, keys, members)
            _filter_group(f, patch.x, members, work)


@kernel(*[reads(1, dtype=INT)] * 4, writes(1), writes(1, dtype=INT), writes(1))
def _filter_piece(
    fields: Integers,
    t: Integers,
    y: Integers,
    x: Integers,
    keys: Floats,
    members: Integers,
    work: Floats,
) -> None:
    places = pointer_to(t), pointer_to(y), pointer_to(x)
    rooms = pointer_to(keys), pointer_to(members), pointer_to(work)
    _visit(pointer_to(fields), places, (len(t), len(y), len(x)), rooms)


def _whole_numbers(guide: Floats) -> Floats:
    low, span = guide.min(), np.ptp(guide)
    picture = np.zeros(guide.size + guide.shape[2] + 2 * RUN)
    levels = picture[: guide.size]
    np.subtract(guide.ravel(), low, out=levels)
    levels *= _LEVELS / span if span > 1e-9 else 0.0
    np.rint(levels, out=levels)
    return picture


def _references(length: int, patch: int, window: int, step: int, shift: int) -> list[Integers]:
    """Their positions along one axis, piece by piece."""
    last = length - patch
    places = np.unique(np.clip(np.arange(-(shift % step), last + step, step), 0, last))
    # A window at the edge is pushed inwards, so it reaches at most its whole size to one side.
    side = 3 * window // 2 + patch
    return np.split(places, np.flatnonzero(np.diff(places // side)) + 1)


def filter_groups(
    clip: Floats,
    oracle: Floats,
    guide: Floats,
    variance: float,
    settings: Settings,
    shift: int = 0,
    advance: Callable[[float], object] | None = None,
) -> Floats:
    """The mean of the filtered patches at each pixel of `clip`, which is scaled to about 1.

    Patches are matched in `guide`, (frames, height, width). A filter is that of `make_filter` for
    the covariance of the `oracle`'s group, with `variance` as its τ.
    `shift` moves the grid of references, and `advance` hears of each share of the work.
    """
    channels, *sides = clip.shape
    filters = 1 if settings.joint else channels
    if oracle.shape != clip.shape or guide.shape != clip.shape[1:]:
        raise ValueError(f"the oracle or the guide does not fit a clip of shape {clip.shape}")
    clip, oracle = np.ascontiguousarray(clip), np.ascontiguousarray(oracle)
    settings = settings.within(sides)
    patch, window, members = settings.patch, settings.window, settings.members
    candidates = math.prod(window)
    together = channels // filters
    lines = np.indices((together, patch.t, patch.y, 1)).reshape(4, -1)
    offsets, entries = (
        np.asarray(np.ravel_multi_index(tuple(lines), clip.shape), np.int64),
        lines.shape[1] * patch.x,
    )
    down, across = (np.kaiser(n, settings.taper) for n in patch[1:])
    taper = np.zeros((len(offsets), _WIDEST))
    taper[:, : patch.x] = np.outer(down[lines[2]] / down.mean(), across / across.mean())
    pitch = -(-entries // LANES) * LANES
    tall, wide = (-(-n // TILE) * TILE for n in (members, entries))
    size, square = tall * wide + _WIDEST, (wide if settings.over_pixels else tall) ** 2
    samples = members if settings.over_pixels else entries
    noise = settings.flatness * variance * entries / members
    numbers = np.array([settings.coverage, settings.slope, samples * max(variance, 1e-12), noise])
    sums, weights, picture = np.zeros(clip.shape), np.zeros(sides), _whole_numbers(guide)
    arrays = clip, oracle, picture, sums, weights, offsets, taper, numbers
    counts = members, len(offsets), patch.t * patch.y, filters, weights.size, pitch, size
    record = *(x.ctypes.data for x in arrays), settings.sharpenings, settings.over_pixels, *counts
    fields = np.array([*record, *sides, *patch, *window], np.int64)
    shifts = shift, shift + shift // 2, shift + shift // 4
    axes = [
        _references(sides[n], patch[n], window[n], settings.step[n], shifts[n]) for n in range(3)
    ]
    total = math.prod(sum(map(len, axis)) for axis in axes)
    for colour in itertools.product(range(2), repeat=3):
        pieces = list(
            itertools.product(*(axis[c::2] for axis, c in zip(axes, colour, strict=True)))
        )

        def task(_: int, index: int, __: int, pieces: list[tuple[Integers, ...]] = pieces) -> None:
            work = aligned_empty(4 * size + 4 * square)
            work[:] = 0.0
            rooms = (
                np.empty(candidates + 2 * RUN),
                np.empty(candidates + members + 1, np.int64),
                work,
            )
            _filter_piece(fields, *pieces[index], *rooms)
            if advance is not None:
                advance(math.prod(map(len, pieces[index])) / total)

        spread(task, len(pieces), get_workers(), chunk=1)
    sums /= weights
    return sums
