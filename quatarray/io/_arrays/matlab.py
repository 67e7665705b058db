"""Images and clips as MATLAB files."""

import numpy as np
from numpy.typing import DTypeLike

from ..._core.quaternion import QuaternionArray
from ..._kernels.runtime.memory import describe_bytes
from ..._util.files import PathLike, replacing
from .._colour import rgb_array

_MOST_BYTES = 2**31 - 128  # MATLAB's limit for a variable of version 5, less its header


def write_matlab(path: PathLike, A: QuaternionArray, dtype: DTypeLike | None) -> None:
    """Write version 5, with the one variable `rgb` of shape (height, width, 3[, frames])."""
    from scipy.io import savemat

    target = np.dtype(np.float64 if dtype is None else dtype)
    if target not in (np.uint8, np.uint16, np.float32, np.float64):
        raise ValueError(f"dtype must be uint8, uint16, float32 or float64 for .mat, got {target}")
    if (needed := 3 * A.size * target.itemsize) > _MOST_BYTES:
        smaller = "pass dtype=np.uint8, " if 3 * A.size <= _MOST_BYTES else ""
        raise ValueError(
            f"cannot write {path}: the pixels take {describe_bytes(needed)} as {target}, and a "
            f"variable in a .mat file of version 5 holds {describe_bytes(_MOST_BYTES)}; "
            f"{smaller}write it in parts, or write a folder of PNGs"
        )
    rgb = rgb_array(A, target, channel_axis=2)
    if target.kind == "f" and np.isnan(rgb.clip(0, 1, out=rgb).max()):
        raise ValueError("NaN is no colour; replace it first with `np.nan_to_num`")
    with replacing(path) as file:
        savemat(file, {"rgb": rgb})
