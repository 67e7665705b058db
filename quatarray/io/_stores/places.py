"""Where a Zarr array is kept: in a local folder, or under a prefix of a Zarr store."""

import asyncio
import contextlib
import os
import re
from collections.abc import Coroutine, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from ..._util.extras import require
from ..._util.files import local_path

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem
    from zarr import Array
    from zarr.abc.store import Store
    from zarr.core.buffer import BufferPrototype
    from zarr.storage import StorePath

StoreLike: TypeAlias = "str | os.PathLike[str] | Store | StorePath"
T = TypeVar("T")

_URL = re.compile(r"(\w+::)*[A-Za-z][\w+.-]+://")
_REQUESTS = 32  # at a time


class Folder:
    """Files by their Zarr keys."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def name(self, key: str = "") -> str:
        return str(self.path / key)

    def exists(self) -> bool:
        return self.path.exists()

    def array(self) -> "Array | None":
        """The Zarr array that is here, or None."""
        try:
            return require("zarr", "dask").open_array(self.path, mode="r")
        except (ValueError, FileNotFoundError, NotADirectoryError):
            return None

    def get(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def size(self, key: str) -> int | None:
        file = self.path / key
        return file.stat().st_size if file.is_file() else None

    def had(self, key: str) -> bool:
        return os.path.lexists(self.path / key)


def _wait(request: Coroutine[object, object, T]) -> T:
    """Run on Zarr's own event loop, to which a store's connections are bound."""
    result: T = require("zarr.core.sync", "dask").sync(request)
    return result


def _buffers() -> "BufferPrototype":
    return require("zarr.core.buffer", "dask").default_buffer_prototype()


class Prefix:
    """Objects by their Zarr keys. Each is written whole or not at all, and none can be renamed."""

    def __init__(self, store: "Store", path: str, name: str) -> None:
        self.store = store
        self._path = path
        self._name = name.rstrip("/")
        self._start = f"{path}/" if path else ""
        self._listed: set[str] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_listed": None}  # only the building of a graph needs it

    @property
    def _fs(self) -> "AbstractFileSystem | None":
        fsspec_store = require("zarr", "dask").storage.FsspecStore
        return self.store.fs if isinstance(self.store, fsspec_store) else None

    def _refresh(self) -> None:
        """fsspec remembers listings, which other processes outdate."""

        async def forget(fs: "AbstractFileSystem") -> None:
            fs.invalidate_cache()

        if self._fs is not None:
            _wait(forget(self._fs))

    def name(self, key: str = "") -> str:
        return f"{self._name}/{key}" if key else self._name

    def exists(self) -> bool:
        return any(self.get(key) is not None for key in ("zarr.json", ".zarray", ".zgroup"))

    def array(self) -> "Array | None":
        """The Zarr array that is here, or None."""
        zarr = require("zarr", "dask")
        version = 2 if self.get("zarr.json") is None else 3
        where = zarr.storage.StorePath(self.store, self._path)
        try:
            return zarr.open_array(where, mode="r", zarr_format=version)
        except (ValueError, FileNotFoundError):
            return None

    def get(self, key: str) -> bytes | None:
        found = _wait(self.store.get(self._start + key, _buffers()))
        return None if found is None else found.to_bytes()

    def size(self, key: str) -> int | None:
        self._refresh()
        try:
            length: int | None = _wait(self.store.getsize(self._start + key))
            return length
        except FileNotFoundError:
            return None

    def listing(self) -> set[str]:
        async def collect() -> list[str]:
            return [key async for key in self.store.list_prefix(self._start)]

        self._refresh()
        keys = (key.removeprefix(self._start) for key in _wait(collect()))
        return {key for key in keys if key and not key.endswith("/")}  # those stand for folders

    def had(self, key: str) -> bool:
        """Whether the key was there at the first such question, if the store will tell."""
        if self._listed is None:
            self._listed = set()
            with contextlib.suppress(PermissionError, NotImplementedError):
                self._listed = self.listing()
        return key in self._listed

    def put(self, key: str, data: bytes) -> None:
        _wait(self.store.set(self._start + key, _buffers().buffer.from_bytes(data)))

    def delete(self, keys: Sequence[str]) -> None:
        async def one(key: str) -> None:
            if self._fs is None:
                await self.store.delete(key)
                return
            # The store's own method takes * ? [ in its path for a pattern, and hits the neighbours.
            with contextlib.suppress(FileNotFoundError):
                await self._fs._rm_file(f"{self.store.path.rstrip('/')}/{key}")

        async def several(batch: Sequence[str]) -> None:
            requests = (one(self._start + key) for key in batch)
            for result in await asyncio.gather(*requests, return_exceptions=True):
                if result is not None:  # only now, so that no deletion outlives the call
                    raise result

        for start in range(0, len(keys), _REQUESTS):
            _wait(several(keys[start : start + _REQUESTS]))


def _is_local(fs: "AbstractFileSystem") -> bool:
    """Zarr wraps a local file system in an asynchronous one, which keeps its protocols."""
    return "file" in ([fs.protocol] if isinstance(fs.protocol, str) else fs.protocol)


def locate(
    path: StoreLike, options: Mapping[str, object] | None, *, writing: bool = False
) -> Folder | Prefix:
    """The place that `path` means. Local folders are known as such however they are spelled."""
    zarr = require("zarr", "dask")
    store: Store | None
    name = str(path)
    inner = ""
    if isinstance(path, zarr.storage.StorePath):
        store, inner = path.store, path.path
    elif isinstance(path, zarr.abc.store.Store):
        store = path
    elif url := _URL.match(name):
        if writing and (url[1] or re.search(r"::\w+://", name)):
            raise ValueError(f"cannot write through the chained URL {name}; name the store itself")
        settings = {**getattr(path, "storage_options", {}), **(options or {})}  # a UPath has some
        store = zarr.storage.FsspecStore.from_url(name, settings, read_only=not writing)
        options = None
    elif isinstance(path, str | os.PathLike):
        store = None
    else:
        raise TypeError(f"expected a path, a URL or a Zarr store, got {type(path).__name__}")
    if options:
        raise ValueError(f"`storage_options` go with a URL such as s3://bucket/a.zarr, not {name}")
    if store is None:
        return Folder(local_path(os.fspath(path)))
    if writing and store.read_only:
        raise PermissionError(f"cannot write {name}: the store was opened read-only")
    if type(store) is zarr.storage.LocalStore:
        return Folder(local_path(store.root / inner))
    if isinstance(store, zarr.storage.FsspecStore) and _is_local(store.fs):
        return Folder(local_path(Path(store.path, inner)))
    if writing and not (store.supports_deletes and store.supports_listing):
        raise ValueError(
            f"cannot write {name}: a {type(store).__name__} cannot list and delete, so a failed "
            "write could not be undone; write to a folder, and copy that"
        )
    _wait(zarr.storage.StorePath.open(store, inner))  # a ZipStore does not open itself
    return Prefix(store, inner, name)
