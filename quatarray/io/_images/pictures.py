"""Image files and folders of them as sources of frames."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

from .._frames import CONVERT_HEIF, Frame, naming
from .folders import numbered_images
from .pillow import PillowFile
from .pnm import PnmFile
from .tiff import TiffFile

T = TypeVar("T")

_FORMATS = "PNG, JPEG, TIFF, GIF, BMP, WebP, PBM, PGM, PPM"
_READERS: dict[bytes, type[PillowFile | TiffFile | PnmFile]] = {
    rb"\x89PNG|\xff\xd8\xff|GIF8|BM|RIFF....WEBP": PillowFile,
    rb"II[*+]\0|MM\0[*+]": TiffFile,
    rb"P[1-6][\s#]": PnmFile,
}


class OtherFormat(NamedTuple):
    """One that `Picture` does not read."""

    name: str
    remedy: str
    is_movie: bool = False  # it is a kind of MP4, which FFmpeg opens

    def __str__(self) -> str:
        return f"{self.name}; {self.remedy}"


_DECODE = "decode it with `imagecodecs.imread`, and pass the array to `qa.io.from_rgb`"
_OTHER_FORMATS = {
    rb"....ftyp(avif|avis)": OtherFormat("AVIF", "`qa.io.read_video` reads it", True),
    rb"....ftyp(he[iv][cxms]|mif1|msf1)": OtherFormat("HEIC", CONVERT_HEIF, True),
    rb"\xff\x0a|\0\0\0\x0cJXL ": OtherFormat("JPEG XL", _DECODE),
    rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ": OtherFormat("JPEG 2000", _DECODE),
    rb"v/1\x01": OtherFormat("OpenEXR", "convert it to a TIFF of floats"),
}


def _by_magic(path: Path, table: Mapping[bytes, T]) -> T | None:
    with open(path, "rb") as file:
        start = file.read(12)
    return next((x for magic, x in table.items() if re.match(magic, start, re.DOTALL)), None)


def is_picture(path: Path) -> bool:
    """Whether the file starts as one of the image formats does, whatever its name."""
    return _by_magic(path, _READERS) is not None


def other_format(path: Path) -> OtherFormat | None:
    """That of a file which is known to be an image, but not one that `Picture` reads."""
    return _by_magic(path, _OTHER_FORMATS)


class Picture:
    """An image file, with one frame or several, as a `Source`.

    `peak` is the value of white in a TIFF of floats. Other files have no use for it.
    """

    def __init__(self, path: Path, peak: float | None = None) -> None:
        if (reader := _by_magic(path, _READERS)) is None:
            what = other_format(path) or f"not an image in one of the formats {_FORMATS}"
            raise ValueError(f"cannot read {path}: it is {what}")
        self._file = TiffFile(path, peak) if reader is TiffFile else reader(path)
        self.path = path
        self.sides = self._file.sides
        self.announced = self._file.announced
        self.holds_floats = isinstance(self._file, TiffFile) and self._file.holds_floats

    def count(self, limit: int | None) -> int:
        """The header's number is exact."""
        return self.announced

    def frames(self, indices: range) -> Iterator[Frame]:
        """Each as it is displayed."""
        return self._file.frames(indices)


class Folder:
    """A folder of numbered images as a `Source`. Hidden files and other files are passed over."""

    _peak: float | None = 1.0  # for older pickles

    def __init__(self, path: Path, peak: float | None = None) -> None:
        self.path = path
        self._peak = peak
        with naming(path):
            self._files = numbered_images(path)
        first = Picture(self._files[0])
        self.sides = first.sides
        self.holds_floats = first.holds_floats
        self.announced = len(self._files)

    def count(self, limit: int | None) -> int:
        """One frame for each file."""
        return self.announced

    def frames(self, indices: range) -> Iterator[Frame]:
        """Refuses a file whose size is not the first one's."""
        for index in indices:
            picture = Picture(self._files[index], self._peak)
            if sorted(picture.sides) != sorted(self.sides):
                raise ValueError(
                    f"cannot read {picture.path}: its size is {picture.sides}, "
                    f"but the first frame's is {self.sides}"
                )
            yield from picture.frames(range(1))
