"""Floating-point errors. A kernel returns those that it met as bits, and NumPy reports them."""

import warnings

import numpy as np

DIVIDE, OVERFLOW, INVALID = 1, 2, 4


def report(errors: int) -> None:
    """Repeat a kernel's errors in NumPy, which then warns or raises as `np.errstate` says."""
    if errors & DIVIDE:
        np.divide(1.0, 0.0)
    if errors & OVERFLOW:
        np.multiply(1e300, 1e300)
    if errors & INVALID:
        np.multiply(np.inf, 0.0)


def errors_may_raise() -> bool:
    """Whether a floating-point error could end a call."""
    strict = any(x[0] == "error" and issubclass(RuntimeWarning, x[2]) for x in warnings.filters)
    return not set(np.geterr().values()) <= ({"ignore"} if strict else {"ignore", "warn"})
