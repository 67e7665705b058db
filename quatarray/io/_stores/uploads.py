"""Replacing a Zarr array in a store that cannot rename.

Zarr has four ways to spell a chunk's key, and `zarr.json` says which one counts. The new chunks
go beside the old ones in another spelling, where no reader looks. Writing `zarr.json` then
exchanges the arrays in one step, and only after that are the old chunks deleted.

A claim, stored first and deleted last, shows that stray chunks are ours, and which write may
add more.
"""

import contextlib
import errno
import json
import re
import warnings
from collections.abc import Iterator
from typing import TypedDict

import numpy as np

from .chunks import MARK, SHARED, ChunkEncoder, Files
from .places import Prefix

CLAIM = ".quatarray-draft"
_SPELLINGS = {  # by the key of the first chunk
    "c/0/0/0/0": {"name": "default", "separator": "/"},
    "c.0.0.0.0": {"name": "default", "separator": "."},
    "0.0.0.0": {"name": "v2", "separator": "."},
    "0/0/0/0": {"name": "v2", "separator": "/"},
}
_CHUNK = re.compile(r"(c|\d+)([./]\d+)*")
_FORMAT_2 = (".zarray", ".zattrs")

# The spelling of this process's last failed write to each place: its tasks may still be running.
_abandoned: dict[str, str] = {}


class _Document(TypedDict, total=False):
    """What is read of a claim, and of `zarr.json`."""

    mark: str | None
    spellings: list[str | None]
    attributes: dict[str, object]


def _document(place: Prefix, key: str) -> _Document:
    document: _Document = json.loads(place.get(key) or b"{}")
    return document


def _spelling(key: str) -> str:
    return re.sub(r"\d+", "0", key)


class Upload(ChunkEncoder):
    """Puts chunks under a prefix, for as long as it holds the claim."""

    def __init__(self, place: Prefix, shape: tuple[int, ...], chunk: tuple[int, ...]) -> None:
        old = place.array()
        keys = place.listing()
        abandoned = _abandoned.get(place.name())
        ours = _SPELLINGS if CLAIM in keys else [abandoned]
        if old is None and any(_spelling(key) not in ours for key in keys - {CLAIM}):
            raise FileExistsError(
                f"{place.name()} exists and is not a Zarr array, so it is not replaced"
            )
        self._live = None if old is None else old.metadata.encode_chunk_key((0, 0, 0, 0))
        self._is_format_3 = "zarr.json" in keys
        busy = [*_document(place, CLAIM).get("spellings", ()), abandoned]
        free = [spelling for spelling in _SPELLINGS if spelling != self._live]
        self._place = place
        self._spelling = min(free, key=busy.count)
        super().__init__(shape, chunk, old, _SPELLINGS[self._spelling])

    def _claim(self, mark: str | None) -> None:
        claim = {"mark": mark, "spellings": [self._spelling, self._live]}
        self._place.put(CLAIM, json.dumps(claim).encode())

    def _has_claim(self) -> bool:
        return _document(self._place, CLAIM).get("mark") == self.mark

    def _require_claim(self) -> None:
        if not self._has_claim():
            cause = f"Another write to the Zarr array has begun, or else, {SHARED}"
            raise OSError(errno.EBUSY, cause, self._place.name())

    def _drafts(self) -> list[str]:
        """The keys that are in this write's spelling."""
        return [key for key in self._place.listing() if _spelling(key) == self._spelling]

    def _delete_format_2(self, keys: set[str]) -> None:
        """Before its chunks go: a reader of that format would take them for zeros."""
        self._place.delete([key for key in _FORMAT_2 if key in keys])

    def _put(self, key: str, files: Files) -> None:
        self._require_claim()
        self._place.put(key, files[key].to_bytes())
        if self._has_claim():
            return
        if _document(self._place, "zarr.json").get("attributes", {}).get(MARK) != self.mark:
            self._place.delete([key])  # the write was given up while this chunk was on its way

    def begin(self) -> None:
        """Take the claim, and clear what a killed write left, which would pass for new chunks."""
        self._claim(self.mark)
        if self._is_format_3:
            self._delete_format_2(set(_FORMAT_2))
        self._place.delete(self._drafts())

    def abandon(self) -> None:
        _abandoned[self._place.name()] = self._spelling
        if self._has_claim():
            self._claim(None)
            self._place.delete(self._drafts())
            self._place.delete([CLAIM])

    def check(self) -> set[str]:
        """The keys that the new array has no use for, if every chunk has arrived."""
        array = self._array({})
        keys = self._place.listing()
        self._require_claim()
        for index in np.ndindex(array.cdata_shape):
            if (key := array.metadata.encode_chunk_key(index)) not in keys:
                raise self._missing(index, self._place.name())
            keys.remove(key)
        return keys

    def commit(self) -> None:
        files: Files = {}
        self._array(files)
        self._place.put("zarr.json", files["zarr.json"].to_bytes())

    def delete_unused(self, unused: set[str]) -> None:
        self._delete_format_2(unused)
        self._place.delete([key for key in unused if _CHUNK.fullmatch(key)])
        if self._has_claim():
            self._place.delete([CLAIM])


@contextlib.contextmanager
def uploading(place: Prefix, shape: tuple[int, ...], chunk: tuple[int, ...]) -> Iterator[Upload]:
    """A writer whose array takes the place of the old one once the block has succeeded."""
    upload = Upload(place, shape, chunk)
    try:
        upload.begin()
        yield upload
        unused = upload.check()
    except BaseException:
        # The store may be what failed. The next write then clears up.
        with contextlib.suppress(Exception):
            upload.abandon()
        raise
    upload.commit()  # never undone: a request that reports a failure may still have taken effect
    try:
        upload.delete_unused(unused)
    except Exception as error:
        warnings.warn(
            f"{place.name()} is written, but old chunks stay until the next write: {error}",
            RuntimeWarning,
            stacklevel=4,
        )
