"""Other names for modules, which older pickles of lazy clips and tensors use.

The tasks of `read_video` and `read_zarr` hold a reader, and a pickle names its class by the module.
"""

import sys

from . import _arrays
from ._arrays import frames, variables
from ._images import pictures, pillow, pnm, tiff
from ._stores import chunks, places
from ._video import movies, raw

for _module in (chunks, movies, pictures, pillow, places, pnm, raw, tiff, variables):
    sys.modules[f"quatarray.io._{_module.__name__.rpartition('.')[2]}"] = _module
vars(_arrays)["ArrayFrames"] = frames.ArrayFrames
