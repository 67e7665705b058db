"""Local paths, and writing to them so that a failure leaves the old file whole."""

import contextlib
import errno
import io
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from .warn import warn

PathLike: TypeAlias = str | os.PathLike[str]

_IN_USE = 5, 32, 1224  # Windows' errors: access denied, sharing violation, user-mapped file


def local_path(path: PathLike) -> Path:
    """`path` made absolute, so that it means the same in other processes. URLs are refused."""
    if "://" in str(path)[2:]:  # C://data is a drive, and no scheme has a single letter
        raise ValueError(f"cannot open {path}: only local files are used, not URLs")
    return Path(path).absolute()


def sync_folder(folder: PathLike) -> None:
    """Put a folder's list of names on the disk, on the systems that can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _beside(target: Path, ending: str) -> Path:
    """An unused name. It is short, since Windows limits paths to 260 characters."""
    return target.with_name(f".{uuid.uuid4().hex[:12]}.{ending}")


def _require_writable(target: Path) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(target))


def _inherit(target: Path, draft: Path, also: int = 0) -> None:
    """Give `draft` the group, owner and permissions of `target`, as far as that is allowed."""
    if not target.exists():
        return
    old = target.stat()
    for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with contextlib.suppress(OSError):
            os.chown(draft, *owner)
    with contextlib.suppress(OSError):  # FAT and some shares have no permissions
        draft.chmod(stat.S_IMODE(old.st_mode) | also)


@contextlib.contextmanager
def _blaming(path: PathLike, draft: Path) -> Iterator[None]:
    """Make the system's errors name the path that the caller knows."""
    try:
        yield
    except OSError as error:
        if error.errno and str(error.filename).startswith(str(draft)):
            error.filename = os.fspath(path)
        raise


@contextlib.contextmanager
def _explaining_use(path: PathLike) -> Iterator[None]:
    """Around a rename, which Windows refuses with "Access is denied" while a file is open."""
    try:
        yield
    except PermissionError as error:
        if getattr(error, "winerror", None) not in _IN_USE:
            raise
        cause = (
            "Cannot replace what is in use, so it is unchanged. Close the files and programs that "
            "have it open, delete arrays that map it (`mmap_mode=`), or write to another path"
        )
        raise PermissionError(errno.EACCES, cause, os.fspath(path)) from error


@contextlib.contextmanager
def replacing_file(path: PathLike) -> Iterator[Path]:
    """A new, empty file beside `path`, which takes its place once the block has succeeded."""
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device cannot be replaced
        yield Path(path).absolute()
        return
    target = Path(os.path.realpath(path))  # a symbolic link stays one
    _require_writable(target)
    draft = _beside(target, "part")
    try:
        with _blaming(path, draft):
            with open(draft, "xb", buffering=0) as file:
                _inherit(target, draft, stat.S_IRUSR | stat.S_IWUSR)
                yield draft
                os.fsync(file.fileno())
            _inherit(target, draft)
            with _explaining_use(path):
                os.replace(draft, target)
        sync_folder(target.parent)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


class _Stream(io.BufferedWriter):
    def fileno(self) -> int:
        """Withheld: Pillow and NumPy would write to it themselves, and miss a short write."""
        raise io.UnsupportedOperation("fileno")


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """As `replacing_file`, but opened."""
    with replacing_file(path) as draft:
        try:
            with _Stream(io.FileIO(str(draft), "w")) as file:
                yield file
        except OSError as error:
            if error.errno and error.filename is None:
                error.filename = os.fspath(path)
            raise


def _remove_folder(folder: Path) -> None:
    for _ in range(10):  # a call that had looked up an earlier name may still add its file
        if folder.exists():
            shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def replacing_folder(path: PathLike) -> Iterator[Path]:
    """A new, empty folder beside `path`, which takes its place once the block has succeeded.

    Writers that outlive the block must fail if the folder is gone, and not make it again.
    """
    target = Path(os.path.realpath(path))
    _require_writable(target)
    draft, old, dropped = (_beside(target, ending) for ending in ("part", "old", "part"))
    new_parents = [folder for folder in target.parents if not folder.exists()]

    def tidy() -> None:
        if old.exists() and not target.exists():  # stopped between the two renames
            try:
                old.rename(target)
            except OSError as error:
                cause = f"Cannot replace {path}, nor move it back. The old data is whole, here"
                raise OSError(error.errno, cause, str(old)) from error
        with contextlib.suppress(OSError):
            draft.rename(dropped)  # out of the reach of those still writing
        for folder in (draft, dropped, old):
            _remove_folder(folder)
        for parent in new_parents:
            with contextlib.suppress(OSError):  # as it is if the new folder is inside
                parent.rmdir()
        for folder in (draft, dropped, old):
            if folder.exists():
                warn(f"could not remove {folder}, left from writing {path}; you may delete it")

    try:
        with _blaming(path, draft):
            draft.mkdir(parents=True)
            _inherit(target, draft, stat.S_IRWXU)
            yield draft
            for folder, _, _ in os.walk(draft):
                sync_folder(folder)
            _inherit(target, draft)
            with _explaining_use(path):
                if target.exists():
                    target.rename(old)
                draft.rename(target)
        sync_folder(target.parent)
    finally:
        try:
            tidy()
        except KeyboardInterrupt:  # removing a large store takes long enough to be hit
            tidy()
            raise
