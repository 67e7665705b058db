"""The chunk files of a Zarr array, read and written so that a lost one is noticed.

Zarr takes an absent file for a chunk of the fill value, and makes any folder that it misses.
Left alone, it reads a store that is gone as zeros, and writes to one that nobody will find.
"""

import errno
import json
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._extras import require
from .._files import replacing
from .._kernels.runtime.jit import Floats
from ._frames import naming

_MARK = "quatarray"  # the attribute of a store that has every chunk; no two have the same value
_SHARED = "on a cluster, every worker must see the folder"


def _has_data(file: Path) -> bool:
    return file.is_file() and file.stat().st_size > 0


class ChunkReader:
    """Reads from a store for as long as it is the one that was opened."""

    def __init__(self, folder: Path, stored: Any) -> None:
        self._folder, self._stored = folder, stored
        self._identity = self._identify()
        # Attributes get copied to other stores, which leave out zeros if zero is their fill value.
        self._complete = _MARK in stored.attrs and np.isnan(stored.fill_value or 0)

    def _identify(self) -> str:
        """The metadata on the disk now, less the attributes that users may edit."""
        name = "zarr.json" if self._stored.metadata.zarr_format == 3 else ".zarray"
        try:
            metadata = json.loads((self._folder / name).read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            cause = f"The Zarr array was moved or deleted after `read_zarr`, or else, {_SHARED}"
            raise FileNotFoundError(errno.ENOENT, cause, str(self._folder)) from None
        mark = (metadata.pop("attributes", None) or {}).get(_MARK)
        return json.dumps([metadata, mark], sort_keys=True)

    def task(self, region: tuple[slice, ...]) -> Callable[[], Floats]:
        """The task that reads one chunk. It notes now whether the chunk has a file."""
        if any(axis.start == axis.stop for axis in region):
            return partial(np.empty, [axis.stop - axis.start for axis in region])
        sides = self._stored.shards or self._stored.chunks
        index = tuple(axis.start // side for axis, side in zip(region, sides, strict=True))
        file = self._folder / self._stored.metadata.encode_chunk_key(index)
        expected = self._complete or file.is_symlink() or file.exists()
        return partial(self._read, region, file if expected else None)

    def _read(self, region: tuple[slice, ...], file: Path | None) -> Floats:
        try:
            with naming(file or self._folder, RuntimeError, ValueError, EOFError):
                return np.asarray(self._stored[region])
        finally:  # afterwards, so that a change during the read is seen too
            if self._identify() != self._identity:
                raise OSError(f"{self._folder} has changed since `read_zarr`; read it again")
            if file and not file.is_file():
                cause = "The Zarr array has lost a chunk; `zarr.open` reads what is left"
                raise FileNotFoundError(errno.ENOENT, cause, str(file))
            if file and not _has_data(file):
                raise ValueError(f"cannot read {file}: it is truncated to nothing")


class ChunkWriter:
    """Fills an existing folder. Zarr only encodes, so a late task cannot bring the folder back."""

    def __init__(self, folder: Path, shape: tuple[int, ...], chunk: tuple[int, ...]) -> None:
        self._folder, self._shape, self._chunk = folder, shape, chunk
        self._mark = uuid.uuid4().hex

    def _array(self, files: dict[str, Any]) -> Any:
        """The array, with its files in a dictionary."""
        zarr = require("zarr", "dask")
        return zarr.create_array(
            zarr.storage.MemoryStore(files),
            shape=self._shape,
            chunks=self._chunk,
            dtype="float64",
            zarr_format=3,
            fill_value=np.nan,  # so that other programs, too, store zeros and see a lost chunk
            compressors=zarr.codecs.ZstdCodec(checksum=True),
            attributes={_MARK: self._mark},
            config={"write_empty_chunks": True},
        )

    def _put(self, key: str, files: dict[str, Any]) -> None:
        if not self._folder.is_dir():
            cause = f"The new Zarr array is out of reach; {_SHARED}"
            raise FileNotFoundError(errno.ENOENT, cause, str(self._folder))
        for parent in reversed(Path(key).parents[:-1]):
            (self._folder / parent).mkdir(exist_ok=True)
        with replacing(self._folder / key) as file:
            file.write(files[key].as_numpy_array().data)

    def write(self, values: Floats, block_id: tuple[int, ...] = ()) -> Any:
        """Store one chunk, whose index `map_blocks` passes."""
        files: dict[str, Any] = {}
        array = self._array(files)
        sides = zip(block_id, self._chunk, self._shape, strict=True)
        shape = tuple(min(side, length - index * side) for index, side, length in sides)
        if values.shape != shape:  # Zarr would broadcast it
            raise ValueError(f"a chunk has shape {values.shape}, but its array says {shape}")
        array.set_block_selection(block_id, values)
        self._put(array.metadata.encode_chunk_key(block_id), files)
        return np.ones((1, 1, 1, 1), bool)

    def finish(self) -> None:
        """Make the folder a Zarr array, if every chunk has arrived."""
        files: dict[str, Any] = {}
        array = self._array(files)
        for index in np.ndindex(array.cdata_shape):
            if not _has_data(self._folder / array.metadata.encode_chunk_key(index)):
                cause = f"Chunk {index} of the new Zarr array did not arrive; {_SHARED}"
                raise FileNotFoundError(errno.ENOENT, cause, str(self._folder))
        self._put("zarr.json", files)
