"""Functions that only move elements. One rule serves them all: run NumPy's on their cells."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..algebra import Storage, array_type_for
from ..base import HypercomplexArray
from ..convert import Operand, common_type, components, operand, widest_type
from ..copying import Cells, cells, from_cells
from ..dispatch import Function, handles, handles_family, name_of, refuse_argument
from ..hints import Bools, Casting, Numbers
from ..results import deliver
from .binding import Call, leaves

_SIMPLE = {int, bool, str, type(None), np.ndarray}


def _cells(value: object, cls: type[Storage]) -> Cells:
    return cells(value._parts if type(value) is cls else components(value, cls._width))


def _are_simple(options: Iterable[object]) -> bool:
    """Whether there are plainly no quaternions among these."""
    return all(type(x) in _SIMPLE or (type(x) is tuple and _are_simple(x)) for x in options)


def _restore(result: object, cls: type[Storage]) -> object:
    if isinstance(result, list | tuple):
        return type(result)(_restore(item, cls) for item in result)
    return cls._wrap(from_cells(cast(Cells, result)))


def _widest(*values: object) -> type[HypercomplexArray] | None:
    return common_type(*[operand(value) for value in values])


def _moves(function: Function, names: str = "_") -> Function:
    def overload(*args: object, **kwargs: object) -> object:
        # Binding names costs more than most of these calls. No `out` is among the first three.
        if names == "_" and 0 < len(args) <= 3 and "out" not in kwargs:
            a, *rest = args
            if isinstance(a, Storage) and _are_simple((*rest, *kwargs.values())):
                return _restore(function(cells(a._parts), *rest, **kwargs), a._algebra._array_type)
        call = Call(function, names, args, kwargs)
        cls = _widest(*call.data.values()) or widest_type(call.out)
        result = call(**{name: _cells(value, cls) for name, value in call.data.items()})
        return call.deliver(_restore(result, cls))

    return overload


handles_family(
    """reshape ravel squeeze expand_dims swapaxes transpose matrix_transpose moveaxis rollaxis
    flip fliplr flipud roll rot90 tile repeat resize broadcast_to copy delete take take_along_axis
    diag diagflat diagonal tril triu split array_split hsplit vsplit dsplit unstack
    linalg.matrix_transpose linalg.diagonal fft.fftshift fft.ifftshift
    lib.stride_tricks.sliding_window_view""",
    _moves,
)
handles_family("compress", _moves, "a")
handles_family("extract", _moves, "arr")
handles_family("append insert", _moves, "arr values")


def _join(
    function: Function,
    arrays: Iterable[object],
    *args: object,
    out: object = None,
    dtype: DTypeLike | None = None,
    casting: Casting = "same_kind",
    **options: object,
) -> object:
    items = [operand(item) for item in arrays]
    if casting in ("no", "equiv") and len({type(item) for item in items}) > 1:
        refuse_argument(name_of(function), "casting", casting, ": the arrays' types differ")
    cls = common_type(*items) or widest_type(out)
    joined = function([_cells(x, cls) for x in items], *args, **options)
    return deliver(_restore(joined, cls), out, dtype)


def _joins_along_axis(function: Function) -> Function:
    return lambda arrays, axis=0, out=None, **options: _join(
        function, arrays, axis, out=out, **options
    )


def _joins(function: Function) -> Function:
    return lambda tup, **options: _join(function, tup, **options)


handles_family("concatenate stack", _joins_along_axis)
handles_family("hstack vstack dstack column_stack", _joins)


@handles("block")
def block(arrays: object) -> object:
    """Nested lists give the layout, so only their leaves are converted."""
    cls = widest_type(*map(operand, leaves(arrays)))

    def convert(item: object) -> object:
        if isinstance(item, list | tuple):
            return type(item)(map(convert, item))
        return _cells(item, cls)

    return _restore(np.block(cast(list[Cells], convert(arrays))), cls)


def _keeps_types(function: Function) -> Function:
    """The rule for functions that give one result for each argument, of that argument's type."""

    def overload(*arrays: object, **options: object) -> object:
        items = [operand(item) for item in arrays]
        results = function(*[x._records if isinstance(x, Storage) else x for x in items], **options)
        if isinstance(results, list | tuple):
            return type(results)(map(operand, results))
        return operand(results)

    return overload


handles_family("atleast_1d atleast_2d atleast_3d broadcast_arrays meshgrid", _keeps_types)


@handles("where")
def where(condition: object, *choices: Numbers) -> object:
    """A quaternion condition holds where it is not zero."""
    mask = operand(condition).astype(bool)
    cls = _widest(*choices)
    if cls is None:
        return np.where(mask, *choices)
    return _restore(np.where(mask, *[_cells(choice, cls) for choice in choices]), cls)


