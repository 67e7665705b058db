"""Colour images and video as pure quaternions R i + G j + B k, with values in [0, 1]."""

from ._colour import from_rgb, to_rgb
from ._video import read_video

__all__ = ["from_rgb", "read_video", "to_rgb"]
