"""Checks of plain arguments, which name the argument in their errors."""

import operator
from collections.abc import Sequence
from typing import SupportsIndex, cast

import numpy as np


def integer(value: SupportsIndex, name: str) -> int:
    """`value` as a Python integer."""
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {value!r}") from None


def integers(value: SupportsIndex | Sequence[SupportsIndex], name: str) -> tuple[int, ...]:
    """A sequence of integers, such as a shape. One integer is a sequence of one."""
    if isinstance(value, int):
        return (int(value),)
    is_sequence = isinstance(value, Sequence) and not isinstance(value, str | bytes)
    is_sequence |= isinstance(value, np.ndarray) and value.ndim > 0
    items = cast(Sequence[SupportsIndex], value if is_sequence else [value])
    try:
        return tuple(map(operator.index, items))
    except TypeError:
        raise TypeError(f"{name} must be an integer or a tuple of them, got {value!r}") from None


def positive(value: SupportsIndex, name: str) -> int:
    """`value` as an integer of at least 1."""
    number = value if type(value) is int else integer(value, name)
    if number < 1:
        raise ValueError(f"{name} must be at least 1, got {number}")
    return number


def require_not_negative(value: float, name: str) -> None:
    """Refuse a negative number, and NaN."""
    if not value >= 0:
        raise ValueError(f"{name} must be at least 0, got {value}")
