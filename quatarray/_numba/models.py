"""Our numba types, their layout in compiled code, and their way in and out of it.

A scalar is four floats by value. An array is numba's own array of its components.
"""

import functools
from typing import Any, TypeAlias

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import (
    NativeValue,
    box,
    intrinsic,
    lower_cast,
    models,
    register_model,
    unbox,
)

from .._core.algebra import Storage
from .._core.quaternion import QuaternionArray, quaternion

# numba ships no annotations for these.
Type: TypeAlias = Any
Context: TypeAlias = Any
Builder: TypeAlias = Any
Value: TypeAlias = Any
Signature: TypeAlias = Any

PARTS = types.UniTuple(types.float64, 4)
REALS = types.Float, types.Integer, types.Boolean
NUMBERS = (*REALS, types.Complex)
NO_OCTONIONS = "octonions are not supported in compiled code; pass their `.components`"


class ScalarType(types.Type):
    """One quaternion."""

    held = PARTS

    def __init__(self) -> None:
        super().__init__("quaternion")

    def unify(self, context: Context, other: Type) -> Type:
        """A variable that starts as a number may go on as a quaternion."""
        return self if isinstance(other, NUMBERS) else None

    def __getitem__(self, key: object) -> Type:
        """numba would read ``kind[:]`` as an array of records, which no argument of ours is."""
        raise TypeError("the type of an array of quaternions is `qa.numba_type(ndim)`")


class ArrayType(types.IterableType):
    """A `QuaternionArray` with at least one axis, whose components have the type `held`."""

    def __init__(self, held: Type) -> None:
        self.held = held
        self.ndim = held.ndim - 1
        access = "" if held.mutable else "readonly "
        # The name tells these types apart, and is hashed at each call of a compiled function.
        super().__init__(f"{access}QuaternionArray({self.ndim}d, {held.layout})")

    @property
    def iterator_type(self) -> Type:
        """The type of ``iter(array)``."""
        return IteratorType(self)

    def unify(self, context: Context, other: Type) -> Type:
        """One variable may hold arrays that differ in layout or in being writable."""
        held = isinstance(other, ArrayType) and context.unify_pairs(self.held, other.held)
        return ArrayType(held) if held else None

    def can_convert_to(self, context: Context, other: Type) -> Any:
        """As its components can: a contiguous array fits a signature for any layout."""
        return context.can_convert(self.held, other.held) if isinstance(other, ArrayType) else None


class IteratorType(types.SimpleIteratorType):
    """An iterator over the first axis."""

    def __init__(self, array: ArrayType) -> None:
        self.array = array
        row = array.held.copy(ndim=array.ndim)
        super().__init__(f"iter({array})", ArrayType(row) if array.ndim > 1 else SCALAR)


SCALAR = ScalarType()


@register_model(ScalarType)
@register_model(ArrayType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Type) -> None:
        super().__init__(manager, kind, [("held", kind.held)])


@register_model(IteratorType)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: Type) -> None:
        members = [("index", types.EphemeralPointer(types.intp)), ("array", kind.array)]
        super().__init__(manager, kind, members)


@functools.cache
def array_type(ndim: int, layout: str, readonly: bool) -> ArrayType:
    """Cached, as each call of a compiled function asks for it, and making a type takes 10 µs."""
    return ArrayType(types.Array(types.float64, ndim + 1, layout, readonly=readonly))


def type_of(value: Storage, context: Any) -> Type:
    """numba turns a ValueError here into a typing error, unless it may use object mode."""
    if not isinstance(value, QuaternionArray):
        raise ValueError(NO_OCTONIONS)
    parts = value._parts
    if parts.ndim == 1:
        return SCALAR
    flags = parts.flags
    readonly = not flags.writeable or context.purpose.name == "constant"
    return array_type(parts.ndim - 1, "C" if flags.c_contiguous else "A", readonly)


def pack(context: Context, builder: Builder, kind: Type, held: Value) -> Value:
    """The scalar or array around `held`. No reference count changes."""
    struct = cgutils.create_struct_proxy(kind)(context, builder)
    struct.held = held
    return struct._getvalue()


def unpack(builder: Builder, value: Value) -> Value:
    """What a scalar or array holds. No reference count changes."""
    return builder.extract_value(value, 0)


