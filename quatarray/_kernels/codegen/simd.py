"""Explicit vectors and raw pointers for numba.

LLVM's auto-vectorizer does poorly on butterflies and transposes, so kernels spell their vectors
out. These are target-independent LLVM vectors, which every back end splits to fit its registers.
Offsets count float64 values, and nothing is bounds-checked.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Annotations for values that exist only in compiled code.
Pointer: TypeAlias = Any
Vector: TypeAlias = Any
R = TypeVar("R", bound=NamedTuple)

LINE = 8  # floats in a cache line

_DOUBLE, _I32 = ir.DoubleType(), ir.IntType(32)
FUSE = ("contract",)  # allows fused multiply-adds, and nothing else


class VectorType(types.Type):
    """The numba type of `width` float64 values in registers."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"quatarray.vector{width}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(_DOUBLE, vector.width))


def _build_shuffle(builder: Any, a: Any, b: Any, indices: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_I32, len(indices)), list(indices))
    return builder.shuffle_vector(a, b, mask)


def _build_splat(builder: Any, value: Any, width: int) -> Any:
    """Emit a vector of copies of `value`."""
    empty = ir.Constant(ir.VectorType(_DOUBLE, 1), ir.Undefined)
    single = builder.insert_element(empty, value, _I32(0))
    return _build_shuffle(builder, single, single, [0] * width)


def _build_address(builder: Any, pointer: Any, offset: Any, width: int) -> Any:
    """Emit the address of the vector at ``pointer + offset``."""
    vector = ir.VectorType(_DOUBLE, width)
    return builder.bitcast(builder.gep(pointer, [offset]), vector.as_pointer())


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    """Define `vector op vector` and `vector op float`."""

    @type_callable(function)
    def infer(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, VectorType) and b in (a, types.float64) else None

    @lower_builtin(function, VectorType, VectorType)
    @lower_builtin(function, VectorType, types.float64)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = args
        if signature.args[1] == types.float64:
            b = _build_splat(builder, b, signature.return_type.width)
        return getattr(builder, instruction)(a, b, flags=FUSE)


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


@intrinsic
def pointer_to(typer: Any, array: Any) -> Any:
    """The address of an array's first element."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), build


@intrinsic
def advance(typer: Any, pointer: Any, offset: Any) -> Any:
    """`pointer + offset`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [args[1]])

    return pointer(pointer, types.intp), build


def _pointer_maker(dtype: types.Type) -> Callable[[int], Pointer]:
    @intrinsic
    def at(typer: Any, address: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

        return types.CPointer(dtype)(types.int64), build

    return at  # type: ignore[no-any-return]


floats_at, integers_at = _pointer_maker(types.float64), _pointer_maker(types.int64)


def reader(record: type[R]) -> Callable[[Pointer], R]:
    """Make the function that reads a named tuple of integers from memory."""
    kind = types.NamedUniTuple(types.int64, len(record._fields), record)

    @intrinsic
    def read(typer: Any, pointer: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            fields = [builder.load(builder.gep(args[0], [_I32(n)])) for n in range(len(kind))]
            return context.make_tuple(builder, kind, fields)

        return kind(pointer), build

    return read  # type: ignore[no-any-return]


def _loader(width: int) -> Any:
    @intrinsic
    def load(typer: Any, pointer: Any, offset: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_build_address(builder, args[0], args[1], width), align=8)

        return VectorType(width)(pointer, types.intp), build

    return load


load4, load8 = _loader(4), _loader(8)


@intrinsic
def zeros4(typer: Any) -> Any:
    """Four zeros."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(ir.VectorType(_DOUBLE, 4), [0.0] * 4)

    return VectorType(4)(), build


@intrinsic
def total(typer: Any, vector: Any) -> Any:
    """The sum of a vector's values."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], vector.width // 2
        while half:
            low, high = (
                _build_shuffle(builder, value, value, range(i, i + half)) for i in (0, half)
            )
            value, half = builder.fadd(low, high), half // 2
        return builder.extract_element(value, _I32(0))

    return types.float64(vector), build


@intrinsic
def store(typer: Any, pointer: Any, offset: Any, vector: Any) -> Any:
    """Write a vector at `pointer + offset`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _build_address(builder, args[0], args[1], vector.width), align=8)

    return types.void(pointer, types.intp, vector), build


@intrinsic
def fence(typer: Any) -> Any:
    """Order earlier stores before whatever follows."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.fence("seq_cst")

    return types.void(), build


def shuffler(*indices: int) -> Any:
    """Make `f(a, b)`, which picks `indices` from the values of `a` followed by those of `b`."""

    @intrinsic
    def shuffle(typer: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _build_shuffle(builder, args[0], args[1], indices)

        return VectorType(len(indices))(a, a), build

    return shuffle
