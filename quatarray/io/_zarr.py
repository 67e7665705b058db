"""Tensors in Zarr stores, as float64 components of shape (m, n, p, 4)."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._extras import require
from .._files import PathLike, local_path


def _is_array(path: Path) -> bool:
    zarr = require("zarr", "dask")
    try:
        zarr.open_array(path, mode="r")
    except (ValueError, FileNotFoundError, NotADirectoryError):
        return False
    return True


def read_zarr(path: PathLike) -> Any:
    """Open a Zarr array of components lazily.

    Parameters
    ----------
    path : path-like
        A folder with a real array of shape (m, n, p, 4). On a cluster, every worker must see it.

    Returns
    -------
    dask.array.Array, shape (m, n, p)
        Of quaternions, in the store's chunks.

    Examples
    --------
    >>> qa.io.write_zarr("identity.zarr", qa.teye(3, 4))
    >>> np.array_equal(qa.io.read_zarr("identity.zarr").compute(), qa.teye(3, 4))
    True
    """
    zarr, da, folder = require("zarr", "dask"), require("dask.array", "dask"), local_path(path)
    from .._dask.arrays import as_components, as_quaternions

    if not folder.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path))
    if not _is_array(folder):
        raise ValueError(f"cannot read {path}: it is not a Zarr array; in a group, name the array")
    stored = zarr.open_array(folder, mode="r")
    if stored.ndim != 4 or stored.shape[3] != 4 or stored.dtype.kind not in "fiu":
        raise ValueError(
            f"cannot read {path}: expected real components of shape (m, n, p, 4), "
            f"found {stored.dtype} of shape {stored.shape}"
        )
    # A new name each time, or a scheduler would take a rewritten store for the old one.
    lazy = da.from_array(stored, chunks=stored.chunks, name=f"read-zarr-{uuid.uuid4().hex}")
    return as_quaternions(as_components(lazy, str(path)))


@contextlib.contextmanager
def _replacing_store(path: Path) -> Iterator[Path]:
    """A new folder beside `path`, which takes its place once the block has succeeded."""
    if path.exists() and not _is_array(path) and (path.is_file() or any(path.iterdir())):
        raise FileExistsError(f"{path} exists and is not a Zarr array, so it is not replaced")
    draft, old = (path.with_name(f".{uuid.uuid4().hex}.part") for _ in range(2))
    try:
        yield draft
        if path.exists():
            path.rename(old)
        try:
            draft.rename(path)
        except OSError:
            if old.exists():
                old.rename(path)
            raise
        shutil.rmtree(old, ignore_errors=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _compute(work: Any, progress: bool) -> None:
    bar: Any = contextlib.nullcontext()
    client = getattr(require("dask.base", "dask").get_scheduler(), "__self__", None)
    if progress and client is None:
        bar = require("dask.diagnostics", "dask").ProgressBar()
    elif progress:
        with client.as_current():  # type: ignore[union-attr]
            work = work.persist()
            require("distributed", "dask").progress(work, notebook=False)
        print()
    with bar:
        work.compute()


def write_zarr(path: PathLike, A: Any, *, progress: bool = False) -> None:
    """Compute a tensor into a Zarr array of float64 components, which any Zarr reader opens.

    An old array at `path` is replaced only once the new one is complete, so `A` may depend on it.

    Parameters
    ----------
    path : path-like
        The folder to make. On a cluster, every worker must see it.
    A : dask.array.Array or QuaternionArray, shape (m, n, p)
        The largest of its chunks is the store's chunk.
    progress : bool, optional
        Show Dask's progress bar.

    Examples
    --------
    >>> import zarr
    >>> qa.io.write_zarr("identity.zarr", qa.teye(3, 5))
    >>> zarr.open("identity.zarr").shape
    (3, 3, 5, 4)
    """
    zarr, da = require("zarr", "dask"), require("dask.array", "dask")
    from .._dask.arrays import as_components

    components = as_components(A, "A")
    chunk = tuple(max(1, side) for side in components.chunksize)
    with _replacing_store(local_path(path).resolve()) as draft:
        stored = zarr.create_array(draft, shape=components.shape, chunks=chunk, dtype="float64")
        if components.size:  # each task writes whole chunks of the store, so none needs a lock
            _compute(
                da.store(components.rechunk(chunk), stored, lock=False, compute=False), progress
            )
