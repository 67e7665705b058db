"""Frames from TIFF files, through tifffile."""

import contextlib
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._util.extras import require
from ..._util.warn import warn
from .._frames import NOISE, Frame, Samples, Unreadable, naming, oriented, require_plausible
from .pillow import eight_bit_rgb
from .tiff_colour import (
    JPEG,
    YCBCR,
    Page,
    levels,
    require_known_colours,
    to_frame,
    unsupported,
)
from .tiff_stacks import File, stack_of

_RAW, _OLD_JPEG = 1, 6
_LIBTIFF_ONLY = 2, 3, 4, _OLD_JPEG, 32771, 32809  # with the fax codings and ThunderScan
_NO_PREDICTOR = 1
_LAYOUT_TAGS = {258, 273, 279, 320, 324, 325, 338, 339, 347, 529, 532}
_ERRORS = OSError, ValueError, RuntimeError, LookupError, TypeError, ArithmeticError


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[File]:
    tifffile = require("tifffile", "video")
    require("imagecodecs", "video")
    errors = *_ERRORS, tifffile.TiffFileError, struct.error, zlib.error
    with naming(path, *errors), open(path, "rb") as handle:
        try:
            # These dialects would have their pages guessed from the first few.
            with tifffile.TiffFile(handle, is_scanimage=False, is_lsm=False) as file:
                yield file
        except NotImplementedError as error:
            raise unsupported(f"this layout ({error})") from error


def _number(file: File, position: int, layout: str) -> int:
    file.filehandle.seek(position)
    return int(struct.unpack(layout, file.filehandle.read(struct.calcsize(layout)))[0])


def _all_pages(file: File) -> list[Page]:
    """tifffile only logs that a chain of pages breaks off, and gives those before."""
    pages: dict[int, Page] = {}
    for page in file.pages:
        if pages.setdefault(page.offset, page) is not page:
            return list(pages.values())  # the chain is a loop
    if not pages:
        raise Unreadable("it is truncated or damaged: it has no page")
    following = _number(file, file.pages.next_page_offset, file.tiff.offsetformat)
    if following and following not in pages:
        raise Unreadable(f"it is truncated or damaged after page {len(pages)}")
    return list(pages.values())


def _require_whole(page: Page) -> None:
    """tifffile leaves out the tags that it cannot read, and fills missing strips with zeros."""
    file, layout = page.parent, page.parent.tiff
    count = _number(file, page.offset, layout.tagnoformat)
    if count != len(page.tags):
        entries = page.offset + layout.tagnosize + layout.tagsize * np.arange(count)
        codes = {_number(file, int(x), file.byteorder + "H") for x in entries}
        if lost := [x for x in codes & _LAYOUT_TAGS if x not in page.tags]:
            raise Unreadable(f"it is truncated or damaged: its tag {lost[0]} cannot be read")
    if not page.size or len(page.dataoffsets) < math.prod(page.chunked):
        raise Unreadable("it is truncated or damaged: strips or tiles are missing")
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    if page.compression != _RAW and max(ends) > file.filehandle.size:
        raise Unreadable("it is truncated: its pixels end after the file does")


