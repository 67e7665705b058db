"""`map_chunks`, in a module that can be imported without Dask."""

from collections.abc import Callable

from .._core.hints import DaskArray, LazyArray, QuaternionLike
from .._util.extras import require


def map_chunks(f: Callable[..., QuaternionLike], *arrays: LazyArray | QuaternionLike) -> DaskArray:
    """Apply an elementwise function lazily, to matching chunks of arrays that broadcast.

    Parameters
    ----------
    f : callable
        Takes a read-only chunk of each array, all of one shape, and returns one array of that
        shape: quaternions, numbers or booleans. Quaternions arrive as `QuaternionArray`, and
        scalars stay scalars. It sees one chunk only, so ``x / abs(x).max()`` would depend on the
        chunks. It is called at once on a single element, to learn the result's dtype.
    *arrays : dask.array.Array, array_like or scalar
        Quaternions or numbers, in any chunks. A plain array has one number for each element, even
        if its last axis is 4. Arrays in memory are copied, unless they are mapped from a file.

    Returns
    -------
    dask.array.Array
        Along each axis, in the chunks of the Dask operand that has the smallest there.

    Examples
    --------
    >>> import dask.array as da
    >>> A = da.from_array(qa.full((4, 6, 2), qa.i), chunks=2)
    >>> qa.map_chunks(lambda a, b, t: a * b + t, A, qa.j, np.arange(2)).compute()[0, 0, 1]
    quaternion(1, 0, 0, 1)
    >>> float(qa.map_chunks(abs, A).sum())
    48.0
    """
    require("dask.array", "dask")
    from .elementwise import graph_of

    return graph_of(f, arrays)
