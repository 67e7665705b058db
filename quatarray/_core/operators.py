"""Python's operators as ufuncs, and when the other operand gets to answer instead."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .algebra import Storage
from .convert import is_quaternionic, operand
from .dispatch import HANDLED, SHORTCUTS, Function

if TYPE_CHECKING:
    from .base import HypercomplexArray

Method = Callable[["HypercomplexArray", object], object]

_BUILTIN = (int, float, complex, np.generic, list, tuple, str, bytes)


def is_foreign(value: object) -> bool:
    """Whether `value` is another library's array, which should get the first say.

    pandas cannot hold our elements, so its objects are plain operands.
    """
    method = getattr(type(value), "__array_ufunc__", np.ndarray.__array_ufunc__)
    ours = isinstance(value, Storage) or is_quaternionic(value)
    if ours or method is np.ndarray.__array_ufunc__:
        return False
    return method is None or not hasattr(value, "__pandas_priority__")


def _defers(self: "HypercomplexArray", other: object, answer: str) -> bool:
    """Whether `other` stands outside the ufunc protocol, and its method `answer` should run."""
    cls = type(other)
    if cls in _BUILTIN or hasattr(cls, "__array_ufunc__") or not hasattr(cls, answer):
        return False
    if getattr(other, "__array_priority__", 0) > self.__array_priority__:
        return True
    try:
        operand(other)
    except (TypeError, ValueError):
        return True
    return False


def unary(ufunc: Function) -> Callable[["HypercomplexArray"], object]:
    """An operator or method without arguments, for a ufunc that has a shortcut."""

    def method(self: "HypercomplexArray") -> object:
        result = SHORTCUTS[ufunc](self, self, None)
        return ufunc(self) if result is None else result

    return method


def binary(ufunc: Function, answer: str | None) -> Method:
    """An operator that the right operand may `answer`, or without that name a reflected one."""

    def method(self: "HypercomplexArray", other: object) -> object:
        if shortcut := SHORTCUTS.get(ufunc):
            result = shortcut(self, other, None) if answer else shortcut(other, self, None)
            if result is not None:
                return result
        operands = (self, other) if answer else (other, self)
        if type(other) is type(self) and ufunc in HANDLED:  # skip NumPy's dispatch
            return HANDLED[ufunc].function(*operands)
        if getattr(other, "__array_ufunc__", True) is None:
            return NotImplemented
        return NotImplemented if answer and _defers(self, other, answer) else ufunc(*operands)

    return method


def arithmetic(ufunc: Function, name: str) -> tuple[Method, Method, Method]:
    """The plain, reflected and in-place forms of an operator."""
    answer = f"__r{name}__"

    def in_place(self: "HypercomplexArray", other: object) -> object:
        # Like NumPy's scalars, ours are rebound: `total = qa.one; total += x` must work.
        if self._parts.ndim == 1:
            return NotImplemented
        if (shortcut := SHORTCUTS.get(ufunc)) and shortcut(self, other, self) is not None:
            return self
        if _defers(self, other, answer):
            return NotImplemented
        return ufunc(self, other, out=(self,))

    return binary(ufunc, answer), binary(ufunc, None), in_place


def equality(ufunc: Function, answer: str) -> Method:
    """``==`` or ``!=``, which leave text to Python."""
    compare = binary(ufunc, answer)
    return lambda self, other: NotImplemented if type(other) is str else compare(self, other)