def _check(page: Page) -> None:
    bands = -(-page.samplesperpixel // 4)
    for h, w in (page.imagelength, page.imagewidth), (page.tilelength, page.tilewidth):
        what = f"{h} x {w} pixels of {page.samplesperpixel} sample(s)"
        require_plausible(h * w * bands * page.tiledepth, what)
    require_known_colours(page)
    if not _needs_libtiff(page):
        if page.compression not in require("tifffile", "video").TIFF.DECOMPRESSORS:
            name = getattr(page.compression, "name", page.compression)
            raise unsupported(f"the compression {name}")
        predictor = page.tags.valueof("Predictor", _NO_PREDICTOR)
        if predictor not in require("tifffile", "video").TIFF.UNPREDICTORS:
            raise unsupported(f"the predictor {predictor}")
        if page.compression == _RAW:  # as in libtiff; old versions of tifffile would apply it
            page.predictor = _NO_PREDICTOR
        _require_whole(page)


def _needs_libtiff(page: Page) -> bool:
    """Whether tifffile may lack its coding, or the subsampling that such YCbCr tends to have."""
    packed = page.compression not in (_RAW, *JPEG) and page.bitspersample == 8
    subsampled = page.photometric == YCBCR and packed and page.subsampling != (1, 1)
    return bool(page.compression in _LIBTIFF_ONLY or subsampled)


def _through_libtiff(path: Path, number: int, page: Page) -> Frame:
    """By way of Pillow, which also turns it."""
    pillow = require("PIL.Image", "video")
    try:
        with pillow.open(path, formats=["TIFF"]) as image:
            image.seek(number)
            return eight_bit_rgb(image, None)
    except pillow.UnidentifiedImageError as error:
        raise unsupported(f"{page.photometric.name} in {page.compression.name}") from error


def _samples(page: Page, plane: int) -> Samples:
    """The page's own, or those of a plane that runs on after it."""
    file = page.parent
    if plane:
        file.filehandle.seek(page.dataoffsets[0] + plane * page.nbytes)
        stored = file.filehandle.read_array(file.byteorder + page.dtype.char, page.size)
    else:
        stored = page.asarray(maxworkers=1)
    separate, _, height, width, together = page.shaped
    stored = stored.reshape(separate, height, width, together)
    samples: Samples = stored[0] if separate == 1 else np.moveaxis(stored[..., 0], 0, 2)
    return samples


class TiffFile:
    """A TIFF file: one picture, or a stack."""

    _peak: float | None = 1.0  # for older pickles

    def __init__(self, path: Path, peak: float | None = None) -> None:
        self.path = path
        self._peak = peak
        with _opened(path) as file:
            pages = _all_pages(file)
            self._table, self._run_on = stack_of(file, pages)
            first = pages[0 if self._run_on else self._table[0, 0]]
            _check(first)
            self.sides: tuple[int, int] = first.imagelength, first.imagewidth
            self.holds_floats: bool = first.dtype.kind == "f"
        self.announced = len(self._table)

    def _scaled(self, samples: Samples) -> Samples:
        """Floats with white at 1. TIFF does not record their range."""
        if samples.dtype.kind != "f" or self._peak == 1:
            return samples
        if self._peak is not None:
            return np.divide(samples, self._peak, dtype=np.float64)
        top = float(samples.max(where=np.isfinite(samples), initial=0))
        if top > 1 + NOISE:
            remedy = "give the value of white with peak=, such as 255, or 1 to keep the values"
            # Radiance has a few highlights above white. In levels, few values are below 1.
            dim = np.count_nonzero((samples > 0) & (samples < 1))
            if np.count_nonzero(samples > 1 + NOISE) > dim:
                raise Unreadable(f"its floats reach {top:g}, so their scale is in doubt; {remedy}")
            warn(f"{self.path} holds floats well above 1, which are kept as they are; {remedy}")
        return samples

    def _frame(self, file: File, numbers: list[int]) -> Frame:
        parts = []
        for number in numbers:
            page = file.pages[0 if self._run_on else number]
            _check(page)
            if len(numbers) == 1 and _needs_libtiff(page):
                return _through_libtiff(self.path, number, page)
            samples = self._scaled(_samples(page, number if self._run_on else 0))
            parts.append(to_frame(page, samples) if len(numbers) == 1 else levels(page, samples))
        frame = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2, casting="no")
        return oriented(frame, page.tags.valueof("Orientation", 1))

    def frames(self, indices: range) -> Iterator[Frame]:
        """Each as it is displayed."""
        with _opened(self.path) as file:
            for index in indices:
                yield self._frame(file, self._table[index].tolist())
