"""From numba's compiled code into a generator, and back."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.extending import intrinsic

from .llvm import builder, emitting
from .pointers import Array, Pointer
from .values import Value, constant

Result = Value | Sequence[Value] | None


def _argument(context: BaseContext, kind: types.Type, raw: ir.Value) -> object:
    """One of numba's values in the vector language."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder(), raw)
        shape = tuple(map(Value, cgutils.unpack_tuple(builder(), array.shape)))
        strides = tuple(map(Value, cgutils.unpack_tuple(builder(), array.strides)))
        return Array(Pointer(array.data), shape, strides)
    if isinstance(kind, types.BaseTuple):
        parts = zip(kind, cgutils.unpack_tuple(builder(), raw), strict=True)
        return tuple(_argument(context, *part) for part in parts)
    return Pointer(raw) if isinstance(kind, types.CPointer) else Value(raw)


def generated(
    generator: Callable[..., Result], returns: types.Type = types.int64
) -> Callable[..., Any]:
    """Make `generator` a function that numba's code can call, and that is inlined there.

    Numbers reach it as `Value`s, arrays as `Array`s, and tuples as tuples. `returns` is the numba
    type of its result, and a generator that returns nothing gives 0.
    """

    def lower(
        context: BaseContext, target: ir.IRBuilder, signature: Any, arguments: list[ir.Value]
    ) -> ir.Value:
        with emitting(target):
            # numba packs all the arguments into one tuple.
            parts = zip(signature.args[0], cgutils.unpack_tuple(target, arguments[0]), strict=True)
            result = generator(*[_argument(context, *part) for part in parts])
        if isinstance(result, Sequence):
            return context.make_tuple(target, returns, [x.raw for x in result])
        return constant(0 if result is None else result).raw

    def infer(_: object, *arguments: types.Type) -> tuple[object, object]:
        packed = types.StarArgTuple.from_types([types.unliteral(x) for x in arguments])
        return returns(packed), lower

    infer.__name__ = generator.__name__
    infer.__doc__ = generator.__doc__
    function: Callable[..., Any] = intrinsic(infer)
    return function
