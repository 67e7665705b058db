"""Arrays in .npy files."""

import contextlib
import errno
import io
import math
import os
import tokenize
from typing import IO, Literal

import numpy as np
from numpy.lib import format as npy

from ._core.algebra import Storage
from ._core.convert import operand
from ._core.creation import UsuallyQuaternions, asarray
from ._core.hints import QuaternionLike
from ._util.files import PathLike, replacing


class _WholeWrites:
    """A file as NumPy must see it: given a real one, it misses a failure in the last bytes."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, data: bytes) -> None:
        if not isinstance(self._file, io.RawIOBase):
            self._file.write(data)
            return
        rest = memoryview(data)
        while rest:  # an unbuffered file may take only a part
            if not (count := self._file.write(rest)):
                raise BlockingIOError(errno.EAGAIN, "the file takes no more data")
            rest = rest[count:]


def save(file: PathLike | IO[bytes], A: QuaternionLike) -> None:
    """Write a .npy file of records with the float64 fields w, x, y and z.

    `numpy.load` opens it without this library. If writing fails, an old file stays as it was.
    Arrays that map the old file keep its values, and are no longer tied to the path. Windows does
    not allow that: there, saving over a file that is mapped or open raises PermissionError.

    Parameters
    ----------
    file : path-like or binary file
        As in `numpy.save`, ".npy" is added to a path that lacks it.
    A : QuaternionArray or OctonionArray

    Examples
    --------
    >>> qa.save("units.npy", qa.array([qa.i, qa.j]))
    >>> np.load("units.npy")["y"]
    array([0., 1.])
    """
    values = operand(A)
    if not isinstance(values, Storage):
        raise TypeError(
            f"expected a QuaternionArray, got an array of {values.dtype}; "
            "convert it with `qa.asarray` or `qa.from_components`"
        )
    if not isinstance(file, str | os.PathLike):
        if not hasattr(file, "write"):
            raise TypeError(f"expected a path or a binary file, got {type(file).__name__}")
        np.save(_WholeWrites(file), values._records, allow_pickle=False)
        if hasattr(file, "flush"):
            file.flush()
        return
    path = os.fspath(file)
    with replacing(path if path.endswith(".npy") else path + ".npy") as stream:
        np.save(stream, values._records, allow_pickle=False)


def _check_header(stream: IO[bytes]) -> None:
    """Refuse what is not a whole .npy file, before any memory is set aside for it."""
    start = stream.tell()
    magic = stream.read(len(npy.MAGIC_PREFIX))
    if magic != npy.MAGIC_PREFIX:
        if magic.startswith(b"PK"):
            raise ValueError("it is a .npz archive; use `qa.asarray(np.load(file)[name])`")
        raise ValueError("it is not a .npy file" if magic else "it is empty")
    stream.seek(start)
    try:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    except (ValueError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(f"its header is truncated or damaged ({error})") from error
    if dtype.hasobject:
        raise ValueError("it holds pickled Python objects, which are never loaded")
    body = stream.tell()
    present = stream.seek(0, os.SEEK_END) - body
    needed = math.prod(shape) * dtype.itemsize
    if present < needed:
        raise ValueError(f"it is truncated: {present} of its {needed} bytes of data are there")
    stream.seek(start)


def load(
    file: PathLike | IO[bytes], mmap_mode: Literal["r", "r+", "c"] | None = None
) -> UsuallyQuaternions:
    """Read a .npy file of quaternion records, or of reals with a last axis of 4.

    Parameters
    ----------
    file : path-like or binary file
        Of any byte order, float width and memory order.
    mmap_mode : {"r", "r+", "c"}, optional
        Map the file instead of reading it: read-only, writable, or copy-on-write. This needs a
        path, and native float64 with each element's components adjacent, as `save` writes.

    Returns
    -------
    QuaternionArray or OctonionArray

    Raises
    ------
    ValueError
        If the file is truncated or holds something else. The message names the file.

    Examples
    --------
    >>> np.save("components.npy", np.array([[1, 2, 3, 4]], ">f4"))
    >>> qa.load("components.npy")
    QuaternionArray([1+2i+3j+4k])
    """
    if mmap_mode not in (None, "r", "r+", "c"):
        raise ValueError(f'mmap_mode must be None, "r", "r+" or "c", got {mmap_mode!r}')
    with contextlib.ExitStack() as stack:
        is_path = isinstance(file, str | os.PathLike)
        stream = (
            stack.enter_context(open(file, "rb")) if isinstance(file, str | os.PathLike) else file
        )
        try:
            if mmap_mode and not is_path:
                raise ValueError("mmap_mode needs a path, not an open file")
            _check_header(stream)
            stored = np.load(file if mmap_mode else stream, mmap_mode, allow_pickle=False)
            result = asarray(stored)
            if mmap_mode and stored.size and not np.may_share_memory(stored, result):
                raise ValueError(
                    "its layout needs converting, so it cannot be mapped; "
                    "load it without mmap_mode, and `qa.save` it"
                )
        except (ValueError, TypeError) as error:
            name = getattr(stream, "name", "the file")
            raise ValueError(f"cannot load {name}: {error}") from error
    return result
