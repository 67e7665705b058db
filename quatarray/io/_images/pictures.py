"""Image files and folders of them as sources of frames."""

import re
from collections.abc import Iterator
from pathlib import Path

from .._frames import Frame, naming
from .folders import numbered_images
from .pillow import PillowFile
from .pnm import PnmFile
from .tiff import TiffFile

_FORMATS = "PNG, JPEG, TIFF, GIF, BMP, WebP, PBM, PGM, PPM"
_READERS: dict[bytes, type[PillowFile | TiffFile | PnmFile]] = {
    rb"\x89PNG|\xff\xd8\xff|GIF8|BM|RIFF....WEBP": PillowFile,
    rb"II[*+]\0|MM\0[*+]": TiffFile,
    rb"P[1-6][\s#]": PnmFile,
}


def _reader(path: Path) -> type[PillowFile | TiffFile | PnmFile] | None:
    with open(path, "rb") as file:
        start = file.read(12)
    return next((x for magic, x in _READERS.items() if re.match(magic, start, re.DOTALL)), None)


def is_picture(path: Path) -> bool:
    """Whether the file starts as one of the image formats does, whatever its name."""
    return _reader(path) is not None


class Picture:
    """An image file, with one frame or several, as a `Source`."""

    def __init__(self, path: Path) -> None:
        if (reader := _reader(path)) is None:
            raise ValueError(
                f"cannot read {path}: it is not an image in one of the formats {_FORMATS}"
            )
        self._file = reader(path)
        self.path = path
        self.sides = self._file.sides
        self.announced = self._file.announced

    def count(self, limit: int | None) -> int:
        """The header's number is exact."""
        return self.announced

    def frames(self, indices: range) -> Iterator[Frame]:
        """Each as it is displayed."""
        return self._file.frames(indices)


class Folder:
    """A folder of numbered images as a `Source`. Hidden files and other files are passed over."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with naming(path):
            self._files = numbered_images(path)
        self.sides = Picture(self._files[0]).sides
        self.announced = len(self._files)

    def count(self, limit: int | None) -> int:
        """One frame for each file."""
        return self.announced

    def frames(self, indices: range) -> Iterator[Frame]:
        """Refuses a file whose size is not the first one's."""
        for index in indices:
            picture = Picture(self._files[index])
            if sorted(picture.sides) != sorted(self.sides):
                raise ValueError(
                    f"cannot read {picture.path}: its size is {picture.sides}, "
                    f"but the first frame's is {self.sides}"
                )
            yield from picture.frames(range(1))
