"""Colour images and video as pure quaternions R i + G j + B k, with values in [0, 1]."""

from ._colour import from_rgb, to_rgb
from ._read import read_image, read_video
from ._write import write_image, write_video

__all__ = ["from_rgb", "read_image", "read_video", "to_rgb", "write_image", "write_video"]
