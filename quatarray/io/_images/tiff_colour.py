"""What the samples of a TIFF page mean. tifffile decodes them, and converts no colours."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._util.extras import require
from .._colour import full_scale
from .._frames import Frame, Samples, Unreadable, as_rgb, from_levels
from .pillow import eight_bit_rgb

if TYPE_CHECKING:
    from tifffile import TiffPage

Page: TypeAlias = "TiffPage"

WHITE_IS_ZERO = 0
GREY = 1
RGB = 2
PALETTE = 3
INKS = 5
YCBCR = 6
LAB = 8
JPEG = 6, 7, 33007, 34892  # the compressions whose decoder turns YCbCr into RGB
_CHANNELS = {WHITE_IS_ZERO: 1, GREY: 1, RGB: 3, PALETTE: 1, INKS: 4, YCBCR: 3, LAB: 3}
_UNSPECIFIED, _PREMULTIPLIED = 0, 1


def unsupported(layout: str) -> Unreadable:
    """The error for a valid file that cannot be read."""
    return Unreadable(f"a TIFF with {layout} is not supported")


def _model(page: Page) -> int:
    """The photometric interpretation, with three plain bands as RGB, which is how GDAL saves it."""
    stated = "PhotometricInterpretation" in page.tags or page.bitspersample == 1
    model = page.photometric if stated else GREY
    bands = page.samplesperpixel - sum(x != _UNSPECIFIED for x in page.extrasamples)
    if model in (WHITE_IS_ZERO, GREY) and bands > 2:
        if model == GREY and bands == 3:
            return RGB
        raise unsupported(f"{bands} bands of unknown colours")
    return int(model)


def require_known_colours(page: Page) -> None:
    """Name what keeps the page from being RGB, before it is decoded."""
    model = _model(page)
    bits = page.bitspersample
    name = getattr(page.photometric, "name", model)
    if model not in _CHANNELS:
        raise unsupported(f"the photometric interpretation {name}")
    if page.samplesperpixel < _CHANNELS[model] or (model == LAB and bits != 8):
        raise unsupported(f"{page.samplesperpixel} sample(s) of {bits} bits as {name}")
    if model == INKS and page.tags.valueof("InkSet", 1) != 1:
        raise unsupported("inks other than CMYK")
    if page.imagedepth > 1:
        raise unsupported("a volume in one page (ImageDepth)")
    if page.dtype is None or page.dtype.kind == "c":
        kind = getattr(page.sampleformat, "name", page.sampleformat)
        raise unsupported(f"samples of {bits} bits in the sample format {kind}")
    if page.dtype.kind == "i" or (page.dtype.kind == "u" and np.max(bits) > 16):
        raise Unreadable(
            f"its pixels are {page.dtype.name.rstrip('0123456789')}{bits}, whose range is unknown; "
            "scale `tifffile.imread` of it to [0, 1], and pass that to `qa.io.from_rgb`"
        )


def levels(page: Page, samples: Samples) -> Samples:
    """The samples in a frame's dtype."""
    if samples.dtype.kind == "f":
        return samples
    bits = page.bitspersample  # tifffile has widened uneven ones, such as (5, 6, 5)
    return from_levels(samples, 2 ** (8 * samples.itemsize if np.ndim(bits) else bits) - 1)


def _palette(page: Page) -> Samples:
    if page.colormap is None:
        raise Unreadable("it is damaged: its palette is missing")
    colours = np.asarray(page.colormap, np.uint16).reshape(3, -1).T
    # The entries have 16 bits, in which writers put an 8-bit v as v, 256 v or 257 v.
    if colours.max() < 256:
        return colours.astype(np.uint8)
    widened = np.all((colours % 256 == 0) | (colours % 257 == 0))
    return (colours >> 8).astype(np.uint8) if widened else colours


def _straight(colours: Samples, alpha: Samples) -> Samples:
    """The colours before they were multiplied by alpha."""
    white = full_scale(colours.dtype)
    wide = np.zeros(colours.shape)
    np.divide(colours.astype(np.float64) * white, alpha, out=wide, where=alpha > 0)
    return wide if colours.dtype.kind == "f" else np.minimum(wide, white).astype(colours.dtype)


def _from_ycbcr(page: Page, samples: Samples) -> Frame:
    """Sections 20 and 21 of TIFF 6.0."""

    def rationals(name: str, default: list[float]) -> NDArray[np.float64]:
        if (tag := page.tags.get(name)) is None:
            return np.array(default, float)
        values = np.array(tag.value, float)
        return values[::2] / values[1::2] if values.size > len(default) else values

    if samples.dtype.kind == "f":
        raise unsupported("floating-point YCbCr")
    top = 2**page.bitspersample - 1
    middle = 2 ** (page.bitspersample - 1)
    red, green, blue = rationals("YCbCrCoefficients", [0.299, 0.587, 0.114])
    reference = rationals("ReferenceBlackWhite", [0, top, middle, top, middle, top])
    gain = np.array([top, middle - 1, middle - 1]) / top / (reference[1::2] - reference[::2])
    y, cb, cr = np.moveaxis((samples[..., :3] - reference[::2]) * gain, 2, 0)
    r, b = y + (2 - 2 * red) * cr, y + (2 - 2 * blue) * cb
    return np.stack([r, (y - red * r - blue * b) / green, b], axis=2).clip(0, 1)


def to_frame(page: Page, samples: Samples) -> Frame:
    """RGB without alpha, not yet turned."""
    model = _model(page)
    if model == PALETTE:
        return _palette(page)[samples[..., 0].astype(np.intp)]
    if model == YCBCR and not (page.compression in JPEG and page.planarconfig == 1):
        return _from_ycbcr(page, samples)
    samples = levels(page, samples)
    colours = samples[..., : _CHANNELS[model]]
    white = full_scale(samples.dtype)
    if _PREMULTIPLIED in page.extrasamples:
        alpha = page.extrasamples.index(_PREMULTIPLIED) - len(page.extrasamples)
        colours = _straight(colours, samples[..., [alpha]])
    if model in (INKS, LAB) and colours.dtype == np.uint8:
        mode = "CMYK" if model == INKS else "LAB"
        size = colours.shape[1::-1]
        image = require("PIL.Image", "video").frombytes(mode, size, colours.tobytes())
        return eight_bit_rgb(image, page.tags.valueof("InterColorProfile"))
    if model == INKS:
        paper = 1 - colours.astype(np.float64) / white
        return paper[..., :3] * paper[..., 3:]
    return as_rgb(colours.dtype.type(white) - colours if model == WHITE_IS_ZERO else colours)
