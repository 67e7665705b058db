"""Video files, through PyAV."""

import itertools
import os

import numpy as np

from .._core.quaternion import QuaternionArray
from .._extras import require
from ._colour import from_rgb


def read_video(
    path: str | os.PathLike[str], *, stop: int | None = None, size: int | None = None
) -> QuaternionArray:
    """Read a video file.

    Parameters
    ----------
    path : path-like
        A local file.
    stop : int, optional
        Read no more than this many frames.
    size : int, optional
        Shrink frames whose longer side has more pixels than this.

    Returns
    -------
    QuaternionArray, shape (height, width, frames)

    Examples
    --------
    >>> qa.io.read_video(sample_clip, stop=10).shape
    (144, 176, 10)
    """
    av = require("av", "video")
    try:
        with (
            open(path, "rb") as file,
            av.open(file, options={"protocol_whitelist": "none"}) as clip,
        ):
            stream = clip.streams.video[0]
            shrink = min(1, (size or np.inf) / max(stream.width, stream.height))
            width, height = round(stream.width * shrink), round(stream.height * shrink)
            frames = [
                frame.to_ndarray(format="rgb24", width=width, height=height)
                for frame in itertools.islice(clip.decode(stream), stop)
            ]
    except (av.FFmpegError, IndexError) as error:
        raise ValueError(f"cannot read {path} as a video: {error}") from error
    return from_rgb(np.stack(frames), frame_axis=0)
