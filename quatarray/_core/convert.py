"""What other values mean beside a quaternion array: operands, and buffers of components."""

import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .._kernels.runtime.jit import Floats
from .._util.nesting import LISTS, NUMBERS, holds_only
from .algebra import ARRAY_TYPES, Records, Storage
from .callers import casts_counts
from .hints import Numbers
from .labels import check_unnamed, columns_of, in_order, labels_of, tables_in, take
from .records import holds_cast_numbers, warn_of_cast

if TYPE_CHECKING:
    from .base import HypercomplexArray

S = TypeVar("S", bound=Storage)
Scalar = TypeVar("Scalar", bound=np.generic)

# One of our arrays, or a plain array with one real or complex number for each element.
Operand: TypeAlias = "HypercomplexArray | Numbers"

_PLAIN = {float, int, bool, complex, np.float64, np.complex128}
_ROUNDING = 1e-12  # relative size up to which `narrow` counts parts as rounding errors


def _type_of_width(width: int) -> type["HypercomplexArray"]:
    return next(cls for cls in ARRAY_TYPES.values() if cls._width == width)


def is_quaternionic(value: object) -> bool:
    """Whether `value` is an array of the `quaternionic` package, which need not be installed."""
    return type(value).__module__.partition(".")[0] == "quaternionic"


def _view(x: NDArray[Scalar]) -> NDArray[Scalar]:
    """A view, read-only if elements repeat: `np.broadcast_arrays` makes even asking that warn."""
    view = x.view()
    axes = zip(x.shape, x.strides, strict=True)
    if 0 in x.strides and any(length > 1 and not step for length, step in axes):
        view.flags.writeable = False
    return view


def as_buffer(values: NDArray[np.generic]) -> Floats:
    """Real `values` as `Storage` wants them, copied only if they are not so already."""
    fits = values.dtype == np.float64 and values.flags.aligned and values.strides[-1] == 8
    return cast(Floats, _view(values)) if fits else values.astype(np.float64, order="C")


def _from_table(table: object) -> "HypercomplexArray | None":
    """The elements whose components a table's labels name."""
    for cls in ARRAY_TYPES.values():
        if (columns := columns_of(table, cls._algebra._fields)) is not None:
            return cls._wrap(as_buffer(reals(take(table, columns), "components")))
    return None


def _is_named(table: object) -> bool:
    return any(columns_of(table, cls._algebra._fields) for cls in ARRAY_TYPES.values())


def _check_labels(value: object) -> None:
    """Each table in it must name the components, or not speak against a reading by position."""
    for table in tables_in(value):
        if not _is_named(table):
            check_unnamed(table, _type_of_width(4)._algebra._fields)


def _from_structured(records: Records) -> "Operand | None":
    for dtype, cls in ARRAY_TYPES.items():
        if holds_cast_numbers(records, cls._algebra):
            if casts_counts():
                return records["w"]
            warn_of_cast(cls._algebra)
        if records.dtype == dtype and records.flags.aligned:
            return cls._from_records(_view(records))
    return _from_table(records)


def _from_sequence(values: Sequence[object]) -> Operand:
    items = [operand(item) for item in values]
    cls = common_type(*items)
    if cls is None:
        return np.array(items)
    parts = [promote(item, cls._width) for item in items]
    if len({part.shape for part in parts}) > 1:
        # Beside rows whose labels name the components, plain rows hold components too.
        rows = [item._parts if isinstance(item, Storage) else item for item in items]
        if len({row.shape for row in rows}) == 1 and any(map(_is_named, tables_in(values))):
            _check_labels(values)
            return cls._wrap(reals(rows, "components"))
        shapes = sorted({part.shape[:-1] for part in parts})
        raise ValueError(f"the items of a list must have one shape, got {shapes}")
    return cls._wrap(np.array(parts))


def operand(value: object) -> Operand:
    """`value` as one of our arrays if it holds quaternions or octonions, else as numbers."""
    if isinstance(value, Storage):
        return value  # type: ignore[return-value]  # a cast would add a call to every operation
    if type(value) is not np.ndarray and type(value) not in _PLAIN:
        if isinstance(value, LISTS):
            if len(labels_of(value)):
                if (named := _from_table(value)) is not None:
                    return named
            elif not holds_only(value, NUMBERS):
                return _from_sequence(value)
        elif type(value).__module__ == "numba.typed.typedlist":
            return operand(list(cast(Sequence[object], value)))
        elif isinstance(value, np.ndarray) and hasattr(value, "mask"):
            raise TypeError(
                "masked arrays are not supported, because the mask would be lost; "
                "fill the gaps first with `.filled(value)`"
            )
        elif is_quaternionic(value):
            return _type_of_width(4)._wrap(as_buffer(np.asarray(value)))
        elif hasattr(value, "__dask_graph__") and value.__dask_graph__() is not None:
            raise TypeError(
                "this function has no Dask path and will not load a whole Dask array unasked; "
                "call `.compute()` first, or apply it to each chunk with `qa.map_chunks`"
            )
        elif not isinstance(value, np.ndarray | np.generic) and (
            (named := _from_table(value)) is not None
        ):
            return named
    array = np.asarray(value)
    if array.dtype.kind in "biufc":
        return array
    if array.dtype.names and (converted := _from_structured(array)) is not None:
        return converted
    if array.dtype.type.__module__.partition(".")[0] == "quaternion":  # numpy-quaternion
        parts = array[..., None].view(np.float64)
        return _type_of_width(4)._wrap(as_buffer(parts))
    if array.dtype == object and array.size and isinstance(array.flat[0], Storage):
        return operand(array.tolist())  # such as NumPy's sum of nested lists along an axis
    if not isinstance(value, np.ndarray) and all(isinstance(x, numbers.Real) for x in array.flat):
        return array.astype(np.float64)  # huge integers and fractions
    kind = f"dtype {array.dtype}" if array.ndim else type(value).__name__
    raise TypeError(f"expected real, complex or quaternion values, got {kind}")


