"""numba's cache: the names of our kernels in it, a quick way to load them, and a damaged file."""

import contextlib
import enum
import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from ..codegen import PROCESSOR

_PACKAGE = Path(__file__).parents[2]

# For `load_generated`. Code that lacked a symbol would abort the process, so it is not tried with
# a release that `test_jit.py` has not seen.
_NEWEST_CHECKED_NUMBA = 0, 68


@functools.cache
def _sources() -> str:
    """Digests of all that kernels are built from. numba checks only a kernel's own file."""
    paths = [*sorted((_PACKAGE / "_kernels").rglob("*.py")), _PACKAGE / "_util/hamilton.py"]
    setting = f"{numba.__version__} {llvmlite.__version__} {PROCESSOR.name}"
    return " ".join([setting, *map(_file_digest, paths)])


def _file_digest(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        # If the package is zipped, numba checks the archive. Code that was typed at a prompt is
        # never the same again.
        return "" if path.is_relative_to(_PACKAGE) else os.urandom(8).hex()


def identity(part: object) -> str:
    """Text that tells a function from every other, and is the same in every process.

    Functions from one factory share their name and code, so what they close over counts too.
    """
    part = getattr(part, "py_func", part)  # of a function that numba compiles
    if isinstance(part, FunctionType):
        code = part.__code__
        source = _file_digest(Path(code.co_filename))
        place = f"{source} {[*code.co_positions()]} {code.co_qualname}"
        captured = [cell.cell_contents for cell in part.__closure__ or ()]
        return f"{place} {identity(part.__defaults__)} {identity(captured)}"
    if isinstance(part, tuple | list):
        return f"({', '.join(map(identity, part))})"
    if part is None or isinstance(part, str | int | float | enum.Enum | type):
        return repr(part)
    raise TypeError(f"a kernel cannot be cached by {part!r}, which may differ in the next process")


def _forget(function: FunctionType) -> None:
    """Delete a function's files in numba's cache."""
    folder = Path(numba.njit(cache=True)(function).stats.cache_path)
    for path in folder.glob(f"*.{function.__qualname__}-*.nb[ic]"):
        path.unlink(missing_ok=True)


def name_for_cache(function: FunctionType, key: object) -> None:
    """Make numba file `function` under `key`, which it does by the function's name."""
    # That is part of a path, which Windows limits to 260 characters, so the digest is cut short.
    digest = hashlib.sha256((_sources() + identity(key)).encode()).hexdigest()
    function.__qualname__ = f"k{digest[:11]}"


def load_generated(function: FunctionType, signature: object) -> Any:
    """numba's cached result for a generator's entry point, or None to take the usual way.

    That way first imports all that numba can compile, which takes a quarter of a short script's
    time. Generated code needs none of it. numba does not document the classes that this takes.
    """
    if numba.version_info.short > _NEWEST_CHECKED_NUMBA:
        return None
    with contextlib.suppress(Exception), global_compiler_lock:
        context = cpu_target.target_context.subtarget(refresh=lambda: None)
        return FunctionCache(function).load_overload(signature, context)
    return None


def compile_cached(decorator: Callable[..., Any], function: FunctionType) -> Any:
    """``decorator(cache=True)(function)``, or without a cache if that fails."""
    # A damaged file in the cache can raise anything. A fault in the kernel recurs at the end.
    with contextlib.suppress(Exception):
        return decorator(cache=True)(function)
    with contextlib.suppress(Exception):  # nowhere to keep a cache, or the disk is full
        _forget(function)
        return decorator(cache=True)(function)
    return decorator()(function)
