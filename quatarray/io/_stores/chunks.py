"""The chunk files of a Zarr array, read and written so that a lost one is noticed.

Zarr takes an absent file for a chunk of the fill value, and makes any folder that it misses.
Left alone, it reads a store that is gone as zeros, and writes to one that nobody will find.
"""

import abc
import errno
import json
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._kernels.runtime.jit import Floats
from ..._util.extras import require
from ..._util.files import replacing
from .._frames import naming
from .attributes import Packing, inherited, packing_of
from .places import Folder, Prefix

if TYPE_CHECKING:
    from zarr import Array
    from zarr.core.buffer import Buffer

Files: TypeAlias = dict[str, "Buffer"]  # by their keys

MARK = "quatarray"  # the attribute of a store that has every chunk; no two have the same value
SHARED = "on a cluster, every worker must see the folder or store"


class ChunkReader:
    """Reads from a store for as long as it is the one that was opened."""

    _packing: Packing | None = None  # older pickles have none

    def __init__(self, place: Folder | Prefix, stored: "Array") -> None:
        self._place, self._stored = place, stored
        self._packing = packing_of(stored, place.name())
        self._identity = self._identify()
        if stored.metadata.zarr_format == 3 and self._identity[1] != stored.attrs.get(MARK):
            raise OSError(f"{place.name()} was replaced during `read_zarr`; read it again")
        # Attributes get copied to other stores, which leave out zeros if zero is their fill value.
        self._complete = MARK in stored.attrs and np.isnan(stored.fill_value or 0)

    def _identify(self) -> tuple[str, object]:
        """The metadata in the store now, less the attributes that users may edit."""
        name = "zarr.json" if self._stored.metadata.zarr_format == 3 else ".zarray"
        if (text := self._place.get(name)) is None:
            if self._place.exists() and self._place.array() is not None:
                return "an array of the other format", None
            cause = f"The Zarr array was moved or deleted after `read_zarr`, or else, {SHARED}"
            raise FileNotFoundError(errno.ENOENT, cause, self._place.name())
        metadata = json.loads(text)
        mark = (metadata.pop("attributes", None) or {}).get(MARK)
        return json.dumps(metadata, sort_keys=True), mark

    def task(self, region: tuple[slice, ...]) -> Callable[[], Floats]:
        """The task that reads one chunk. It notes now whether the chunk has a file."""
        if any(axis.start == axis.stop for axis in region):
            return partial(np.empty, [axis.stop - axis.start for axis in region])
        sides = self._stored.shards or self._stored.chunks
        index = tuple(axis.start // side for axis, side in zip(region, sides, strict=True))
        key = self._stored.metadata.encode_chunk_key(index)
        return partial(self._read, region, key if self._complete or self._place.had(key) else "")

    def _read(self, region: tuple[slice, ...], key: str) -> Floats:
        file = self._place.name(key)
        try:
            with naming(file, RuntimeError, ValueError, EOFError):
                values = np.asarray(self._stored[region])
            return values if self._packing is None else self._packing.unpack(values)
        finally:  # afterwards, so that a change during the read is seen too
            size = self._place.size(key) if key else 1
            if self._identify() != self._identity:
                raise OSError(f"{self._place.name()} has changed since `read_zarr`; read it again")
            if size is None:
                cause = "The Zarr array has lost a chunk; `zarr.open` reads what is left"
                raise FileNotFoundError(errno.ENOENT, cause, file)
            if size == 0:
                raise ValueError(f"cannot read {file}: it is truncated to nothing")


class ChunkEncoder(abc.ABC):
    """Turns chunks into the files of a new Zarr array, which a subclass stores."""

    def __init__(
        self,
        shape: tuple[int, ...],
        chunk: tuple[int, ...],
        old: "Array | None",
        keys: dict[str, str] | None = None,
    ) -> None:
        self._attributes, self._dimension_names = inherited(old, len(shape))
        self._shape, self._chunk, self._keys = shape, chunk, keys
        self.mark = uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self.mark  # or Dask would pickle the store, and one in memory is large

    def _array(self, files: Files) -> "Array":
        """The array, with its files in a dictionary."""
        zarr = require("zarr", "dask")
        return zarr.create_array(
            zarr.storage.MemoryStore(files),
            shape=self._shape,
            chunks=self._chunk,
            dtype="float64",
            zarr_format=3,
            chunk_key_encoding=self._keys,
            fill_value=np.nan,  # so that other programs, too, store zeros and see a lost chunk
            compressors=zarr.codecs.ZstdCodec(checksum=True),
            attributes={**self._attributes, MARK: self.mark},
            dimension_names=self._dimension_names,
            config={"write_empty_chunks": True},
        )

    @abc.abstractmethod
    def _put(self, key: str, files: Files) -> None:
        """Store one of the files."""

    def _missing(self, index: tuple[int, ...], name: str) -> OSError:
        cause = f"Chunk {index} of the new Zarr array did not arrive; {SHARED}"
        return FileNotFoundError(errno.ENOENT, cause, name)

    def write(self, values: Floats, block_id: tuple[int, ...] = ()) -> NDArray[np.bool_]:
        """Store one chunk, whose index `map_blocks` passes."""
        files: Files = {}
        array = self._array(files)
        sides = zip(block_id, self._chunk, self._shape, strict=True)
        shape = tuple(min(side, length - index * side) for index, side, length in sides)
        if values.shape != shape:  # Zarr would broadcast it
            raise ValueError(f"a chunk has shape {values.shape}, but its array says {shape}")
        array.set_block_selection(block_id, values)
        self._put(array.metadata.encode_chunk_key(block_id), files)
        return np.ones((1, 1, 1, 1), bool)


class ChunkWriter(ChunkEncoder):
    """Fills an existing folder. Zarr only encodes, so a late task cannot bring the folder back."""

    def __init__(
        self, folder: Path, shape: tuple[int, ...], chunk: tuple[int, ...], old: "Array | None"
    ) -> None:
        super().__init__(shape, chunk, old)
        self._folder = folder

    def _put(self, key: str, files: Files) -> None:
        if not self._folder.is_dir():
            cause = f"The new Zarr array is out of reach; {SHARED}"
            raise FileNotFoundError(errno.ENOENT, cause, str(self._folder))
        for parent in reversed(Path(key).parents[:-1]):
            (self._folder / parent).mkdir(exist_ok=True)
        with replacing(self._folder / key) as file:
            file.write(files[key].as_numpy_array().data)

    def finish(self) -> None:
        """Make the folder a Zarr array, if every chunk has arrived."""
        files: Files = {}
        array = self._array(files)
        for index in np.ndindex(array.cdata_shape):
            if not Folder(self._folder).size(array.metadata.encode_chunk_key(index)):
                raise self._missing(index, str(self._folder))
        self._put("zarr.json", files)