@handles("select")
def select(condlist: Sequence[Bools], choicelist: Sequence[object], default: object = 0) -> object:
    """See `numpy.select`."""
    if _widest(*condlist):
        raise TypeError("the conditions of numpy.select must be boolean")
    cls = widest_type(*map(operand, (*choicelist, default)))
    choices = [_cells(choice, cls) for choice in choicelist]
    return _restore(np.select(condlist, choices, _cells(default, cls)), cls)


@handles("choose")
def choose(
    a: NDArray[np.intp],
    choices: Iterable[object],
    out: object = None,
    mode: Literal["raise", "wrap", "clip"] = "raise",
) -> object:
    """See `numpy.choose`."""
    if _widest(a):
        raise TypeError("the indices of numpy.choose must be integers")
    return _join(lambda items: np.choose(a, items, mode=mode), choices, out=out)


def _target(value: object, function: Function) -> Storage:
    if isinstance(value, np.ndarray) and (cls := array_type_for(value.dtype)):
        # What a target holds before it is written is no cause for a warning.
        value = value.view(cls._algebra._own_dtype)
    target = operand(value)
    if not isinstance(target, Storage) or not isinstance(value, Storage | np.ndarray):
        raise TypeError(
            f"{name_of(function)} cannot write quaternions to a plain array without dropping "
            "parts; make the target with `qa.zeros` or `qa.from_components`"
        )
    return target


def _writes(function: Function, source: str) -> Callable[..., None]:
    def overload(*args: object, **kwargs: object) -> None:
        call = Call(function, f"_ {source}", args, kwargs)
        (name, value), (_, values) = call.data.items()
        target = _target(value, function)
        if function is np.put:  # NumPy stops halfway at a bad index, so try the indices first
            mode = call.options.get("mode", "raise")
            np.take(cells(target._parts), call.options["ind"], mode=mode)
        call(**{name: cells(target._parts), source: _cells(values, type(target))})

    return overload


handles_family("put", _writes, "v")
handles_family("place", _writes, "vals")
handles_family("put_along_axis", _writes, "values")
handles_family("fill_diagonal", _writes, "val")


@handles("putmask")
def putmask(a: object, /, mask: object, values: object) -> None:
    """See `numpy.putmask`."""
    target = _target(a, np.putmask)
    np.putmask(cells(target._parts), np.asarray(mask, bool), _cells(values, type(target)))


@handles("copyto")
def copyto(dst: object, src: object, casting: Casting = "same_kind", where: object = True) -> None:
    """See `numpy.copyto`."""
    target = _target(dst, np.copyto)
    if casting in ("no", "equiv") and type(operand(src)) is not type(target):
        refuse_argument("numpy.copyto", "casting", casting, ": the arrays' types differ")
    np.copyto(cells(target._parts), _cells(src, type(target)), casting, np.asarray(where))


@handles("trim_zeros")
def trim_zeros(
    filt: HypercomplexArray, trim: Literal["f", "b", "fb"] = "fb", **options: int | None
) -> object:
    """NumPy trims an array that numbers the nonzero elements, which shows where it cut."""
    labels = np.arange(1, filt.size + 1).reshape(filt.shape) * filt.astype(bool)
    kept = np.trim_zeros(labels, trim, **options)
    if not kept.any():
        return filt[tuple(slice(length) for length in kept.shape)]
    inside = np.unravel_index(kept.argmax(), kept.shape)
    outside = np.unravel_index(kept.max() - 1, filt.shape)
    corner = np.subtract(outside, inside)
    return filt[tuple(slice(start, start + n) for start, n in zip(corner, kept.shape, strict=True))]


@handles("apply_along_axis")
def apply_along_axis(
    func1d: Function, axis: int, arr: Storage, *args: object, **kwargs: object
) -> object:
    """See `numpy.apply_along_axis`."""
    kinds = set()

    def on_records(row: NDArray[np.void]) -> NDArray[np.generic]:
        result = operand(func1d(arr._from_records(row), *args, **kwargs))
        kinds.add(common_type(result))
        if len(kinds) > 1:  # NumPy would cast them all to the type of the first
            raise TypeError("func1d must return quaternions every time, or never")
        return np.asarray(result)

    return operand(np.apply_along_axis(on_records, axis, arr._records))


@handles("apply_over_axes")
def apply_over_axes(
    func: Callable[[Operand, int], Operand], a: Operand, axes: int | Sequence[int]
) -> Operand:
    """See `numpy.apply_over_axes`."""
    for axis in np.atleast_1d(axes).tolist():
        result = func(a, axis)
        if result.ndim not in (a.ndim, a.ndim - 1):
            raise ValueError("func must keep the number of axes, or drop the one that it is given")
        a = result if result.ndim == a.ndim else np.expand_dims(result, axis)
    return a


def _saves(function: Function) -> Function:
    def records(value: object) -> object:
        return value._records if isinstance(value, Storage) else value

    return lambda *args, **kwargs: function(
        *map(records, args), **{name: records(value) for name, value in kwargs.items()}
    )


handles_family("save savez savez_compressed", _saves)
