"""Assertions for tests of code that uses quaternion arrays."""

import numpy as np

from ._core.hints import QuaternionLike
from ._core.quaternion import alike

__all__ = ["assert_allclose"]


def assert_allclose(
    actual: QuaternionLike,
    desired: QuaternionLike,
    rtol: float = 1e-7,
    atol: float = 0.0,
    equal_nan: bool = True,
    err_msg: str = "",
) -> None:
    """Raise AssertionError unless ``abs(actual - desired) <= atol + rtol * abs(desired)``.

    The arguments are those of `numpy.testing.assert_allclose`, and `abs` is the modulus.

    Parameters
    ----------
    actual, desired : array_like
        Real, complex, quaternion or octonion values of one shape. A scalar matches any shape.
    rtol, atol : float, optional
        The relative and absolute tolerances.
    equal_nan : bool, optional
        Whether two elements that both contain NaN match.
    err_msg : str, optional
        Added to the message.

    Examples
    --------
    >>> qa.testing.assert_allclose(qa.i * qa.j, qa.k)
    """
    __tracebackhide__ = True
    a, b = alike(actual, desired)
    heading = f"Not equal to tolerance rtol={rtol:g}, atol={atol:g}\n{err_msg}".rstrip()
    if a.ndim and b.ndim and a.shape != b.shape:
        raise AssertionError(f"{heading}\nThe shapes {a.shape} and {b.shape} differ")
    close = np.isclose(a, b, rtol, atol, equal_nan)
    if not np.all(close):
        with np.errstate(all="ignore"):
            distance = abs(a - b)
        worst = np.unravel_index(np.argmax(np.where(close, -1.0, distance)), np.shape(close))
        raise AssertionError(
            f"{heading}\nMismatched elements: {np.count_nonzero(~close)} / {np.size(close)}\n"
            f"Largest difference: {distance[worst]:.3g} at {tuple(map(int, worst))}\n"
            f" ACTUAL: {a!r}\nDESIRED: {b!r}"
        )
