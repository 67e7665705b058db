"""What a Zarr array says of itself: how its values are packed, and what a new array inherits."""

import base64
import struct
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.runtime.jit import Floats

if TYPE_CHECKING:
    from zarr import Array

_FORMAT_2_NAMES = "_ARRAY_DIMENSIONS"  # where xarray keeps the names of the axes in that format
_MISSING = "_FillValue", "missing_value"
# The CF conventions' attributes that describe the stored numbers, and would be false of new ones.
_ENCODING = {"scale_factor", "add_offset", "_Unsigned", "valid_min", "valid_max", "valid_range"}


class Packing(NamedTuple):
    """By the CF conventions: value = stored × scale + offset, and some numbers stand for NaN."""

    scale: float
    offset: float
    missing: tuple[float, ...]

    def unpack(self, stored: NDArray[np.number]) -> Floats:
        """The values of one chunk."""
        values = stored.astype(np.float64) * self.scale + self.offset
        for number in self.missing:
            values[stored == number] = np.nan
        return values


def _numbers(value: object, name: str, path: str) -> list[float]:
    """One number or a list of them. xarray writes a float's fill value as its bytes in base64."""
    try:
        if name == "_FillValue" and isinstance(value, str) and value.endswith("="):
            return list(struct.unpack("<d", base64.b64decode(value)))
        numbers: list[float] = np.ravel(np.array(value, float)).tolist()
    except (TypeError, ValueError, struct.error):
        numbers = []
    if name not in _MISSING and (len(numbers) != 1 or not np.isfinite(numbers[0])):
        raise ValueError(
            f"cannot read {path}: its attribute {name} must be one finite number, got {value!r}; "
            "decode it yourself from `dask.array.from_zarr`"
        )
    return numbers


def packing_of(stored: "Array", path: str) -> Packing | None:
    """None if the stored numbers are the values."""
    attributes = dict(stored.attrs)
    (scale,) = _numbers(attributes.get("scale_factor", 1), "scale_factor", path)
    (offset,) = _numbers(attributes.get("add_offset", 0), "add_offset", path)
    missing = [x for name in _MISSING for x in _numbers(attributes.get(name, ()), name, path)]
    is_scaled = (scale, offset) != (1, 0)
    if _FORMAT_2_NAMES in attributes and stored.metadata.zarr_format == 2:
        # There xarray's mark is the array's fill value. But 0 is also Zarr's own default.
        fill = _numbers(stored.metadata.fill_value, "_FillValue", path)
        missing += [x for x in fill if x or is_scaled]
    if str(attributes.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        raise ValueError(
            f"cannot read {path}: its attribute _Unsigned is not supported; open it with xarray"
        )
    marks = tuple(x for x in missing if not np.isnan(x))
    return Packing(scale, offset, marks) if is_scaled or marks else None


class Description(NamedTuple):
    """What users have said of an array."""

    attributes: dict[str, object]
    dimension_names: tuple[str | None, ...] | None


def inherited(old: "Array | None", ndim: int) -> Description:
    """That of an array which replaces `old`. Names of axes pass only to as many axes."""
    if old is None:
        return Description({}, None)
    attributes = {x: y for x, y in old.attrs.items() if x not in {*_ENCODING, *_MISSING}}
    names = getattr(old.metadata, "dimension_names", None) or attributes.get(_FORMAT_2_NAMES)
    if isinstance(names, list | tuple) and len(names) == ndim:
        return Description(attributes, tuple(names))
    attributes.pop(_FORMAT_2_NAMES, None)
    return Description(attributes, None)
