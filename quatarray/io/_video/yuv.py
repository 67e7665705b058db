"""Between PyAV's frames and RGB arrays, by the formulas of ITU-T H.273.

FFmpeg's own conversion from YUV is biased, by amounts that depend on the depth, the size and the
processor, so it only unpacks here. A colour sample stands for its whole block of pixels, and is
written as their mean: the two are inverses, so round trips do not blur.
"""

from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from ..._util.extras import require
from .._frames import Frame, Samples, Unreadable, as_rgb

if TYPE_CHECKING:
    from av import VideoFormat, VideoFrame

BT601, LIMITED_RANGE = 6, 1  # FFmpeg's numbers for what is written
_FULL_RANGE, _YCGCO = 2, 8
_WEIGHTS = {  # of red and blue in luma; a frame that names no matrix has BT.601's
    **dict.fromkeys((0, 2, 3, 5, BT601), (0.299, 0.114)),
    1: (0.2126, 0.0722),
    4: (0.30, 0.11),
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
}
_SUBSAMPLINGS = {(1, 1): 444, (1, 2): 422, (2, 2): 420, (2, 1): 440, (1, 4): 411, (4, 4): 410}
_BAND = 1 << 16  # pixels converted at a time, so that they stay in the cache


def _matrix(space: int) -> NDArray[np.float64]:
    """From R, G and B in [0, 1] to luma in [0, 1] and two differences in [-1/2, 1/2]."""
    if space == _YCGCO:
        matrix: NDArray[np.float64] = np.array([[1, 2, 1], [-1, 2, -1], [2, 0, -2]]) / 4
        return matrix
    if space not in _WEIGHTS:
        raise Unreadable(
            f"its colour matrix, number {space} of ITU-T H.273, is not supported; "
            "convert it to BT.601, BT.709 or BT.2020 with non-constant luminance"
        )
    red, blue = _WEIGHTS[space]
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])


def _levels(bits: int, full: bool) -> tuple[int, int, int]:
    """Black, the span of luma and the span of the differences."""
    step = 1 << bits - 8
    return (0, 2**bits - 1, 2**bits - 1) if full else (16 * step, 219 * step, 224 * step)


def colour_block(layout: "VideoFormat") -> tuple[int, int]:
    """The height and width of the pixels that share a colour sample."""
    return 4 // layout.chroma_height(4), 4 // layout.chroma_width(4)


def _samples(frame: "VideoFrame", index: int) -> NDArray[np.unsignedinteger]:
    """A view of a plane that holds one component."""
    plane = frame.planes[index]
    layout = frame.format
    kind = "u1" if layout.components[0].bits <= 8 else ">u2" if layout.is_big_endian else "<u2"
    rows = np.frombuffer(plane, kind).reshape(plane.height, -1)
    return rows[:: -1 if plane.line_size < 0 else 1, : plane.width]


def _reformatted(frame: "VideoFrame", name: str, **options: str) -> "VideoFrame":
    """The frame in another pixel format.

    `frame.reformat` keeps a scaler and its threads for later. A forked child has the scaler but not
    the threads, and hangs as soon as it uses or frees it.
    """
    scaler = require("av.video.reformatter", "video").VideoReformatter()
    converted: VideoFrame = scaler.reformat(frame, format=name, threads=1, **options)
    return converted


def _planar(frame: "VideoFrame", grey: bool, bits: int) -> "VideoFrame":
    """The same samples, each component in a plane of its own."""
    if frame.format.name.startswith(("yuv", "gray")) and "msb" not in frame.format.name:
        return frame
    name = "gray" if grey else f"yuv{_SUBSAMPLINGS[colour_block(frame.format)]}p"
    return _reformatted(frame, name + (f"{bits}le" if bits > 8 else ""), interpolation="POINT")


