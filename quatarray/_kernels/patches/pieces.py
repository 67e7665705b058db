"""The kernel for one piece of a clip: match, gather, filter and add back, a group at a time."""

from collections.abc import Iterator
from typing import Generic, NamedTuple

from ..codegen import (
    LANES,
    Array,
    N,
    Pointer,
    Value,
    Variable,
    cases,
    ceil_div,
    floats_at,
    integers_at,
    loop,
    read_record,
    when,
    zeros,
)
from ..runtime.jit import FLOAT, INT, reads, vector_kernel, writes
from .matching import Box, Sizes, match
from .shrinking import Response, make_filter, multiply

WIDEST = 8  # a line of a patch is one vector


class Pass(NamedTuple, Generic[N]):
    """The addresses of a pass's arrays, and then its sizes. Three `Box`es follow it."""

    source: N
    oracle: N  # whose groups shape the filter
    picture: N  # that is compared
    sums: N
    weights: N
    offsets: N  # of a patch's lines
    taper: N  # a vector for each of them
    sharpenings: N
    over_pixels: N
    members: N
    lines: N
    own_lines: N  # of one channel
    filters: N
    channel_step: N
    pitch: N  # of a group's matrix, which has a row for each member
    size: N  # the floats in such a matrix


class _Group(NamedTuple):
    """The patches that one reference has found."""

    job: Pass[Value]
    width: Value  # of a patch
    members: Pointer  # their offsets

    @property
    def entries(self) -> Value:
        """Those of one patch."""
        return self.job.lines * self.width

    def each_line(self, count: Value) -> Iterator[tuple[Value, Value, Value, int]]:
        """Each member, each of its first `count` lines, where that is in the clip, and its width.

        The loops are emitted for every width, because masked stores are slow on some processors.
        """
        for width in cases(self.width, range(1, WIDEST + 1)):
            with loop(0, self.job.members) as k:
                start = self.members[k]
                with loop(0, count) as line:
                    yield k, line, start + integers_at(self.job.offsets)[line], width

    def gather(self, source: Pointer, x: Pointer, means: Pointer) -> None:
        """Fill `x` with the group, less the mean of each entry."""
        job = self.job
        for k, line, offset, width in self.each_line(job.lines):
            (x + k * job.pitch).store(line * width, source.load(offset, width))
        with loop(0, job.pitch, LANES) as j:
            total = Variable(zeros(LANES))
            with loop(0, job.members) as k:
                total.value += (x + k * job.pitch).load(j, LANES)
            mean = total.value * (1 / job.members.to_float())
            means.store(j, mean)
            with loop(0, job.members) as k:
                row = x + k * job.pitch
                row.store(j, row.load(j, LANES) - mean)

    def add_line(self, target: Pointer, line: Value, width: int, values: Value | float) -> None:
        """Add one line of a patch, times its taper."""
        tapered = floats_at(self.job.taper).load(line * WIDEST, width) * values
        target.store(0, target.load(0, width) + tapered)


def _flatten(means: Pointer, entries: Value, noise: Value) -> None:
    """Shrink the mean patch towards a constant, as James and Stein do, by this energy of noise."""
    total = Variable(0.0)
    with loop(0, entries) as e:
        total.value += means[e]
    level = total.value * (1 / entries.to_float())
    energy = Variable(0.0)
    with loop(0, entries) as e:
        energy.value += (means[e] - level) * (means[e] - level)
    kept = 1 - noise / energy.value.at_least(noise)
    with loop(0, entries) as e:
        means[e] = level + (means[e] - level) * kept


def _apply_filter(
    group: _Group, response: Response, z: Pointer, x: Pointer, result: Pointer, work: Pointer
) -> None:
    """Put `x` times the filter of zᵀ z, or that of z zᵀ times `x`, into `result`."""
    job = group.job
    over_pixels = job.over_pixels
    side = over_pixels.choose(job.pitch, ceil_div(job.members, LANES) * LANES)
    transpose = result  # which is free until the end
    with when(over_pixels == 0), loop(0, job.members) as k, loop(0, group.entries, 4) as e:
        for n in range(4):
            transpose[(e + n) * side + k] = z[k * job.pitch + e + n]
    samples = over_pixels.choose(job.members, group.entries)
    order = over_pixels.choose(group.entries, job.members)
    make_filter(work, z.where(over_pixels, transpose), samples, order, side, response)
    left = x.where(over_pixels, work)
    right = work.where(over_pixels, x)
    multiply(result, left, (side, 1), right, job.members, order, job.pitch)


def _filter_group(group: _Group, response: Response, noise: Value, work: Pointer) -> None:
    job = group.job
    x, z, result, means, matrices = (work + job.size * n for n in range(5))
    is_own_oracle = job.oracle == job.source
    with loop(0, job.filters) as channel:
        # The oracle comes first, so that `means` ends as the source's.
        with loop(is_own_oracle.choose(1, 0), 2) as is_source:
            clip = floats_at(is_source.choose(job.source, job.oracle))
            group.gather(clip + channel * job.channel_step, x.where(is_source, z), means)
        _apply_filter(group, response, x.where(is_own_oracle, z), x, result, matrices)
        with when(noise):
            _flatten(means, group.entries, noise)
        sums = floats_at(job.sums) + channel * job.channel_step
        for k, line, offset, width in group.each_line(job.lines):
            start = line * width
            values = (result + k * job.pitch).load(start, width) + means.load(start, width)
            group.add_line(sums + offset, line, width, values)
    for _, line, offset, width in group.each_line(job.own_lines):
        group.add_line(floats_at(job.weights) + offset, line, width, 1.0)


@vector_kernel(*[reads(1, dtype=INT)] * 4, writes(1), writes(1, dtype=INT), writes(1), *[FLOAT] * 4)
def filter_piece(
    records: Array,
    frames: Array,
    rows: Array,
    columns: Array,
    keys: Array,
    members: Array,
    work: Array,
    coverage: Value,
    tau: Value,
    slope: Value,
    noise: Value,
) -> None:
    """Filter the groups of the references at these `frames`, `rows` and `columns`.

    A reference is skipped if all its pixels have the weight `coverage` already. `noise` is its
    energy in a mean patch. `keys`, `members` and `work` are working memory.
    """
    job = read_record(records.data, Pass)
    sizes = Sizes._make(read_record(records.data + len(job) + 3 * n, Box) for n in range(3))
    with loop(0, *frames.shape) as t, loop(0, *rows.shape) as y, loop(0, *columns.shape) as x:
        at = Box(frames.data[t], rows.data[y], columns.data[x])
        weights = floats_at(job.weights) + sizes.offset(*at)
        least = Variable(weights[0])
        with loop(0, job.own_lines) as line, loop(0, sizes.patch.x) as n:
            least.value = least.value.at_most(weights[integers_at(job.offsets)[line] + n])
        with when(least.value < coverage):
            match(floats_at(job.picture), sizes, at, job.members, keys.data, members.data)
            group = _Group(job, sizes.patch.x, members.data)
            _filter_group(group, Response(tau, job.sharpenings, slope), noise, work.data)