def parts_at(context: Context, builder: Builder, first: Value) -> Value:
    """A pointer to a float as a pointer to a scalar: components are always adjacent."""
    return builder.bitcast(first, context.get_value_type(SCALAR).as_pointer())


@intrinsic
def wrap(context: Context, held: Type) -> Any:
    """The scalar of four floats, or the array of components whose last axis is 4 adjacent ones."""
    kind = ArrayType(held) if isinstance(held, types.Array) else SCALAR

    def emit(context: Context, builder: Builder, signature: Signature, args: Any) -> Value:
        context.nrt.incref(builder, kind.held, args[0])
        return pack(context, builder, kind, args[0])

    return kind(kind.held), emit


@intrinsic
def unwrap(context: Context, value: Type) -> Any:
    """The components of an array, or the four floats of a scalar or number."""
    kind = value if isinstance(value, ArrayType) else SCALAR

    def emit(context: Context, builder: Builder, signature: Signature, args: Any) -> Value:
        held = unpack(builder, context.cast(builder, args[0], value, kind))
        context.nrt.incref(builder, kind.held, held)
        return held

    return kind.held(value), emit


def _from_number(context: Context, builder: Builder, old: Type, new: Type, value: Value) -> Value:
    parts = [context.get_constant(types.float64, 0.0)] * 4
    if isinstance(old, types.Complex):
        z = context.cast(builder, value, old, types.complex128)
        parts[:2] = cgutils.unpack_tuple(builder, z, 2)
    else:
        parts[0] = context.cast(builder, value, old, types.float64)
    return pack(context, builder, SCALAR, context.make_tuple(builder, PARTS, parts))


for _number in NUMBERS:
    lower_cast(_number, ScalarType)(_from_number)


@lower_cast(ArrayType, ArrayType)
def _from_array(context: Context, builder: Builder, old: Type, new: Type, value: Value) -> Value:
    held = context.cast(builder, unpack(builder, value), old.held, new.held)
    return pack(context, builder, new, held)


@lower_constant(ScalarType)
@lower_constant(ArrayType)
def _constant(context: Context, builder: Builder, kind: Type, value: Any) -> Value:
    # A reduction in `prange` starts from the number 0 or 1.
    held = tuple(quaternion(value).components) if kind == SCALAR else value._parts
    return pack(context, builder, kind, context.get_constant_generic(builder, kind.held, held))


def _unbox_components(held: Type, value: Value, c: Any) -> Any:
    parts = c.pyapi.object_getattr_string(value, "_parts")
    native = c.unbox(held, parts)
    c.pyapi.decref(parts)
    return native


@unbox(ArrayType)
def _unbox_array(kind: Type, value: Value, c: Any) -> Any:
    native = _unbox_components(kind.held, value, c)
    return NativeValue(pack(c.context, c.builder, kind, native.value), native.is_error)


@unbox(ScalarType)
def _unbox_scalar(kind: Type, value: Value, c: Any) -> Any:
    row = types.Array(types.float64, 1, "C", readonly=True)
    native = _unbox_components(row, value, c)
    result = cgutils.alloca_once(c.builder, c.context.get_value_type(kind), zfill=True)
    with c.builder.if_then(c.builder.not_(native.is_error)):
        first = c.context.make_array(row)(c.context, c.builder, native.value).data
        c.builder.store(c.builder.load(parts_at(c.context, c.builder, first)), result)
        c.context.nrt.decref(c.builder, row, native.value)
    return NativeValue(c.builder.load(result), native.is_error)


def _from_held(held: Any) -> QuaternionArray:
    return quaternion(*held) if isinstance(held, tuple) else QuaternionArray._wrap(held)


@box(ScalarType)
@box(ArrayType)
def _box(kind: Type, value: Value, c: Any) -> Value:
    result = cgutils.alloca_once_value(c.builder, c.pyapi.get_null_object())
    held = c.box(kind.held, unpack(c.builder, value))
    with c.builder.if_then(cgutils.is_not_null(c.builder, held)):
        make = c.pyapi.unserialize(c.pyapi.serialize_object(_from_held))
        with c.builder.if_then(cgutils.is_not_null(c.builder, make)):
            c.builder.store(c.pyapi.call_function_objargs(make, [held]), result)
            c.pyapi.decref(make)
        c.pyapi.decref(held)
    return c.builder.load(result)
