"""The entry point of quatarray's numba extension.

numba loads it in every program that compiles anything. It stands outside the package so that
those which do not use quatarray never import it.
"""

import importlib
import sys


def init() -> None:
    """Register the extension if quatarray is in use. A later import is `quatarray._numba`'s job."""
    if sys.modules.get("quatarray"):
        importlib.import_module("quatarray._numba").register()
