"""Arrays in compiled code: making them, their attributes, indexing and iteration."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, ir, ir_utils
from numba.core.errors import TypingError
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    lower_builtin,
    overload,
    overload_attribute,
    overload_method,
    type_callable,
)

from .._core import creation
from .._core.quaternion import QuaternionArray
from . import numba_type
from .formulas import named
from .models import (
    NUMBERS,
    SCALAR,
    ArrayType,
    Builder,
    Context,
    IteratorType,
    ScalarType,
    Signature,
    Type,
    Value,
    pack,
    parts_at,
    unpack,
    unwrap,
    wrap,
)
from .scalars import PART_INDICES

Function = Callable[..., Any]


@overload(numba_type, prefer_literal=True)
def _numba_type(ndim):
    if not isinstance(ndim, types.IntegerLiteral):
        return None
    kind = numba_type(ndim.literal_value)
    return named("numba_type", lambda ndim: kind)


# Making arrays. numba wants the same parameters, annotations included, in an overload and in the
# function that it returns, so the overloads have none.


@overload(QuaternionArray)
def _from_buffer(components):
    is_array = isinstance(components, types.Array) and components.ndim > 1
    if not (is_array and components.dtype == types.float64):
        raise TypingError(
            "in compiled code QuaternionArray() takes a float64 array of shape (n, ..., 4), "
            f"got {components}; for a scalar use `qa.quaternion`"
        )

    def make(components):
        if components.shape[-1] != 4:
            raise ValueError("quaternion components need a last axis of length 4")
        return wrap(components if components.strides[-1] == 8 else components.copy())

    return make


def _maker(ours: Function, like: Function, plain: Function) -> None:
    @overload(ours)
    def from_shape(shape):
        if isinstance(shape, types.Integer):
            return named(ours.__name__, lambda shape: wrap(plain((shape, 4))))
        if isinstance(shape, types.BaseTuple) and len(shape):
            return named(ours.__name__, lambda shape: wrap(plain((*shape, 4))))
        return None

    alike = named(like.__name__, lambda a: ours(a.shape))
    # numba's own overload, for the generic target, takes any operand for a scalar. It would come
    # first if numba had been used before ours is registered, but a specific target precedes it.
    overload(like, target="cpu")(lambda a: alike if isinstance(a, ArrayType) else None)


_maker(creation.empty, np.empty_like, np.empty)
_maker(creation.zeros, np.zeros_like, np.zeros)
overload_method(ArrayType, "copy")(lambda a: named("copy", lambda a: wrap(unwrap(a).copy())))

# Attributes


def _attribute(name: str, getter: Function, inline: str = "never") -> None:
    overload_attribute(ArrayType, name, inline=inline)(lambda a: named(name, getter))


def _part(index: int) -> Function:
    return lambda a: unwrap(a)[..., index]


def _share_memory(
    result: str, args: Sequence[ir.Var], aliases: dict[str, set[str]], of_arguments: set[str]
) -> None:
    """Note that a call's result is another name for the memory of its first argument."""
    source = args[0].name
    if source in of_arguments:
        of_arguments.add(result)
    else:
        aliases.setdefault(source, set()).add(result)
        aliases.setdefault(result, set()).add(source)


# With `parallel=True` numba drops writes to an array that is not read again, unless it knows of
# another name for that memory. So views are inlined, down to calls that it is told about. If
# numba ever drops that hook, this line raises before any user's code can be compiled wrongly.
for _call in (("unwrap", unwrap.__module__), ("QuaternionArray", "quatarray")):
    ir_utils.alias_func_extensions[_call] = _share_memory
for _name, _index in PART_INDICES.items():
    _attribute(_name, _part(_index), "always")
for _name in ("vector", "imag"):
    _attribute(_name, lambda a: unwrap(a)[..., 1:], "always")
