"""A clip's components as the channels that patch filters work on."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._kernels.runtime.jit import Floats
from .._matrix.operands import require_in_range

T = TypeVar("T", np.float64, np.bool_)


def principal_axes(channels: Floats) -> Floats:
    """Orthonormal rows, for a picture its luminance first, along which (channels, ...) varies."""
    samples = channels.reshape(len(channels), -1)
    centred = samples - samples.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(np.einsum("ai,bi->ab", centred, centred))
    kept = max(1, np.count_nonzero(variances > 1e-12 * variances[-1]))
    return axes[:, ::-1].T[:kept]


def along(axes: Floats, channels: Floats) -> Floats:
    """The coordinates along these rows."""
    # Not by BLAS, whose threads would keep spinning while ours work.
    coordinates: Floats = np.einsum("ac,c...->a...", axes, channels, order="C")
    return coordinates


def varying_components(data: Floats) -> list[int]:
    """Those of (height, width, frames, 4) that are not constant."""
    return [c for c in range(4) if (data[..., c] != data[0, 0, 0, c]).any()]


def as_channels(data: NDArray[T], used: list[int]) -> NDArray[T]:
    """Some components of (height, width, frames, 4), as (channels, frames, height, width)."""
    return np.array([np.moveaxis(data[..., c], 2, 0) for c in used], order="C")


def normalise(channels: Floats, known: NDArray[np.bool_] | bool = True) -> tuple[Floats, float]:
    """Bring what is known into [-1, 1], in place. Returns each channel's offset, and the scale."""
    low = channels.min((1, 2, 3), keepdims=True, initial=np.inf, where=known)
    high = channels.max((1, 2, 3), keepdims=True, initial=-np.inf, where=known)
    radii = high / 2 - low / 2
    offsets = low + radii
    scale = float(radii.max()) or 1.0
    np.subtract(channels, offsets, out=channels, where=known)
    channels /= scale
    return offsets, scale


class Coordinates(NamedTuple):
    """A picture's components are ``offset + scale * axes.T @ channels``."""

    axes: Floats  # orthonormal rows of w, x, y and z
    offset: Floats
    scale: float

    @property
    def deviation(self) -> float:
        """Of a component, if each channel's is 1. Grey has one channel for three components."""
        return self.scale * float(np.linalg.norm(self.axes, axis=0).max())

    def channels(self, parts: Floats) -> Floats:
        """From components (height, width, frames, 4)."""
        centred = parts - self.offset
        centred /= self.scale
        channels: Floats = np.einsum("ac,yxtc->atyx", self.axes, centred, order="C")
        return channels

    def components(self, channels: Floats) -> Floats:
        """The inverse of `channels`."""
        parts: Floats = np.einsum("ac,atyx->yxtc", self.axes, channels, order="C")
        with np.errstate(over="ignore", invalid="ignore"):
            parts *= self.scale
            parts += self.offset
        require_in_range(parts, "the restored picture")
        return parts
