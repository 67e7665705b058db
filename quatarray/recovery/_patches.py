"""Completion by groups of similar patches, each of which is nearly of low rank."""

import collections
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.hints import Bools
from .._kernels.patches.groups import Settings, filter_groups
from .._kernels.patches.matching import Box
from .._kernels.runtime.jit import Floats
from ._admm import size
from ._colours import along, principal_axes
from ._guess import guess_holes, share_out_of_reach
from ._trial import lead_of_deep_patches, like_the_holes, squared_errors

Advance: TypeAlias = Callable[[float], object] | None

IMAGE = Settings(
    patch=Box(1, 7, 7),
    window=Box(1, 32, 32),
    step=Box(1, 3, 3),
    members=48,
    coverage=3,
    joint=True,
    over_pixels=False,
    taper=2.5,
)
# A flat patch finds itself again in other frames, wherever it has gone. A deep one learns how a
# frame leads to the next, which serves better where texture moves steadily. They take equally long.
FLAT = IMAGE._replace(
    patch=Box(1, 8, 8), window=Box(11, 16, 16), step=Box(1, 5, 5), members=40, coverage=0.4
)
DEEP = FLAT._replace(patch=Box(2, 6, 6), step=Box(2, 4, 4))
# A bold filter is as good with fewer groups: in the trial, and in a clip's first steps.
_SPARSE = {
    FLAT: FLAT._replace(step=Box(1, 6, 6), coverage=0.2),
    DEEP: DEEP._replace(step=Box(2, 5, 5), coverage=0.2),
}

STEPS = 40
_SPARSE_STEPS = 20
_MOMENTUM = 0.9
# The filter's level of noise falls from the first to the last of these multiples of the error of
# the first guess. A clip's groups are more alike than an image's, and allow a finer filter.
_FIRST_LEVEL = 1.3
_LAST_IN_IMAGES, _LAST_IN_CLIPS = 0.16, 0.08
_USUAL_ERROR = 0.1  # of the guess, where nothing can be hidden
_BOLDER = 2.0  # how much holes out of the guess's reach add to it, in a picture with few others
_SCARCE = 0.2  # below this share of known pixels, the first level falls as its power
_SCARCITY_POWER = 0.6

_STEPS_PER_TRIAL_STEP = 8  # five steps of each shape foretell which is ahead after forty
_TRIAL_LEVELS = 2.5, 0.5  # times the first level: a bolder filter shows the difference sooner
_CLEAR_LEAD = 0.4  # dB in the trial. With a smaller one, the two shapes by turns beat either


def filter_steps(
    x: Floats,
    schedule: Iterable[tuple[float, Settings]],
    put_back: Callable[[Floats], object],
    momentum: float,
    advance: Advance,
) -> Iterator[tuple[Floats, float]]:
    """Filter at each level, and let `put_back` write what is known into the result.

    Each step gives the estimate and its relative change. `x` itself is left as it is.
    """
    luminance = principal_axes(x)[:1]
    ahead = x.copy()
    for step, (level, settings) in enumerate(schedule):
        guide = along(luminance, ahead)[0]
        new = filter_groups(ahead, ahead, guide, level**2, settings, step, advance)
        put_back(new)
        np.subtract(new, x, out=ahead)
        change = size(ahead) / (size(new) or 1.0)
        ahead *= momentum
        ahead += new
        x = new
        yield x, change


def _filling(
    guess: Floats, known: Bools, schedule: Iterable[tuple[float, Settings]], advance: Advance
) -> Iterator[tuple[Floats, float]]:
    def put_back(x: Floats) -> None:
        np.copyto(x, guess, where=known)

    return filter_steps(guess, schedule, put_back, _MOMENTUM, advance)


def _levels(known: Bools, error: float) -> tuple[float, float]:
    """The first and the last, from the error of the first guess."""
    share = float(known.mean())
    error *= 1 + _BOLDER * share * share_out_of_reach(known)
    last = _LAST_IN_CLIPS if known.shape[1] > 1 else _LAST_IN_IMAGES
    # With very few pixels, a bold filter invents edges that later steps cannot undo.
    first = _FIRST_LEVEL * min(1.0, share / _SCARCE) ** _SCARCITY_POWER
    return error * max(first, last), error * last


class _Plan(NamedTuple):
    levels: tuple[float, float]  # the first and the last
    deep_share: float = 0.5  # of a clip's steps

    def schedule(self, steps: int, is_clip: bool) -> Iterator[tuple[float, Settings]]:
        """Each step's level and patches. The deep ones are spread evenly among the flat."""
        for step, level in enumerate(np.geomspace(*self.levels, steps)):
            is_deep = round((step + 1) * self.deep_share) > round(step * self.deep_share)
            shape = DEEP if is_deep else FLAT
            if not is_clip:
                yield level, IMAGE
            else:
                yield level, _SPARSE[shape] if step < _SPARSE_STEPS else shape


def _rehearse(clip: Floats, known: Bools, steps: int, advance: Advance) -> _Plan:
    """Hide some known pixels, and see how the guess and each shape of patch bring them back."""
    hidden = like_the_holes(known)
    rest = known & ~hidden
    if not (hidden.any() and rest.any(axis=(1, 2, 3)).all()):
        return _Plan(_levels(known, _USUAL_ERROR))
    guess = clip.copy()
    guess_holes(guess, rest)
    count = np.count_nonzero(np.broadcast_to(hidden, clip.shape))
    levels = _levels(known, math.sqrt(squared_errors(guess, clip, hidden).sum() / count))
    if not steps:
        return _Plan(levels)

    def errors_with(shape: Settings) -> Floats:
        schedule = ((levels[0] * x, _SPARSE[shape]) for x in np.geomspace(*_TRIAL_LEVELS, steps))
        x, _ = collections.deque(_filling(guess, rest, schedule, advance), maxlen=1).pop()
        return squared_errors(x, clip, hidden)

    lead = lead_of_deep_patches(errors_with(DEEP), errors_with(FLAT))
    lead /= min(1.0, float(known.mean()) / _SCARCE)  # scarce pixels spread more slowly
    return _Plan(levels, float(np.interp(lead, [-_CLEAR_LEAD, _CLEAR_LEAD], [0, 1])))


def trial_steps(steps: int, frames: int) -> int:
    """Those that each of the two shapes takes before a run of `steps`."""
    return steps // _STEPS_PER_TRIAL_STEP if frames > 1 else 0


def fill_by_patches(
    clip: Floats, known: Bools, steps: int, advance: Advance
) -> Iterator[tuple[Floats, float]]:
    """The estimate after each step, and its relative change. The holes of `clip` are overwritten.

    The clip is (channels, frames, height, width), and what is known of it lies in [-1, 1].
    """
    frames = clip.shape[1]
    plan = _rehearse(clip, known, trial_steps(steps, frames), advance)
    guess_holes(clip, known)
    return _filling(clip, known, plan.schedule(steps, frames > 1), advance)
