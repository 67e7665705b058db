"""The damage that papers on restoration simulate, without quatarray. The examples use it too.

Pictures are (height, width, frames, channels), with values in [0, 1]. Nothing is clipped.
"""

import numpy as np


def gaussian_kernel(deviation: float, side: int = 25) -> np.ndarray:
    """MATLAB's ``fspecial("gaussian", side, deviation)``."""
    row = np.exp(-0.5 * ((np.arange(side) - (side - 1) / 2) / deviation) ** 2)
    return np.outer(row, row) / row.sum() ** 2


def shake_kernel() -> np.ndarray:
    """The time that a trembling camera spends at each of 17 × 17 places."""
    t = np.linspace(0, 1, 1000)
    rows, columns = 5 * np.sin(5 * t) + 2 * np.sin(13 * t), 14 * t**2 - 7
    counts, _, _ = np.histogram2d(rows, columns, np.arange(-8.5, 9))
    return counts / len(t)


def blur(picture: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Each frame and channel, periodically, with the centre of `scipy.ndimage.convolve`."""
    from scipy.signal import fftconvolve  # slow to import, and every example loads this file

    margins = [((side - 1) // 2, side // 2) for side in kernel.shape]
    padded = np.pad(picture, [*margins, (0, 0), (0, 0)], "wrap")
    return fftconvolve(padded, kernel[:, :, None, None], "valid", axes=(0, 1))


def add_noise(picture: np.ndarray, levels: float, rng: np.random.Generator) -> np.ndarray:
    """White Gaussian noise, whose deviation is in levels of 255."""
    return picture + rng.normal(0, levels / 255, picture.shape)


def add_impulses(
    picture: np.ndarray,
    share: float,
    rng: np.random.Generator,
    salt_and_pepper: bool = False,
    per_channel: bool = False,
) -> np.ndarray:
    """Replace a share of the pixels, or of the values, by uniform values or by black and white."""
    sides = picture.shape if per_channel else (*picture.shape[:-1], 1)
    hit = rng.random(sides) < share
    values = rng.integers(2, size=sides) if salt_and_pepper else rng.random(picture.shape)
    return np.where(hit, values, picture)