def declines_arrays(value: object) -> bool:
    """Whether `value` is no array, and leaves NumPy's ufuncs in order to do its own arithmetic."""
    return getattr(value, "__array_ufunc__", True) is None and not hasattr(value, "__array__")


def labelled_operand(value: object) -> Operand:
    """As `operand`, where a table must hold components. Labels that say otherwise are refused."""
    if not isinstance(value, Storage):
        _check_labels(value)
    return operand(value)


def reals(value: object, what: str) -> Floats:
    """`value` as a float64 array, where `what` names it in the error for anything but reals."""
    x = operand(value)
    if isinstance(x, Storage) or x.dtype.kind == "c":
        kind = x._algebra.__name__ if isinstance(x, Storage) else "complex"
        raise TypeError(f"{what} must be real, got {kind} values")
    return x.astype(np.float64, copy=False)


def vectors(value: object, what: str) -> Floats:
    """As `reals`, for 3-vectors. A table's labels decide which column is x, y and z."""
    x = reals(in_order(value, ("x", "y", "z")), what)
    if x.shape[-1:] != (3,):
        raise ValueError(f"{what} must have a last axis of length 3, got shape {x.shape}")
    return x


def is_real(x: Operand) -> bool:
    """Whether the operand's type is real."""
    return not isinstance(x, Storage) and x.dtype.kind != "c"


def common_type(*operands: object) -> type["HypercomplexArray"] | None:
    """The widest array class among the operands, or None if all are plain."""
    cls: type[HypercomplexArray] | None = None
    for x in operands:
        if isinstance(x, Storage) and (cls is None or x._width > cls._width):
            cls = x._algebra._array_type
    return cls


def widest_type(*operands: object) -> type["HypercomplexArray"]:
    """As `common_type`, but quaternions if all are plain."""
    return common_type(*operands) or _type_of_width(4)


def promote(x: Operand, width: int) -> Floats:
    """The components of `x` in an algebra of this width; its own buffer if it is of that width."""
    if isinstance(x, Storage):
        if x._width == width:
            return x._parts
        if x._width > width:
            raise TypeError(
                "expected quaternions, got octonions; `.astype(qa.quaternion)` converts "
                "those whose l, il, jl and kl parts vanish"
            )
        parts = np.zeros((*x._parts.shape[:-1], width))
        parts[..., : x._width] = x._parts
        return parts
    parts = np.zeros((*x.shape, width))
    parts[..., 0] = x.real
    if x.dtype.kind == "c":
        parts[..., 1] = x.imag
    return parts


def own_components(x: Operand) -> Floats:
    """The components that `x` has: one for a real, two for a complex number."""
    if isinstance(x, Storage):
        return x._parts
    values = np.require(x, complex if x.dtype.kind == "c" else float, "A")
    return _view(values)[..., None].view(float)


def components(value: object, width: int = 4) -> Floats:
    """The components of any operand. A plain array gives one number for each element."""
    return promote(operand(value), width)


def as_class(value: object, cls: type[S]) -> S:
    """Any operand as an array of this class, which shares its buffer if it is of that width."""
    return cls._wrap(promote(operand(value), cls._width))


def narrow(x: Storage, width: int, target: str) -> Floats:
    """The first `width` components of `x`, provided that the rest is zero or rounding.

    Rounding is judged against the largest finite component in the whole array.
    """
    kept = x._parts[..., :width]
    dropped = np.abs(x._parts[..., width:])
    scale = np.abs(kept).max(where=np.isfinite(kept), initial=0.0)
    if not np.all(dropped <= _ROUNDING * scale):
        raise TypeError(
            f"casting {x._algebra.__name__}s to {target} would drop parts as large as "
            f"{dropped.max():.3g}; choose the parts you want from `.real` or `.components`"
        )
    return kept


def from_buffer(value: object, cls: type[Storage]) -> Floats:
    """The components that a constructor means: a plain array holds them on its last axis."""
    x = labelled_operand(value)
    if isinstance(x, Storage):
        return promote(x, cls._width)
    name = cls._algebra.__name__
    width = cls._width
    if x.dtype.kind == "c":
        raise TypeError(f"{name} components must be real; for complex values use `qa.from_complex`")
    if x.shape == (0,):
        return np.empty((0, width))
    if x.shape[-1:] != (width,):
        if width in x.shape:
            advice = f"move the components there with `np.moveaxis(x, {x.shape.index(width)}, -1)`"
        else:
            advice = "for real values use `qa.from_components`, for 3-vectors `qa.from_vector`"
        raise ValueError(
            f"{name} components need a last axis of length {width}, got shape {x.shape}; {advice}"
        )
    return as_buffer(x)
