"""The quaternion array, its dtype and the unit constants."""

from .._kernels.runtime.jit import Complexes
from .._util.hamilton import TABLE
from .algebra import Algebra, Storage
from .base import HypercomplexArray, part, units
from .convert import as_class, operand, promote, widest_type
from .hints import QuaternionLike

quaternion: Algebra["QuaternionArray"] = Algebra(
    "quaternion",
    "w x y z",
    "i j k",
    """The quaternion dtype. ``quaternion(w=0, x=0, y=0, z=0)`` makes a scalar.

    Examples
    --------
    >>> qa.quaternion(1, 2) * qa.j
    quaternion(0, 0, 1, 2)
    >>> qa.zeros(3).dtype == qa.quaternion
    True
    """,
)


class QuaternionArray(HypercomplexArray, algebra=quaternion):
    """An n-dimensional array of quaternions w + xi + yj + zk.

    It wraps a float64 buffer of shape ``(..., 4)``. Shapes, indices and ``axis=`` arguments count
    quaternions, and NumPy's operators and functions work on it or raise a TypeError.

    Parameters
    ----------
    components : array_like
        Reals with (w, x, y, z) on the last axis; or quaternions: a record array, nested lists,
        or an array of numpy-quaternion or quaternionic. It is not copied if it is float64 and
        each quaternion's components are adjacent.

    Examples
    --------
    >>> a = qa.QuaternionArray([[1, 2, 3, 4], [0, 0, 1, 0]])
    >>> a.shape
    (2,)
    >>> a * qa.i
    QuaternionArray([-2+1i+4j-3k, 0+0i+0j-1k])
    """

    __slots__ = ()
    _table = TABLE
    __module__ = "quatarray"  # what pickles refer to

    w = part(0, "A view of the real parts.")
    x = part(1, "A view of the i parts.")
    y = part(2, "A view of the j parts.")
    z = part(3, "A view of the k parts.")
    vector = part(slice(1, None), "A view of (x, y, z), of shape ``(..., 3)``.")

    def to_complex(self) -> tuple[Complexes, Complexes]:
        """Split into complex parts.

        Returns
        -------
        z1, z2 : ndarray
            Views with q = z1 + z2 j.

        Examples
        --------
        >>> qa.array([[1, 2, 3, 4]]).to_complex()
        (array([1.+2.j]), array([3.+4.j]))
        """
        halves = self._parts.view(complex)
        return halves[..., 0][()], halves[..., 1][()]


one, i, j, k = units(QuaternionArray)


def alike(*values: QuaternionLike) -> list[HypercomplexArray]:
    """The values as arrays of one class: quaternions, unless there are octonions among them."""
    operands = [operand(value) for value in values]
    cls = widest_type(*operands)
    return [as_class(x, cls) for x in operands]


def colours_of(A: QuaternionLike) -> QuaternionArray:
    """`A`, which must hold quaternions: a plain array here is usually unconverted RGB."""
    values = operand(A)
    if not isinstance(values, Storage):
        raise TypeError(
            f"expected a QuaternionArray, got an array of {values.dtype}; "
            "convert RGB values with `qa.io.from_rgb`"
        )
    return QuaternionArray._wrap(promote(values, 4))
