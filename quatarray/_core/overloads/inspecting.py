"""Functions that describe or compare arrays."""

from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import DTypeLike

from ..._kernels.elementwise import arithmetic
from ..._kernels.runtime.jit import Floats
from .. import printing
from ..algebra import ARRAY_TYPES, Storage, array_type_for
from ..base import HypercomplexArray
from ..convert import reals
from ..dispatch import Function, handles, handles_family, refuse_argument
from ..hints import Bools, Casting, QuaternionLike
from ..quaternion import alike
from .binding import Call


def _nonzero(x: Storage) -> Bools:
    """An element's flags are one integer, which is far quicker than `any` along a short axis."""
    mask: Bools = np.not_equal(x._parts, 0, order="C").view(f"u{x._width}")[..., 0] != 0
    return mask


def _on(function: Function, stand_in: Callable[[Storage], object]) -> Function:
    """The rule for functions that get the same answer from a plain array."""

    def overload(*args: object, **kwargs: object) -> object:
        def convert(value: object) -> object:
            return stand_in(value) if isinstance(value, Storage) else value

        if isinstance(kwargs.get("out"), Storage):
            refuse_argument(f"numpy.{function.__name__}", "out", "quaternions")
        return function(*map(convert, args), **{k: convert(x) for k, x in kwargs.items()})

    return overload


handles_family(
    """shape ndim size shares_memory may_share_memory
    diag_indices_from tril_indices_from triu_indices_from""",
    _on,
    lambda x: x._records,
)
handles_family("nonzero flatnonzero argwhere count_nonzero", _on, _nonzero)


def _truth(function: Function) -> Function:
    def overload(*args: object, **kwargs: object) -> object:
        call = Call(function, "_", args, kwargs)
        a = call.data["a"]
        flags = _nonzero(a) if isinstance(a, Storage) else a.astype(bool)
        return call.deliver(call(a=np.asarray(flags)))

    return overload


handles_family("any all", _truth)
# From NumPy 2.5 on, each of these two is also a ufunc.
handles("real _core.umath.real")(lambda val: val.real)
handles("imag _core.umath.imag")(lambda val: val.imag)
handles("isreal")(lambda x: ~x.imag.any(axis=-1))
handles("iscomplex")(lambda x: x.imag.any(axis=-1))
# Code that asks this wants to know whether to conjugate, and whether `.real` loses something.
handles("iscomplexobj")(lambda x: True)
handles("isrealobj")(lambda x: False)


@handles("real_if_close")
def real_if_close(a: HypercomplexArray, tol: float = 100) -> object:
    """See `numpy.real_if_close`."""
    limit = tol * np.finfo(float).eps if tol > 1 else tol
    return a.real if np.all(np.abs(a.imag) < limit) else a


def _careful_isclose(
    x: HypercomplexArray, y: HypercomplexArray, rtol: Floats, atol: Floats, equal_nan: bool
) -> Bools:
    with np.errstate(all="ignore"):
        close: Bools = ((abs(x - y) <= atol + rtol * abs(y)) & np.isfinite(y)) | (x == y)
    return close | (np.isnan(x) & np.isnan(y)) if equal_nan else close


@handles("isclose")
def isclose(
    a: QuaternionLike,
    b: QuaternionLike,
    rtol: object = 1e-5,
    atol: object = 1e-8,
    equal_nan: bool = False,
) -> Bools:
    """|a - b| <= atol + rtol |b|, in the modulus."""
    x, y = alike(a, b)
    relative = np.array(rtol) if type(rtol) is float else reals(rtol, "rtol")
    absolute = np.array(atol) if type(atol) is float else reals(atol, "atol")
    if x._width > 4:
        return _careful_isclose(x, y, relative, absolute, equal_nan)

    def careful(left: Floats, right: Floats, rtol: Floats, atol: Floats) -> Bools:
        return _careful_isclose(x._wrap(left), y._wrap(right), rtol, atol, equal_nan)

    close = arithmetic.isclose(x._parts, y._parts, relative, absolute, careful=careful)
    return cast(Bools, close[()])


handles("allclose")(lambda *args, **kwargs: bool(isclose(*args, **kwargs).all()))


@handles("array_equal")
def array_equal(a1: QuaternionLike, a2: QuaternionLike, equal_nan: bool = False) -> bool:
    """See `numpy.array_equal`."""
    try:
        x, y = alike(a1, a2)
    except (TypeError, ValueError):  # as in NumPy, what is no array is not equal
        return False
    if x.shape != y.shape:
        return False
    if (x._parts == y._parts).all():
        return True
    return bool(equal_nan and np.all((x == y) | (np.isnan(x) & np.isnan(y))))


@handles("array_equiv")
def array_equiv(a1: QuaternionLike, a2: QuaternionLike) -> bool:
    """See `numpy.array_equiv`."""
    try:
        x, y = alike(a1, a2)
        return bool(np.all(x == y))
    except (TypeError, ValueError):
        return False


@handles("result_type")
def result_type(*arrays_and_dtypes: Storage | DTypeLike) -> np.dtype[np.generic]:
    """The widest algebra, provided that everything else is a number."""
    dtypes = [
        x._algebra.dtype if isinstance(x, Storage) else np.result_type(x) for x in arrays_and_dtypes
    ]
    for dtype in dtypes:
        if dtype.kind not in "biufc" and dtype not in ARRAY_TYPES:
            raise TypeError(f"quaternions and {dtype} have no common type")
    return max((dtype for dtype in dtypes if dtype in ARRAY_TYPES), key=lambda x: x.itemsize)


@handles("can_cast")
def can_cast(from_: Storage, to: DTypeLike, casting: Casting = "safe") -> bool:
    """No rule of casting drops parts."""
    cls = array_type_for(to)
    if cls is None or casting in ("no", "equiv"):
        return cls is type(from_)
    return bool(cls._width >= from_._width)


@handles("astype")
def astype(
    x: HypercomplexArray, dtype: DTypeLike, /, *, copy: bool = True, device: object = None
) -> object:
    """See `QuaternionArray.astype`."""
    if device not in (None, "cpu"):
        refuse_argument("numpy.astype", "device", device)
    return x.astype(dtype, copy=copy)


def _prints(function: Function, text: Callable[..., str]) -> Callable[..., str]:
    def overload(*args: object, **kwargs: object) -> str:
        call = Call(function, "_", args, kwargs)
        for name in ("formatter", "sign", "floatmode", "legacy"):
            if (value := call.options.pop(name, None)) is not None:
                refuse_argument(f"numpy.{function.__name__}", name, value)
        return text(*call.data.values(), **call.options)

    return overload


handles_family("array2string array_str", _prints, printing.to_string)
handles_family("array_repr", _prints, printing.to_repr)
