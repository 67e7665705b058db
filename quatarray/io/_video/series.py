"""A clip as a folder of numbered PNGs."""

import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from ..._util.files import PathLike, local_path, replacing, replacing_folder
from .._frames import Frame
from .encode import encode_image

_FRAME = re.compile(r"frame_[0-9]{4,}\.png")
_HIDDEN = re.compile(r"\..*|thumbs\.db|desktop\.ini", re.IGNORECASE)  # as file browsers leave them


def _files_to_keep(folder: Path) -> list[Path]:
    """The hidden files. Raises if there is anything else but frames that were written here."""
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise FileExistsError(f"cannot write a folder of frames to {folder}: it is a file")
    others = [x for x in sorted(folder.iterdir()) if not (_FRAME.fullmatch(x.name) and x.is_file())]
    for entry in others:
        if not (_HIDDEN.fullmatch(entry.name) and entry.is_file()):
            raise FileExistsError(
                f"cannot write frames to {folder}: it holds {entry.name}, which is no frame of "
                "`write_video`'s; name a new or empty folder"
            )
    return others


def write_series(path: PathLike, frames: Iterable[Frame], count: int) -> None:
    """Replace the folder as a whole, so that no frame of a longer clip stays behind."""
    folder = local_path(path)
    digits = max(4, len(str(count - 1)))
    if folder.exists() and folder.samefile(os.curdir):
        raise ValueError(f"cannot replace {folder}, the working directory; name a folder inside it")
    _files_to_keep(folder)
    with replacing_folder(path) as draft:
        for index, pixels in enumerate(frames):
            with replacing(draft / f"frame_{index:0{digits}}.png") as file:
                encode_image(file, pixels, ".png")
        for kept in _files_to_keep(folder):  # again, as encoding takes time
            shutil.copy2(kept, draft, follow_symlinks=False)
