"""BLAS's own threads, held to our limit while we call it.

That covers what threadpoolctl finds. It does not find Apple's Accelerate, which is left alone.
"""

import contextlib
import ctypes
import dataclasses
import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterator
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

from threadpoolctl import LibController, ThreadpoolController

from ..._util.loading import LOCK, load
from .thresholds import SERIAL_BLAS_FLOATS, THREADED_BLAS_ENTRIES
from .workers import get_workers

P = ParamSpec("P")
R = TypeVar("R")


class _Library(NamedTuple):
    get: Callable[[], int]
    set: Callable[[int], object]


class _ThreadSetting(NamedTuple):
    """Of a library with a setting for each thread."""

    get: Callable[[], int]
    exchange: Callable[[int], int]  # sets the count, and returns the argument that undoes that


@dataclasses.dataclass(eq=False)
class _Holder:
    thread: int
    limit: int


def _under_lock(
    method: Callable[Concatenate["_SharedLimit", P], R],
) -> Callable[Concatenate["_SharedLimit", P], R]:
    """Unlike ``with lock``, which in Python 3.14 keeps the lock if Ctrl-C comes as it is taken."""

    def locked(self: "_SharedLimit", /, *args: P.args, **kwargs: P.kwargs) -> R:
        try:
            self.lock.acquire()
            return method(self, *args, **kwargs)
        finally:
            try:  # noqa: SIM105, because Ctrl-C could stop `suppress` before the release
                self.lock.release()
            except RuntimeError:  # it came before the lock was ours
                pass

    return locked


class _SharedLimit:
    """For libraries with one setting for the process: the lowest limit that any thread holds."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._holders: list[_Holder] = []
        self._settings: dict[int, tuple[_Library, int]] = {}  # what holds without us

    def _apply(self, without: _Holder | None = None) -> None:
        limits = [x.limit for x in self._holders if x is not without]
        for library, setting in self._settings.values():
            if library.get() != (count := min([setting, *limits])):
                library.set(count)

    @_under_lock
    def hold(self, libraries: list[_Library], holder: _Holder) -> None:
        if not self._holders:
            self._settings = {id(x): (x, x.get()) for x in libraries}
        self._holders.append(holder)
        self._apply()

    @_under_lock
    def release(self, holder: _Holder) -> None:
        if holder in self._holders:  # not so in a forked child
            self._apply(without=holder)
            self._holders.remove(holder)

    def _held_by_others(self) -> bool:
        return bool(self._holders) and all(x.thread != threading.get_ident() for x in self._holders)

    @_under_lock
    def report(self, library: _Library, *_: object) -> int:
        """The setting that another thread should see, and later restore."""
        return self._settings[id(library)][1] if self._held_by_others() else library.get()

    @_under_lock
    def notice(self, library: _Library, _: object, __: object, arguments: tuple[int]) -> None:
        """Another thread has changed the setting, which takes effect within our limit."""
        if self._held_by_others():
            self._settings[id(library)] = library, arguments[0]
            self._apply()
        else:  # a release may have come between its call and this one
            library.set(arguments[0])

    def forget_holders(self) -> None:
        """Start afresh in a forked child, where the threads that held the limit do not exist."""
        self.lock = threading.RLock()
        held = self._holders
        self._holders = []
        if held:
            self._apply()


_shared = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared.forget_holders)


def _shared_handle(controller: LibController) -> ctypes.CDLL | None:
    """The handle that all of threadpoolctl's controllers of a library use, as from version 3.8."""
    handle = getattr(controller, "dynlib", None)
    others = ThreadpoolController().select(filepath=controller.filepath).lib_controllers
    shared = all(getattr(x, "dynlib", None) is handle for x in others)
    return handle if shared and isinstance(handle, ctypes.CDLL) else None


