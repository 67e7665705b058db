"""The variables in .mat, .npy and .npz files. Nothing is unpickled, and no other file is opened."""

import contextlib
import io
import math
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np

from ..._kernels.runtime.memory import describe_bytes
from ..._util.extras import require
from ..._util.masks import FROM_INDICES
from .._frames import Samples, Unreadable, naming

if TYPE_CHECKING:
    import h5py

_CLASSES = {"double": "f8", "single": "f4", "logical": "?"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_VERSIONS = {b"\0\1IM": "5", b"\1\0MI": "5", b"\0\2IM": "7.3", b"\2\0MI": "7.3"}
_DAMAGE = EOFError, zlib.error, zipfile.BadZipFile
_ERRORS = OSError, ValueError, TypeError, IndexError, KeyError, RuntimeError, *_DAMAGE
_ADVICE = {
    "cell": "save its frames as one array, `cat(4, c{:})`",
    "struct": "if it is a movie, save its frames as one array, `cat(4, s.cdata)`; otherwise save "
    "its fields as variables, `save(name, '-struct', 's')`",
    "sparse": "save `full(x)`",
    "complex": "save its real part or its modulus",
    "quaternions": "`qa.load` reads them, or from a .npz file, `qa.asarray(np.load(file)[name])`",
    "link": "its values are elsewhere, and links are not followed",
    "object": "objects are never unpickled",
}
_MOST_DEFLATED = 1032  # bytes that one byte of a zlib stream can stand for


class Variable(NamedTuple):
    """What a header says of an array."""

    name: str
    shape: tuple[int, ...]
    kind: str  # MATLAB's class or NumPy's name
    dtype: np.dtype[np.generic] | None  # None unless it holds real numbers

    def __str__(self) -> str:
        return " ".join(filter(None, [self.name, str(self.shape or ""), self.kind]))

    @property
    def nbytes(self) -> int:
        """Of all its values, uncompressed."""
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize


def array_format(path: Path) -> str | None:
    """One of "npy", "npz", a version of .mat, "unknown" (only the name fits) and None."""
    with open(path, "rb") as file:
        head = file.read(128)
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    named = path.suffix.lower() in (".mat", ".npy", ".npz")
    if named and head.startswith(b"PK"):
        return "npz"
    version = _VERSIONS.get(head[124:]) if named or head.startswith(b"MATLAB") else None
    return version or ("unknown" if named else None)


def _of_class(name: str, shape: tuple[int, ...], kind: str) -> Variable:
    return Variable(name, shape, kind, np.dtype(_CLASSES[kind]) if kind in _CLASSES else None)


def _npy_variable(name: str, file: IO[bytes], length: int) -> Variable:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.kind not in "buif":
        kind = "quaternions" if dtype.names == tuple("wxyz") else str(dtype)
        return Variable(name, shape, "complex" if dtype.kind == "c" else kind, None)
    variable = Variable(name, shape, dtype.name, dtype)
    if variable.nbytes > (there := length - file.tell()):
        raise Unreadable(f"it is truncated: {there} bytes are too few for {variable}")
    return variable


def _list_npy(path: Path) -> list[Variable]:
    with open(path, "rb") as file:
        return [_npy_variable("", file, path.stat().st_size)]


def _list_npz(path: Path) -> list[Variable]:
    found = []
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    found.append(_npy_variable(member.filename[:-4], file, member.file_size))
    return found


def _list_5(path: Path) -> list[Variable]:
    """One variable at a time, since `whosmat` fails on a whole file for one string or table."""
    matlab = require("scipy.io.matlab", "video")
    found = []
    length = path.stat().st_size
    with open(path, "rb") as file:
        head = file.read(128)
        position = 128
        while position < length:
            file.seek(position)
            start = file.read(4096)
            size = 8 + int.from_bytes(start[4:8], "little" if head.endswith(b"IM") else "big")
            position += size
            if position > length:
                raise Unreadable("it is truncated: the end of a variable is missing")
            try:
                found += matlab.whosmat(io.BytesIO(head + start[:size]))
            except matlab.MatReadError as error:
                raise OSError(str(error)) from error
            except TypeError as error:
                if "NoneType" not in str(error):  # such an object has no shape
                    raise
                found.append(("", (), "MATLAB object"))
    return [_of_class(*x) for x in found if not x[0].startswith("__")]


def _list_73(path: Path) -> list[Variable]:
    hdf5 = require("h5py", "video")

    def describe(file: "h5py.File", name: str) -> Variable:
        if not isinstance(file.get(name, getlink=True), hdf5.HardLink):
            return _of_class(name, (), "link")
        item = file[name]
        kind = item.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if not isinstance(item, hdf5.Dataset):
            return Variable(name, (), "sparse" if "MATLAB_sparse" in item.attrs else "struct", None)
        if item.external or item.is_virtual:
            return _of_class(name, (), "link")
        shape = (0, 0) if item.attrs.get("MATLAB_empty") else (item.shape or ())[::-1]
        if item.dtype.kind not in "buif":
            is_complex = item.dtype.kind == "c" or item.dtype.names == ("real", "imag")
            return Variable(name, shape, "complex" if is_complex else kind or "object", None)
        if not kind:
            return Variable(name, shape, item.dtype.name, item.dtype)
        return _of_class(name, shape, kind)

    with hdf5.File(path, "r") as file:
        return [describe(file, name) for name in file if not name.startswith("#")]


def _is_shapeless(variable: Variable) -> bool:
    """Version 7.3 tells no shape of a sparse array. A number in a .npz file has none either."""
    return not variable.shape and variable.dtype is None


def _likely(variables: list[Variable], mask: bool) -> list[Variable]:
    """Those that may be meant. Sizes, names and other small things are passed over."""
    arrays = [x for x in variables if x.dtype is not None or x.kind in ("complex", "sparse")]
    arrays = [x for x in arrays if sum(n > 1 for n in x.shape) >= 2 or _is_shapeless(x)]
    arrays = [x for x in arrays if len(x.shape) != 2 or math.prod(x.shape) > 16] or arrays
    logical = [x for x in arrays if x.kind in ("logical", "bool")]
    if mask and logical:
        return logical
    if not mask:
        arrays = [x for x in arrays if x not in logical] or arrays
    if any(len(x.shape) > 2 for x in arrays):
        return arrays
    return arrays + [x for x in variables if x.kind in ("cell", "struct", "link")] or variables


def _refusal(variable: Variable) -> Unreadable:
    advice = _ADVICE.get(variable.kind, "save an array of real numbers")
    return Unreadable(f"it holds {variable}, which is no plain array of pixels; {advice}")


def _choose(variables: list[Variable], name: str | None, mask: bool) -> Variable:
    found = _likely(variables, mask) if name is None else [x for x in variables if x.name == name]
    if not variables:
        raise Unreadable("it holds no variables")
    if len(found) != 1:
        missing = "" if name is None else f"it has no variable {name!r}; "
        listed = ", ".join(map(str, variables))
        raise Unreadable(f"{missing}it holds {listed}; choose one with variable=")
    if found[0].dtype is None:
        raise _refusal(found[0])
    if min(found[0].shape, default=0) < 1 or not 2 <= len(found[0].shape) <= 4:
        advice = f". {FROM_INDICES}" if mask and len(found[0].shape) == 1 else ""
        raise Unreadable(f"it holds {found[0]}; expected 2 to 4 axes, none of them empty{advice}")
    return found[0]


class _Reversed:
    """An HDF5 dataset with its axes in MATLAB's order."""

    def __init__(self, dataset: "h5py.Dataset") -> None:
        self._dataset = dataset

    def __getitem__(self, key: tuple[slice, ...]) -> Samples:
        values: Samples = self._dataset[key[::-1]].T
        return values


class StoredArray:
    """One variable of a file. No step of reading it may take over `limit` bytes."""

    def __init__(self, path: Path, name: str | None, limit: float, mask: bool = False) -> None:
        self.path = path
        self.limit = limit
        self.format = array_format(path)
        self._loaded: Samples | None = None
        with naming(path, *_ERRORS):
            if self.format == "unknown":
                raise Unreadable(
                    "it starts neither as a .npy or .npz file nor as a .mat file of version 5 to "
                    "7.3; save it with `np.save`, or with `save -v7` in MATLAB or Octave"
                )
            listers = {"npy": _list_npy, "npz": _list_npz, "5": _list_5, "7.3": _list_73}
            self.variable = _choose(listers[str(self.format)](path), name, mask)

    def require_room(self, needed: int, what: str, advice: str = "") -> None:
        """Refuse a step that is too large, before it starts."""
        if needed > self.limit:
            raise MemoryError(
                f"{self.path}: {what} of {self.variable} takes {describe_bytes(needed)}, and the "
                f"limit is {describe_bytes(self.limit)}; {advice}raise max_bytes="
            )

    def _load_5(self) -> Samples:
        variable = self.variable
        matlab = require("scipy.io.matlab", "video")
        self.require_room(variable.nbytes, "loading all", "save it with -v7.3, or ")
        if math.prod(variable.shape) > _MOST_DEFLATED * self.path.stat().st_size:
            raise Unreadable(f"it is truncated: it is too short for {variable}")
        with open(self.path, "rb") as file:
            # MATLAB stores whole doubles as small integers. They stay so: the class sets the scale.
            values = matlab.loadmat(file, variable_names=[variable.name])[variable.name]
        if not isinstance(values, np.ndarray):
            raise _refusal(variable._replace(kind="sparse"))
        if values.dtype.kind == "c":
            raise _refusal(variable._replace(kind="complex"))
        return values

    def _load_npz(self) -> Samples:
        self.require_room(self.variable.nbytes, "loading all", "save it as .npy, or ")
        with np.load(self.path, allow_pickle=False) as archive:
            values: Samples = archive[self.variable.name]
        return values

    @contextlib.contextmanager
    def opened(self) -> Iterator[Samples | _Reversed]:
        """The values, to be indexed by a slice for each axis."""
        with naming(self.path, *_ERRORS):
            if self.format == "npy":
                yield np.asarray(np.load(self.path, mmap_mode="r", allow_pickle=False))
            elif self.format in ("5", "npz"):
                if self._loaded is None:  # these cannot be read in parts, so it is kept
                    self._loaded = self._load_5() if self.format == "5" else self._load_npz()
                yield self._loaded
            else:
                with require("h5py", "video").File(self.path, "r") as file:
                    data = file[self.variable.name]
                    self.require_room(math.prod(data.chunks or ()) * data.dtype.itemsize, "a chunk")
                    yield _Reversed(data)