_attribute("components", lambda a: unwrap(a), "always")
_attribute("shape", lambda a: unwrap(a).shape[:-1])
_attribute("ndim", lambda a: unwrap(a).ndim - 1)
_attribute("size", lambda a: unwrap(a).size // 4)
overload(len)(
    lambda a: named("len", lambda a: len(unwrap(a))) if isinstance(a, ArrayType) else None
)

# Indexing is lowered in the caller, where its `boundscheck` option holds.


def _is_element(array: ArrayType, key: Type) -> bool:
    """Whether `key` picks one element and not a view. Any other key is refused."""
    keys = list(key) if isinstance(key, types.BaseTuple) else [key]
    basic = all(isinstance(x, types.Integer | types.SliceType) for x in keys)
    if not basic or len(keys) > array.ndim:
        raise TypingError(
            f"in compiled code {array} takes up to {array.ndim} integers or slices as its index; "
            f"{key} is not supported"
        )
    return bool(sum(isinstance(x, types.Integer) for x in keys) == array.ndim)


def _address(context: Context, builder: Builder, kinds: Any, args: Any) -> Value:
    array, key = kinds[:2]
    keys = [(args[1], kinds[1])]
    if isinstance(key, types.BaseTuple):
        keys = list(zip(cgutils.unpack_tuple(builder, args[1], len(key)), key, strict=True))
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in keys]
    first = cgutils.get_item_pointer(
        context,
        builder,
        array.held,
        context.make_array(array.held)(context, builder, unpack(builder, args[0])),
        [*indices, context.get_constant(types.intp, 0)],
        wraparound=any(kind.signed for _, kind in keys),
        boundscheck=context.enable_boundscheck,
    )
    return parts_at(context, builder, first)


@type_callable(operator.getitem)
def _type_getitem(context: Context) -> Function:
    def typer(array: Type, key: Type) -> Type:
        if not isinstance(array, ArrayType):
            return None
        if _is_element(array, key):
            return SCALAR
        view = context.resolve_function_type(operator.getitem, (array.held, key), {})
        return ArrayType(view.return_type)

    return typer


@lower_builtin(operator.getitem, ArrayType, types.Any)
def _getitem(context: Context, builder: Builder, signature: Signature, args: Any) -> Value:
    result, (array, key) = signature.return_type, signature.args
    if result == SCALAR:
        return builder.load(_address(context, builder, signature.args, args))
    view = context.get_function(operator.getitem, result.held(array.held, key))
    return pack(context, builder, result, view(builder, (unpack(builder, args[0]), args[1])))


def _sets_element(array: ArrayType, key: Type, value: Type) -> bool:
    if not array.held.mutable:
        raise TypingError(f"cannot write to a {array}")
    element = _is_element(array, key)
    if isinstance(value, (ScalarType, *NUMBERS)) or (isinstance(value, ArrayType) and not element):
        return element
    raise TypingError(
        f"assigning {value} to {'one element' if element else 'elements'} of {array} is not "
        "supported in compiled code; give a quaternion or a number, or write to `.components`"
    )


@type_callable(operator.setitem)
def _type_setitem(context: Context) -> Function:
    def typer(array: Type, key: Type, value: Type) -> Type:
        ours = isinstance(array, ArrayType)
        return types.none if ours and _sets_element(array, key, value) else None

    return typer


@lower_builtin(operator.setitem, ArrayType, types.Any, types.Any)
def _setitem(context: Context, builder: Builder, signature: Signature, args: Any) -> Value:
    value = context.cast(builder, args[2], signature.args[2], SCALAR)
    builder.store(value, _address(context, builder, signature.args, args))
    return context.get_dummy_value()


@overload(operator.setitem)
def _set_view(array, key, value):
    if not isinstance(array, ArrayType) or _sets_element(array, key, value):
        return None

    def assign(array, key, value):
        unwrap(array)[key] = np.asarray(unwrap(value))

    return assign


# Iteration


@lower_builtin("getiter", ArrayType)
def _getiter(context: Context, builder: Builder, signature: Signature, args: Any) -> Value:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.index = cgutils.alloca_once_value(builder, context.get_constant(types.intp, 0))
    iterator.array = args[0]
    context.nrt.incref(builder, signature.args[0], args[0])
    return iterator._getvalue()


@lower_builtin("iternext", IteratorType)
@iternext_impl(RefType.NEW)
def _iternext(
    context: Context, builder: Builder, signature: Signature, args: Any, result: Any
) -> None:
    (kind,) = signature.args
    iterator = context.make_helper(builder, kind, args[0])
    held = context.make_array(kind.array.held)(context, builder, unpack(builder, iterator.array))
    index = builder.load(iterator.index)
    valid = builder.icmp_signed("<", index, builder.extract_value(held.shape, 0))
    result.set_valid(valid)
    with builder.if_then(valid):
        step = kind.yield_type(kind.array, types.intp)
        result.yield_(_getitem(context, builder, step, (iterator.array, index)))
        builder.store(cgutils.increment_index(builder, index), iterator.index)
