"""One pass of filters on groups of patches over a clip.

Clips are (channels, frames, height, width). They are cut into pieces so large that two of one
colour on a chessboard touch no common pixel. Threads share the pieces of one colour, so the result
does not depend on their number, and no group outlives its turn.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..codegen import LANES
from ..runtime.jit import Floats, Integers
from ..runtime.scratch import aligned_empty
from ..runtime.threads import spread
from ..runtime.workers import get_workers
from .matching import RUN, Box
from .pieces import WIDEST, Pass, filter_piece
from .shrinking import TILE

_LEVELS = 1000 * math.pi  # of the compared picture over its range; irrational, so no value is a tie

_Piece = tuple[Integers, ...]  # the frames, rows and columns of its references


class Settings(NamedTuple):
    """How a pass forms and filters its groups."""

    patch: Box[int]
    window: Box[int]  # of candidates around a reference
    step: Box[int]  # between references
    members: int
    coverage: float  # a reference is skipped if all its pixels have this weight already
    joint: bool  # whether a patch holds all channels, or each channel is filtered alone
    over_pixels: bool  # whether the filter mixes a patch's pixels, or a group's patches
    sharpenings: int = 0  # see `Response`
    slope: float = 0.0
    taper: float = 0.0  # Kaiser's β, for the weights of a patch's pixels
    flatness: float = 0.0  # the noise in a group's mean patch, over τ / members

    def within(self, sides: Sequence[int]) -> "Settings":
        """For a clip of these sides. In a small one, smaller patches leave some to choose from."""
        patch = Box(*(min(self.patch[n], max(1, sides[n] // 2)) for n in range(3)))
        patch = patch._replace(x=min(patch.x, WIDEST))
        window = Box(*(min(self.window[n], sides[n] - patch[n] + 1) for n in range(3)))
        step = Box(*map(min, self.step, patch))
        members = min(self.members, math.prod(window))
        return self._replace(patch=patch, window=window, step=step, members=members)


def _whole_numbers(guide: Floats) -> Floats:
    low = guide.min()
    span = np.ptp(guide)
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


def _chessboard(sides: Sequence[int], settings: Settings, shift: int) -> list[list[_Piece]]:
    """The pieces of each of the eight colours."""
    shifts = shift, shift + shift // 2, shift + shift // 4
    axes = [*map(_references, sides, settings.patch, settings.window, settings.step, shifts)]
    return [
        list(itertools.product(*(axis[c::2] for axis, c in zip(axes, colour, strict=True))))
        for colour in itertools.product(range(2), repeat=3)
    ]


def _lines(shape: tuple[int, ...], settings: Settings) -> tuple[Integers, Floats]:
    """Where each line of a patch is in a clip, from its corner, and the weights of its pixels."""
    patch = settings.patch
    channels = shape[0] if settings.joint else 1
    channel, t, y = np.indices((channels, patch.t, patch.y)).reshape(3, -1)
    offsets = np.asarray(np.ravel_multi_index((channel, t, y, 0), shape), np.int64)
    down, across = (np.kaiser(n, settings.taper) for n in patch[1:])
    taper = np.zeros((len(offsets), WIDEST))
    taper[:, : patch.x] = np.outer(down[y] / down.mean(), across / across.mean())
    return offsets, taper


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

    Patches are matched in `guide`, (frames, height, width). A filter is the `Response` to the
    covariance of the `oracle`'s group, with `variance` as its τ.
    `shift` moves the grid of references, and `advance` hears of each share of the work.
    """
    channels, *sides = clip.shape
    if oracle.shape != clip.shape or guide.shape != clip.shape[1:]:
        raise ValueError(f"the oracle or the guide does not fit a clip of shape {clip.shape}")
    clip = np.ascontiguousarray(clip)
    oracle = np.ascontiguousarray(oracle)
    settings = settings.within(sides)
    patch, members = settings.patch, settings.members
    picture = _whole_numbers(guide)
    del guide  # which frees one that was made for this call
    sums = np.zeros(clip.shape)
    weights = np.zeros(sides)
    offsets, taper = _lines(clip.shape, settings)
    entries = len(offsets) * patch.x
    tall, wide = (-(-n // TILE) * TILE for n in (members, entries))
    job = Pass(
        source=clip.ctypes.data,
        oracle=oracle.ctypes.data,
        picture=picture.ctypes.data,
        sums=sums.ctypes.data,
        weights=weights.ctypes.data,
        offsets=offsets.ctypes.data,
        taper=taper.ctypes.data,
        sharpenings=settings.sharpenings,
        over_pixels=settings.over_pixels,
        members=members,
        lines=len(offsets),
        own_lines=patch.t * patch.y,
        filters=1 if settings.joint else channels,
        channel_step=weights.size,
        pitch=-(-entries // LANES) * LANES,
        size=tall * wide + WIDEST,
    )
    records = np.array([*job, *sides, *patch, *settings.window], np.int64)
    samples, order = (members, wide) if settings.over_pixels else (entries, tall)
    tau = samples * max(variance, 1e-12)
    noise = settings.flatness * variance * entries / members
    candidates = math.prod(settings.window)
    colours = _chessboard(sides, settings, shift)
    total = sum(math.prod(map(len, piece)) for pieces in colours for piece in pieces)

    def run(piece: _Piece) -> None:
        keys = np.empty(candidates + 2 * RUN)
        found = np.empty(candidates + members + 1, np.int64)
        work = aligned_empty(4 * job.size + 4 * order**2)
        work[:] = 0.0
        numbers = settings.coverage, tau, settings.slope, noise
        filter_piece(records, *piece, keys, found, work, *numbers)
        if advance is not None:
            advance(math.prod(map(len, piece)) / total)

    def run_all(pieces: list[_Piece]) -> None:
        spread(lambda _, index, __: run(pieces[index]), len(pieces), get_workers(), chunk=1)

    for pieces in colours:
        run_all(pieces)
    sums /= weights
    return sums