def _openblas(controller: LibController) -> _Library:
    """By its own functions, because threadpoolctl ignores all but the first thread to set it.

    threadpoolctl restores the setting that it read. Were that our limit, it would last for good,
    so its calls pass through `_shared`, by ctypes' `errcheck`. Without a handle for that, a thread
    that uses threadpoolctl during one of our calls may leave BLAS slower, but never wrong.
    """
    own = ctypes.CDLL(controller.filepath)
    theirs = _shared_handle(controller)
    for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_", "_64")):
        get, set = (f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set"))
        if hasattr(own, get):
            library = _Library(getattr(own, get), getattr(own, set))
            if theirs is not None:
                getattr(theirs, get).errcheck = functools.partial(_shared.report, library)
                getattr(theirs, set).errcheck = functools.partial(_shared.notice, library)
            return library
    return _Library(controller.get_num_threads, controller.set_num_threads)


def _mkl(controller: LibController) -> _ThreadSetting:
    """A thread's own count is usually 0, "follow the process", and must become 0 again.

    Restoring the count that was in force would hide the process's later limits from this thread.
    """
    exchange = ctypes.CDLL(controller.filepath).MKL_Set_Num_Threads_Local
    return _ThreadSetting(controller.get_num_threads, exchange)


def _openmp(controller: LibController) -> _ThreadSetting:
    def exchange(count: int) -> int:
        before: int = controller.get_num_threads()
        controller.set_num_threads(count)
        return before

    return _ThreadSetting(controller.get_num_threads, exchange)


@functools.cache
def _find_libraries() -> tuple[list[_Library], list[_ThreadSetting]]:
    load("scipy.linalg")  # the controller sees only libraries that are loaded
    shared, local = [], []
    for x in ThreadpoolController().select(user_api="blas").lib_controllers:
        kind = x.internal_api, x.info().get("threading_layer")
        if x.num_threads is None:
            continue
        if kind[0] == "mkl":
            local.append(_mkl(x))
        elif kind == ("openblas", "openmp"):
            local.append(_openmp(x))
        elif kind[0] == "openblas":
            shared.append(_openblas(x))
        else:
            shared.append(_Library(x.get_num_threads, x.set_num_threads))
    return shared, local


@functools.cache
def _libraries() -> tuple[list[_Library], list[_ThreadSetting]]:
    """Those with one setting for the process, and those with one for each thread."""
    with LOCK:
        return _find_libraries()


@contextlib.contextmanager
def blas_limit(limit: int = 1) -> Iterator[None]:
    """Make this thread's BLAS calls use no more than `limit` threads."""
    shared, local = _libraries()
    holder = _Holder(threading.get_ident(), limit)
    replaced: list[tuple[_ThreadSetting, int]] = []

    def lift() -> None:
        for setting, before in reversed(replaced):
            setting.exchange(before)
        _shared.release(holder)

    try:
        _shared.hold(shared, holder)
        for setting in local:
            if setting.get() > limit:
                replaced.append((setting, setting.exchange(limit)))
        yield
    finally:
        try:
            lift()
        except KeyboardInterrupt:  # or else the user's BLAS would keep our limit for good
            lift()
            raise


def blas_for(entries: int) -> contextlib.AbstractContextManager[None]:
    """The limit for work on a matrix with this many quaternion entries."""
    return blas_limit(get_workers() if entries >= THREADED_BLAS_ENTRIES else 1)


def blas_beside(floats: int) -> contextlib.AbstractContextManager[None]:
    """The limit for a NumPy product or norm of so many floats. On a few, BLAS starts no threads."""
    return blas_limit(get_workers()) if floats > SERIAL_BLAS_FLOATS else contextlib.nullcontext()


def calls_blas(function: Callable[P, R]) -> Callable[P, R]:
    """Run a function of matrices under the limit for its first argument."""

    @functools.wraps(function)
    def limited(*args: P.args, **kwargs: P.kwargs) -> R:
        shape: tuple[int, ...] = getattr(args[0], "shape", ()) if args else ()
        with blas_for(shape[-1] * shape[-2] if len(shape) > 1 else 0):
            return function(*args, **kwargs)

    return limited
