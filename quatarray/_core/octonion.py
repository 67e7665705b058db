"""The octonion array, its dtype and its multiplication table."""

import numpy as np

from .._kernels.runtime.jit import Floats
from .._util.hamilton import CONJUGATE, TABLE
from .algebra import Algebra
from .base import HypercomplexArray, units


def _cayley_dickson() -> Floats:
    """The table of (a + b l)(c + d l) = (ac - conj(d) b) + (da + b conj(c)) l."""
    swapped = TABLE.transpose(0, 2, 1)  # of the product with its factors exchanged
    table = np.zeros((8, 8, 8))
    table[:4, :4, :4] = TABLE  # ac
    table[:4, 4:, 4:] = -swapped * CONJUGATE  # -conj(d) b
    table[4:, :4, 4:] = swapped  # da
    table[4:, 4:, :4] = TABLE * CONJUGATE  # b conj(c)
    return table


class _Octonion(Algebra["OctonionArray"]):
    """The octonion dtype, which has the units as attributes."""

    one: "OctonionArray"
    i: "OctonionArray"
    j: "OctonionArray"
    k: "OctonionArray"
    l: "OctonionArray"
    il: "OctonionArray"
    jl: "OctonionArray"
    kl: "OctonionArray"

    __module__ = "quatarray"  # pickles name the public constant, not this file


octonion = _Octonion(
    "octonion",
    "w x y z l il jl kl",
    "i j k l il jl kl",
    """The octonion dtype. Calling it with up to eight parts makes a scalar.

    Its attributes ``one``, ``i``, ``j``, ``k``, ``l``, ``il``, ``jl`` and ``kl`` are the units.

    Examples
    --------
    >>> qa.i * qa.octonion.jl
    octonion(0, 0, 0, 0, 0, 0, 0, -1)
    >>> qa.zeros(2, dtype=qa.octonion).components.shape
    (2, 8)
    """,
)


class OctonionArray(HypercomplexArray, algebra=octonion):
    """An n-dimensional array of octonions a + b l, where a and b are quaternions.

    The product is (a + b l)(c + d l) = (ac - conj(d) b) + (da + b conj(c)) l. It is not
    associative, so functions that would have to guess brackets are refused. Shape and indexing
    are as for `QuaternionArray`, and real, complex and quaternion operands are promoted.

    Parameters
    ----------
    components : array_like
        Reals with the parts of (1, i, j, k, l, il, jl, kl) on the last axis, or quaternions or
        octonions. It is not copied if it is float64 and each element's parts are adjacent.

    Examples
    --------
    >>> a = qa.OctonionArray(np.eye(8)[4:6])
    >>> (a * qa.octonion.l).astype(qa.quaternion)
    QuaternionArray([-1+0i+0j+0k, 0-1i+0j+0k])
    """

    __slots__ = ()
    _table = _cayley_dickson()
    __module__ = "quatarray"  # what pickles refer to


vars(octonion).update(zip(("one", *octonion._units[1:]), units(OctonionArray), strict=True))
