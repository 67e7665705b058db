"""Checks of plain arguments, which name the argument in their errors."""

import operator
from typing import SupportsIndex


def integer(value: SupportsIndex, name: str) -> int:
    """`value` as a Python integer."""
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {value!r}") from None


def positive(value: SupportsIndex, name: str) -> int:
    """`value` as an integer of at least 1."""
    number = integer(value, name)
    if number < 1:
        raise ValueError(f"{name} must be at least 1, got {number}")
    return number
