"""Tensors in Zarr stores, as float64 components of shape (m, n, p, 4)."""

import contextlib
import errno
import os
from collections.abc import Iterator, Mapping

import numpy as np

from .._core.hints import DaskArray, LazyArray, TensorLike
from .._util.extras import require
from .._util.files import replacing_folder
from .._util.warn import warn
from ._stores.chunks import ChunkEncoder, ChunkReader, ChunkWriter
from ._stores.places import Folder, StoreLike, locate
from ._stores.uploads import uploading


def read_zarr(path: StoreLike, *, storage_options: Mapping[str, object] | None = None) -> DaskArray:
    """Open a Zarr array of components lazily.

    The attributes ``scale_factor`` and ``add_offset`` are applied, and the numbers in
    ``_FillValue`` and ``missing_value`` become NaN, as the CF conventions say.

    Parameters
    ----------
    path : path-like, URL or Zarr store
        Holds a real array of shape (m, n, p, 4). On a cluster, every worker must see it.
    storage_options : dict, optional
        For the file system of a URL, such as ``{"endpoint_url": ..., "profile": ...}`` for S3.

    Returns
    -------
    dask.array.Array, shape (m, n, p)
        Of quaternions, in the store's chunks. Computing it raises an OSError if the store has
        been moved or replaced since, or has lost a chunk.

    Examples
    --------
    >>> qa.io.write_zarr("identity.zarr", qa.teye(3, 4))
    >>> np.array_equal(qa.io.read_zarr("identity.zarr").compute(), qa.teye(3, 4))
    True
    """
    place = locate(path, storage_options)
    require("dask.array", "dask")
    from .._dask.arrays import as_components, as_quaternions, from_regions

    if (stored := place.array()) is None:
        if not place.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        raise ValueError(f"cannot read {path}: it is not a Zarr array; in a group, name the array")
    if stored.ndim != 4 or stored.shape[3] != 4 or stored.dtype.kind not in "fiu":
        raise ValueError(
            f"cannot read {path}: expected real components of shape (m, n, p, 4), "
            f"found {stored.dtype} of shape {stored.shape}"
        )
    lazy = from_regions("read-zarr", stored.shape, stored.chunks, ChunkReader(place, stored).task)
    return as_quaternions(as_components(lazy, str(path)))


def _compute(work: DaskArray, progress: bool, scheduler: str | None) -> None:
    bar: contextlib.AbstractContextManager[object] = contextlib.nullcontext()
    get = require("dask.base", "dask").get_scheduler(scheduler=scheduler)
    client = getattr(get, "__self__", None)
    if progress and client is None:
        bar = require("dask.diagnostics", "dask").ProgressBar()
    elif progress and client is not None:
        with client.as_current():
            work = work.persist()
            require("distributed", "dask").progress(work, notebook=False)
        print()
    with bar:
        work.compute(scheduler=scheduler)


@contextlib.contextmanager
def _filling(
    place: Folder, shape: tuple[int, ...], chunk: tuple[int, ...]
) -> Iterator[ChunkWriter]:
    folder = place.path
    old = place.array() if folder.exists() else None
    if folder.exists() and old is None and (folder.is_file() or any(folder.iterdir())):
        raise FileExistsError(f"{folder} exists and is not a Zarr array, so it is not replaced")
    with replacing_folder(folder) as draft:
        writer = ChunkWriter(draft, shape, chunk, old)
        yield writer
        writer.finish()
    if (folder.parent / ".zgroup").exists():
        warn(
            f"{folder} is written in Zarr's format 3, but its group has format 2, whose readers "
            "will miss it or misread it; open the array by its own path, or write it elsewhere"
        )


def write_zarr(
    path: StoreLike,
    A: TensorLike | LazyArray,
    *,
    progress: bool = False,
    storage_options: Mapping[str, object] | None = None,
) -> None:
    """Compute a tensor into a Zarr array of float64 components, which any Zarr reader opens.

    An old array at `path` is replaced only once the new one is complete, so `A` may depend on it.
    If writing fails, it stays as it was. Its attributes pass to the new one, except those that say
    how its numbers were packed, and so do the names of its axes if it had four.

    Parameters
    ----------
    path : path-like, URL or Zarr store
        A folder, an fsspec URL such as ``s3://bucket/a.zarr``, or a store that can list and
        delete. On a cluster, every worker must see it.
    A : dask.array.Array or QuaternionArray, shape (m, n, p)
        The largest of its chunks is the store's chunk. An array in memory, or mapped from a file,
        is written by this process, a chunk at a time.
    progress : bool, optional
        Show Dask's progress bar.
    storage_options : dict, optional
        For the file system of a URL, such as ``{"endpoint_url": ..., "profile": ...}`` for S3.

    Examples
    --------
    >>> import zarr
    >>> qa.io.write_zarr("identity.zarr", qa.teye(3, 5))
    >>> zarr.open("identity.zarr").shape
    (3, 3, 5, 4)
    """
    place = locate(path, storage_options, writing=True)
    da = require("dask.array", "dask")
    from .._dask.arrays import as_components

    components = as_components(A, "A", copy=False)
    shape = components.shape
    chunk = tuple(max(1, side) for side in components.chunksize)
    replacing: contextlib.AbstractContextManager[ChunkEncoder]
    if isinstance(place, Folder):
        replacing = _filling(place, shape, chunk)
    else:
        replacing = uploading(place, shape, chunk)
    with replacing as writer:
        if components.size:
            work = components.rechunk(chunk).map_blocks(
                writer.write,
                name=f"write-zarr-{writer.mark}",
                chunks=(1, 1, 1, 1),
                meta=np.empty((0, 0, 0, 0), bool),
            )
            _compute(work, progress, None if isinstance(A, da.Array) else "threads")