def _rows_by_field(height: int, tall: int, available: int) -> NDArray[np.intp]:
    """The row of colour samples for each row of pixels. Both kinds alternate between the fields."""
    row_in_field, field = np.divmod(np.arange(height), 2)
    rows: NDArray[np.intp] = row_in_field // tall * 2 + field
    rows[rows >= available] = max(available - 2, 0)  # the second field may lack its last row
    return rows


def rgb_of(frame: "VideoFrame") -> Frame:
    """A decoded frame as RGB, with 16 bits if it has more than 8."""
    layout = frame.format
    bits = max(component.bits for component in layout.components)
    dtype, white = (np.uint16, 65535) if bits > 8 else (np.uint8, 255)
    unusual = layout.has_palette or layout.name.startswith(("xyz", "grayf", "yaf"))
    if layout.is_rgb or unusual or not 8 <= bits <= 16:
        pixels: Frame = _reformatted(frame, "rgb48le" if bits > 8 else "rgb24").to_ndarray()
        return pixels
    grey = len(layout.components) < 3
    full = frame.color_range == _FULL_RANGE or layout.name.startswith("yuvj")
    black, span, colour_span = _levels(bits, full or (grey and frame.color_range != LIMITED_RANGE))
    space = frame.colorspace
    tall, wide = colour_block(layout)
    planar = _planar(frame, grey, bits)
    luma = _samples(planar, 0)
    gain = white / span
    if grey:
        levels = np.rint((np.arange(white + 1) - black) * gain).clip(0, white).astype(dtype)
        return as_rgb(cast(Samples, levels[luma])[..., None])

    weights = np.linalg.inv(_matrix(space))[:, 1:] * white
    weights /= span if space == _YCGCO else colour_span
    differences = [_samples(planar, 1), _samples(planar, 2)]
    height, width = luma.shape
    if frame.interlaced_frame and tall > 1:
        differences = [x[_rows_by_field(height, tall, len(x))] for x in differences]
        tall = 1
    pixels = np.empty((height, width, 3), dtype)
    rows = 4 * (1 + _BAND // (4 * width))
    for top in range(0, height, rows):
        y = luma[top : top + rows] * np.float32(gain)
        u, v = (x[top // tall :][: rows // tall] - np.float32(2 ** (bits - 1)) for x in differences)
        total = np.empty_like(y)
        for channel, (of_u, of_v) in enumerate(weights.tolist()):
            shared = of_u * u + of_v * v + (0.5 - black * gain)  # the half makes the cast round
            if wide > 1:
                shared = np.stack([shared] * wide, axis=2).reshape(len(u), -1)[:, :width]
            for row in range(tall):
                np.add(y[row::tall], shared[: len(y[row::tall])], out=total[row::tall])
            pixels[top : top + rows, :, channel] = total.clip(0, white, out=total)
    return pixels


def yuv_frame(pixels: Frame, pixel_format: str) -> "VideoFrame":
    """16-bit RGB as a frame of planar 8-bit YUV, in BT.601's limited range."""
    height, width = pixels.shape[:2]
    frame = require("av", "video").VideoFrame(width, height, pixel_format)
    frame.colorspace, frame.color_range = BT601, LIMITED_RANGE
    black, span, colour_span = _levels(8, full=False)
    weights = _matrix(BT601) * [[span], [colour_span], [colour_span]] / 65535
    colours = pixels.astype(np.float32)
    for index, offset in enumerate((black, 128, 128)):
        plane = colours @ weights[index].astype(np.float32)
        tall, wide = colour_block(frame.format) if index else (1, 1)
        if tall * wide > 1:
            plane = np.pad(plane, [(0, -height % tall), (0, -width % wide)], "edge")
            plane = np.mean([plane[i::tall, j::wide] for i, j in np.ndindex(tall, wide)], axis=0)
        np.frombuffer(frame.planes[index], np.uint8)[:] = offset  # encoders may read the padding
        _samples(frame, index)[:] = np.rint(plane + offset)
    return cast("VideoFrame", frame)
