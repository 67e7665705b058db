"""Warnings that point at the user's line, however deep in the package they arise."""

import sys
import warnings

_LIBRARIES = ("quatarray", "numpy", "contextlib")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside this package and the libraries that call into it."""
    frame = sys._getframe()
    level = 1
    while (
        frame.f_back is not None
        and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES
    ):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
