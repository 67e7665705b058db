"""The tables behind ``__array_ufunc__`` and ``__array_function__``.

Every NumPy ufunc and function is in one table: handled, or refused with a reason. Anything else,
such as a function that a later NumPy adds, is refused too.
"""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn, Protocol, TypeAlias, TypeVar

import numpy as np

from .algebra import ARRAY_TYPES, Storage

Function: TypeAlias = Callable[..., object]  # NumPy's, or an overload
F = TypeVar("F", bound=Function)


class Overload(NamedTuple):
    """What stands in for a NumPy function or ufunc."""

    function: Function
    octonions: bool  # whether it is right for octonions too


class Shortcut(Protocol):
    """A ufunc of any objects, where `b` repeats `a` if there is one operand. `out` may be None.

    It returns None, with nothing written, for what it leaves to the overload.
    """

    def __call__(self, a: object, b: object, out: object, /) -> object: ...


HANDLED: dict[Function, Overload] = {}
SHORTCUTS: dict[Function, Shortcut] = {}
REFUSED: dict[Function, str] = {}
ABSENT: set[str] = set()  # names that this NumPy lacks; a test checks that none is a typo


def _resolve(names: str) -> Iterator[Function]:
    for name in names.split():
        target: object = np
        for part in name.split("."):
            target = getattr(target, part, None)
        if not callable(target):
            ABSENT.add(name)
        elif target in HANDLED or target in REFUSED:
            raise RuntimeError(f"numpy.{name} is registered twice")
        else:
            yield target


def handles(names: str, *, octonions: bool = True) -> Callable[[F], F]:
    """Register a function as the overload of the NumPy functions or ufuncs with these names."""

    def register(function: F) -> F:
        for target in _resolve(names):
            HANDLED[target] = Overload(function, octonions)
        return function

    return register


def handles_family(
    names: str, rule: Callable[..., Function], *args: object, octonions: bool = True
) -> None:
    """Register ``rule(numpy_function, *args)`` for each of these names."""
    for target in _resolve(names):
        HANDLED[target] = Overload(rule(target, *args), octonions)


def refuses(names: str, reason: str) -> None:
    """Register why these have no meaning here, and what to use instead."""
    for target in _resolve(names):
        REFUSED[target] = reason


def name_of(target: Function) -> str:
    """The name by which users know a NumPy function or ufunc."""
    module = getattr(target, "__module__", None) or "numpy"
    return f"{module}.{target.__name__}"


def overload_for(target: Function, array_type: type[Storage]) -> Function:
    """The overload of a NumPy function or ufunc, or a TypeError that says why there is none."""
    overload = HANDLED.get(target)
    if overload is None:
        reason = REFUSED.get(target, "quatarray has no rule for it; work on `.components` instead")
    elif array_type._width == 4 or overload.octonions:
        return overload.function
    else:
        reason = "it is defined for quaternions only; convert with `.astype(qa.quaternion)`"
    raise TypeError(f"{name_of(target)} does not take {array_type._algebra.__name__}s: {reason}")


def refuse_argument(function: str, name: str, value: object, advice: str = "") -> NoReturn:
    """Refuse an argument that an overload cannot honour."""
    raise TypeError(f"{function} cannot honour {name}={value!r} for this array type{advice}")


_introduced: set[type] = set()


def introduce_to_dask() -> bool:
    """Tell Dask that it may wrap our arrays, and return whether that was news.

    Until then both sides would defer to the other. Dask is never imported for this.
    """
    register = getattr(sys.modules.get("dask.array"), "register_chunk_type", None)
    if register is None or _introduced.issuperset(ARRAY_TYPES.values()):
        return False
    for cls in ARRAY_TYPES.values():
        register(cls)
        _introduced.add(cls)
    return True
