"""Colour images and video as pure quaternions R i + G j + B k, with values in [0, 1]."""

from . import _pickled  # noqa: F401
from ._colour import from_rgb, to_rgb
from ._masks import read_mask
from ._read import read_image, read_video
from ._write import write_image, write_video
from ._zarr import read_zarr, write_zarr

__all__ = [
    "from_rgb",
    "read_image",
    "read_mask",
    "read_video",
    "read_zarr",
    "to_rgb",
    "write_image",
    "write_video",
    "write_zarr",
]
