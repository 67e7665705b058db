"""Local paths, and writing to them so that a failure leaves the old file whole."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def local_path(path: PathLike) -> Path:
    """`path` made absolute, so that it means the same in other processes. URLs are refused."""
    if "://" in str(path):
        raise ValueError(f"cannot open {path}: only local files are used, not URLs")
    return Path(path).absolute()


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a new file beside `path`, which takes its place once the block has succeeded."""
    target = Path(os.path.realpath(path))  # a symbolic link stays one
    if target.exists() and not target.is_file():  # a pipe or device cannot be replaced
        with open(target, "wb") as file:
            yield file
        return
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with open(draft, "x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = os.fspath(path)
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
