"""Which pages of a TIFF make each frame."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypedDict, cast
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .._frames import Unreadable
from .tiff_colour import Page, unsupported

if TYPE_CHECKING:
    from tifffile import TiffFile

File: TypeAlias = "TiffFile"
Table: TypeAlias = NDArray[np.intp]  # (frames, 1 or 3): one page, or those of R, G and B


class _ImageJ(TypedDict, total=False):
    images: int
    channels: int
    LUTs: list[NDArray[np.uint8]]


class _Shaped(TypedDict, total=False):
    axes: str
    shape: list[int]
    truncated: bool


class Stack(NamedTuple):
    """The frames of a file."""

    table: Table
    run_on: bool = False  # all planes follow the first page's data, and have no pages of their own


def _is_shrunk(page: Page, full: Page) -> bool:
    """Whether it has the proportions of `full`, and at most half its size."""
    h, w = page.imagelength, page.imagewidth
    height, width = full.imagelength, full.imagewidth
    halved = 2 * h <= height + 1 and 2 * w <= width + 1 and h * w < height * width
    return bool(halved and abs(h * width - w * height) <= height + width)


def _page_numbers(pages: Sequence[Page]) -> list[int] | None:
    """From the tag PageNumber, if each page has one of its own."""
    numbers = [int(np.ravel(x.tags.valueof("PageNumber", -1))[0]) for x in pages]
    return numbers if min(numbers) >= 0 and len(set(numbers)) == len(pages) else None


def _full_pages(pages: Sequence[Page]) -> list[int]:
    """Those that are no thumbnail, pyramid level or mask. Not every writer marks them rightly."""
    same_size = len({x.shape for x in pages}) == 1
    if same_size and _page_numbers(pages) and not any(x.is_mask for x in pages):
        return list(range(len(pages)))
    kept = [n for n, x in enumerate(pages) if not (x.is_reduced or x.is_mask)]
    if not kept:
        return list(range(len(pages)))
    if _page_numbers([pages[n] for n in kept]) or all(pages[n].is_multipage for n in kept):
        return kept  # a page of a document may be small
    full = max(kept, key=lambda n: pages[n].imagelength * pages[n].imagewidth)
    return [full] if all(n == full or _is_shrunk(pages[n], pages[full]) for n in kept) else kept


def _by_channel(grid: Table, axis: int, samples: int) -> Table:
    """A grid of pages whose `axis` holds channels. Any other axes count frames."""
    channels = grid.shape[axis]
    if channels == 3 and samples == 1:
        return np.moveaxis(grid, axis, -1).reshape(-1, 3)
    if channels not in (1, grid.size):
        raise unsupported(f"{grid.size // channels} frames of {channels} channels, not 1 or 3,")
    return grid.reshape(-1, 1)


def _imagej(metadata: _ImageJ, planes: Table, samples: int) -> Table:
    channels = int(metadata.get("channels", 1))
    if channels < 2 or len(planes) % channels or channels == samples:
        return planes[:, None]
    table = _by_channel(planes.reshape(-1, channels), 1, samples)
    tints = np.array([lut[:, -1] > 0 for lut in metadata.get("LUTs", []) if np.ndim(lut) == 2])
    if table.shape[1] == len(tints) == 3 and np.array_equal(tints @ tints.T, np.eye(3)):
        return table[:, tints.argmax(axis=0)]  # the channels are R, G and B in another order
    return table


def _ome(description: str, planes: Table, samples: int) -> Table:
    try:
        images = ElementTree.fromstring(description).findall("{*}Image/{*}Pixels")
    except ElementTree.ParseError:
        images = []
    if all(int(x.get("SizeC", 1)) <= samples for x in images):
        return planes[:, None]
    tables = []
    start = 0
    for image in images:
        axes = image.get("DimensionOrder", "XYCZT")[:1:-1]
        sizes = {axis: int(image.get(f"Size{axis}", 1)) for axis in axes}
        sizes["C"] = max(1, sizes["C"] // samples)
        shape = tuple(sizes.values())
        count = math.prod(shape)
        if start + count > len(planes):
            if len(planes) in (1, sizes["Z"], sizes["T"], sizes["Z"] * sizes["T"]):
                return planes[:, None]  # a file for each channel
            raise unsupported(f"only {len(planes)} of the {start + count} planes of its OME stack")
        grid = planes[start : start + count].copy()
        for run in image.findall("{*}TiffData[@IFD]"):
            first = np.ravel_multi_index([int(run.get(f"First{x}", 0)) for x in axes], shape)
            placed = grid[first : first + int(run.get("PlaneCount", 1))]
            placed[:] = int(run.attrib["IFD"]) + np.arange(len(placed))
        tables.append(_by_channel(grid.reshape(shape), axes.index("C"), samples))
        start += count
    if len({x.shape[1] for x in tables}) > 1:
        raise unsupported("both grey and three-channel OME images")
    return np.concatenate(tables)


def _shaped(metadata: _Shaped, planes: Table) -> Table:
    """tifffile's own description, as from ``imwrite(..., metadata={"axes": "TCYX"})``."""
    axes = metadata.get("axes", "")
    shape = metadata["shape"][:-2]
    if axes.endswith("YX") and "C" in axes and math.prod(shape) == len(planes):
        return _by_channel(planes.reshape(shape), axes.index("C"), 1)
    return planes[:, None]


def stack_of(file: File, pages: Sequence[Page]) -> Stack:
    """The frames in the order of their page numbers, or else in that in which they are stored."""
    planes = np.array(_full_pages(pages), np.intp)
    first = pages[0]
    imagej = cast(_ImageJ, file.imagej_metadata or {})
    shaped: _Shaped = file.shaped_metadata[0] if file.is_shaped and file.shaped_metadata else {}
    promised = int(imagej.get("images", 1))
    if shaped.get("truncated"):
        promised = math.prod(shaped["shape"]) // first.size
    # ImageJ saves stacks of over 4 GB so.
    if run_on := bool(len(pages) == 1 and promised > 1 and first.is_final):
        room = (file.filehandle.size - first.dataoffsets[0]) // first.nbytes
        if 1 < room < promised:
            raise Unreadable(f"it is truncated: {room} of its {promised} planes remain")
        # With room for one, it is a page that was saved from a stack, description and all.
        planes = np.arange(promised if room > 1 else 1)
    if imagej:
        return Stack(_imagej(imagej, planes, first.samplesperpixel), run_on)
    if file.is_ome:
        return Stack(_ome(file.ome_metadata, planes, first.samplesperpixel))
    if not run_on and (numbers := _page_numbers([pages[n] for n in planes])):
        planes = planes[np.argsort(numbers)]
    if shaped and first.samplesperpixel == 1:
        return Stack(_shaped(shaped, planes), run_on)
    return Stack(planes[:, None], run_on)
