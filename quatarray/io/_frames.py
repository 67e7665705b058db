"""What every source of frames offers, and its errors."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

Frame: TypeAlias = NDArray[Any]  # (height, width, 3) of uint8, uint16 or float


class Source(Protocol):
    """A file or folder of frames. It holds no open file, so it can be sent to another process."""

    path: Path
    sides: tuple[int, int]  # as stored, before any rotation
    announced: int  # about how many frames the header promises

    def count(self, limit: int | None) -> int:
        """The number of frames, or any number from `limit` on if there are that many."""

    def frames(self, indices: range) -> Iterator[Frame]:
        """These frames, upright."""


class Unreadable(Exception):
    """The cause of a failure, to which `naming` adds the file."""


@contextlib.contextmanager
def naming(path: Path, *kinds: type[BaseException]) -> Iterator[None]:
    """Turn a decoder's errors into a ValueError that names the file."""
    try:
        yield
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Unreadable as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    except kinds as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read {path}: it is truncated or damaged ({cause})") from error


def upright(frame: Frame, transpose: bool, flip_x: bool, flip_y: bool) -> Frame:
    """One of the eight ways to turn and mirror a frame."""
    frame = frame.swapaxes(0, 1) if transpose else frame
    return frame[:: -1 if flip_y else 1, :: -1 if flip_x else 1]
