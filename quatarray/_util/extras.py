"""Imports of optional dependencies."""

import importlib
import sys
from types import ModuleType

from .loading import LOCK


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or raise an ImportError that names the extra which provides it."""
    try:
        with LOCK:
            return importlib.import_module(module)
    except ImportError as error:
        if module == "h5py" and sys.version_info >= (3, 15):  # see pyproject.toml
            raise ImportError("this needs `h5py`: run `pip install h5py`") from error
        raise ImportError(
            f"this needs `{module}`, which comes with quatarray's '{extra}' extra: "
            f'run `pip install ".[{extra}]"` in the quatarray checkout'
        ) from error
