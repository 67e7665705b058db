"""Half-quadratic splitting: fit the blurred picture and remove noise, by turns.

Pictures are (channels, frames, height, width), scaled into about [-1, 1]. The channels are the
principal axes of colour, luminance first, after a real part if the blur mixes colours. Any denoiser
can stand for what is known of sharp pictures (Zhang et al., "Plug-and-play image restoration with
deep denoiser prior", 2020). The constants were chosen together, on the pictures that the manual
names, under six kernels with 0.5 to 15 levels of noise.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from .._kernels.patches.groups import Settings, filter_groups
from .._kernels.patches.matching import Box
from .._kernels.runtime.jit import Floats
from .._util.loading import load
from ._blur import Blur

# The next estimate, from a noisy picture, the last estimate, the noise's deviation and the step.
Prior: TypeAlias = Callable[[Floats, Floats, float, int], Floats]

# Two Wiener filters take turns. Small patches of all channels sharpen edges, and large ones of each
# channel clear smooth regions.
_SMALL = Settings(
    patch=Box(1, 4, 4),
    window=Box(1, 64, 64),
    step=Box(1, 3, 3),
    members=80,
    coverage=3,
    joint=True,
    over_pixels=True,
)
_LARGE = _SMALL._replace(
    patch=Box(1, 7, 7), members=40, joint=False, over_pixels=False, flatness=1.5
)
IMAGE = _SMALL, _LARGE
_IN_CLIPS = Box(9, 16, 16)  # the window
CLIP = (
    _SMALL._replace(patch=Box(2, 3, 3), window=_IN_CLIPS, step=Box(2, 3, 3), coverage=1),
    _LARGE._replace(patch=Box(2, 6, 6), window=_IN_CLIPS, step=Box(2, 4, 4), coverage=1),
)
_TAU = 0.6  # of both, over the variance of the noise. A lower one lets amplified noise survive

STEPS = 28
STEPS_WITH_MARGINS = 48  # what is guessed there has ghosts within the picture, which fade slowly
_MOMENTUM = 0.9  # which hastens that

# The level of noise that the prior removes falls geometrically.
_FIRST_LEVEL = 0.85  # bold enough to remove the ghosts
_LAST_LEVEL = 1.2  # times sigma
_LEAST_SIGMA = 2e-4  # a fortieth of a level in 255. With no noise at all, the prior has no weight
_PRIOR_WEIGHT = 0.5  # ρ, over (sigma / level)²

_SMOOTHING = 3.0  # pixels, over which the noise and the ringing in a real part average out
_FAINT = 0.03  # what is left of them is less


def by_patches(x: Floats, last: Floats, deviation: float, step: int) -> Floats:
    """The built-in prior. The last estimate shapes its filter, so one pass is enough."""
    passes = CLIP if x.shape[1] > 1 else IMAGE
    guide = max(last, key=np.var)
    return filter_groups(x, last, guide, _TAU * deviation**2, passes[step % len(passes)], step)


def _is_faint(real_part: Floats) -> bool:
    smooth = load("scipy.ndimage").gaussian_filter(real_part, (0, _SMOOTHING, _SMOOTHING))
    return bool(np.mean(np.square(smooth)) < _FAINT**2)


def estimates(blur: Blur, y: Floats, sigma: float, prior: Prior, steps: int) -> Iterator[Floats]:
    """The sharp picture after each step. If the blur gave it a real part, that is left out."""
    sigma = max(sigma, _LEAST_SIGMA)
    last = _LAST_LEVEL * sigma
    levels = np.geomspace(max(_FIRST_LEVEL, last), last, steps)
    # A blur that mixes colours makes a real part, but a picture file cannot hold it.
    real_part_lost = blur.mixes_colours and not y[0].any()

    def fit(level: float) -> None:
        blur.fit(x, y, _PRIOR_WEIGHT * (sigma / level) ** 2, real_part_lost)

    x = blur.first_guess(y)
    fit(levels[0])
    is_pure = real_part_lost or (blur.mixes_colours and _is_faint(x[0][blur.inside]))
    free = x[1:] if is_pure else x  # a view of the channels that the prior sees
    z = free.copy()
    for step, level in enumerate(levels):
        if step > 0:
            fit(level)
        new = prior(free, z, float(level), step)
        # The next fit starts from new + momentum × (new - z), without a real part if it is pure.
        np.subtract(new, z, out=free)
        free *= _MOMENTUM
        free += new
        if is_pure:
            x[0] = 0.0
        z = new
        yield z[:, *blur.inside]
