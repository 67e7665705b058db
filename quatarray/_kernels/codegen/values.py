"""Vector code that is written by running Python, so that one generator serves every processor.

A `generated` function runs once, while numba compiles its caller. Its arguments are `Value`s, and
arithmetic on them emits instructions. Python's own ``for`` and ``if`` therefore unroll and
specialise, and `loop` and `when` are the control flow that remains in the machine code.
Offsets count elements, and nothing is bounds-checked.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .simd import FUSE

_DOUBLE, _I32, _I64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)

Number: TypeAlias = "Value | float"


class Value:
    """An integer, truth value, float, vector or pointer in the code that is being emitted."""

    def __init__(self, builder: ir.IRBuilder, raw: ir.Value) -> None:
        self.builder, self.raw = builder, raw

    def _new(self, raw: ir.Value) -> "Value":
        return Value(self.builder, raw)

    @property
    def lanes(self) -> int:
        """The length of a vector, and 0 for anything else."""
        return int(self.raw.type.count) if isinstance(self.raw.type, ir.VectorType) else 0

    @property
    def _is_float(self) -> bool:
        return bool((self.raw.type.element if self.lanes else self.raw.type) == _DOUBLE)

    def like(self, other: Number) -> "Value":
        """`other` in this value's type. Beside a pointer it is an offset."""
        if isinstance(other, Value):
            return other.splat(self.lanes) if self.lanes and not other.lanes else other
        kind = _I64 if isinstance(self.raw.type, ir.PointerType) else self.raw.type
        return self._new(ir.Constant(kind, [other] * self.lanes if self.lanes else other))

    def zeros(self, lanes: int) -> "Value":
        """A vector of zeros."""
        return self._new(ir.Constant(ir.VectorType(_DOUBLE, lanes), [0.0] * lanes))

    def splat(self, lanes: int) -> "Value":
        """A vector of copies of this scalar."""
        single = gather([self])
        return shuffle(single, single, [0] * lanes)

    def _binary(self, name: str, other: Number) -> "Value":
        operands = self.raw, self.like(other).raw
        if self._is_float:
            return self._new(getattr(self.builder, "f" + name)(*operands, flags=FUSE))
        return self._new(getattr(self.builder, name)(*operands))

    def __add__(self, other: Number) -> "Value":
        if isinstance(self.raw.type, ir.PointerType):
            return self._new(self.builder.gep(self.raw, [self.like(other).raw]))
        return self._binary("add", other)

    def __sub__(self, other: Number) -> "Value":
        return self._binary("sub", other)

    def __mul__(self, other: Number) -> "Value":
        return self._binary("mul", other)

    def __floordiv__(self, other: Number) -> "Value":
        return self._binary("udiv", other)

    def __and__(self, other: Number) -> "Value":
        return self._binary("and_", other)

    def __or__(self, other: Number) -> "Value":
        return self._binary("or_", other)

    def __xor__(self, other: Number) -> "Value":
        return self._binary("xor", other)

    def __lshift__(self, other: Number) -> "Value":
        return self._binary("shl", other)

    def __rshift__(self, other: Number) -> "Value":
        return self._binary("lshr", other)

    def __truediv__(self, other: Number) -> "Value":
        return self._binary("div", other)

    def __rsub__(self, other: float) -> "Value":
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> "Value":
        return self.like(other) / self

    __radd__, __rmul__ = __add__, __mul__

    def rounded_product(self, other: "Value") -> "Value":
        """``self * other``, never fused with a sum, so that a b - b a is exactly zero."""
        return self._new(self.builder.fmul(self.raw, self.like(other).raw))

    def _math(self, name: str, *others: Number) -> "Value":
        arguments = [self.raw, *(self.like(x).raw for x in others)]
        kind = ir.FunctionType(self.raw.type, [x.type for x in arguments])
        name = f"llvm.{name}.{f'v{self.lanes}' if self.lanes else ''}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self._new(self.builder.call(function, arguments))

    def __abs__(self) -> "Value":
        return self._math("fabs")

    def sqrt(self) -> "Value":
        """The square root."""
        return self._math("sqrt")

    def copysign(self, sign: Number) -> "Value":
        """This size with the sign of `sign`."""
        return self._math("copysign", sign)

    def _as(self, element: ir.Type) -> "Value":
        kind = ir.VectorType(element, self.lanes) if self.lanes else element
        return self._new(self.builder.bitcast(self.raw, kind))

    def bits(self) -> "Value":
        """The integers with the bits of these floats."""
        return self._as(_I64)

    def from_bits(self) -> "Value":
        """The inverse of `bits`."""
        return self._as(_DOUBLE)

    def __invert__(self) -> "Value":
        return self._new(self.builder.not_(self.raw))

    def __neg__(self) -> "Value":
        return self._new(self.builder.fneg(self.raw))

    def _compare(self, symbol: str, other: Number) -> "Value":
        compare = self.builder.fcmp_unordered if self._is_float else self.builder.icmp_signed
        return self._new(compare(symbol, self.raw, self.like(other).raw))

    def __lt__(self, other: Number) -> "Value":
        return self._compare("<", other)

    def __le__(self, other: Number) -> "Value":
        return self._compare("<=", other)

    # Of floats, all four hold if either side is NaN. So `~(x <= y)` is Python's ``x > y``.
    def __gt__(self, other: Number) -> "Value":
        return self._compare(">", other)

    def __ge__(self, other: Number) -> "Value":
        return self._compare(">=", other)

    def __bool__(self) -> bool:
        raise TypeError("this value is not known until the code runs; use `when` or `choose`")

    def equals(self, other: Number) -> "Value":
        """``self == other``."""
        return self._compare("==", other)

    def nonzero(self) -> "Value":
        """``self != 0``, which is true of NaN."""
        return self._compare("!=", 0)

    def choose(self, if_true: "Value", if_false: Number) -> "Value":
        """``if_true if self else if_false``, lane by lane if this is a vector."""
        return self._new(self.builder.select(self.raw, if_true.raw, if_true.like(if_false).raw))

    def at_most(self, limit: Number) -> "Value":
        """``min(self, limit)``."""
        return (self < limit).choose(self, limit)

    def at_least(self, limit: Number) -> "Value":
        """``max(self, limit)``."""
        return (self > limit).choose(self, limit)

    def reciprocal(self) -> "Value":
        """``1 / self``, a float, for an integer."""
        return self._new(self.builder.fdiv(_DOUBLE(1.0), self.builder.sitofp(self.raw, _DOUBLE)))

    def lane(self, index: int) -> "Value":
        """One value of a vector."""
        return self._new(self.builder.extract_element(self.raw, _I32(index)))

    def fold(self, combine: Callable[["Value", "Value"], "Value"]) -> "Value":
        """All the lanes, combined in pairs."""
        value = self
        while (half := value.lanes // 2) > 0:
            value = combine(*(shuffle(value, value, range(i, i + half)) for i in (0, half)))
        return value.lane(0)

    def first_lanes(self, lanes: int) -> "Value":
        """The mask that is true in as many of `lanes` lanes as this integer says."""
        return self._new(ir.Constant(ir.VectorType(_I64, lanes), list(range(lanes)))) < self

    # Addresses

    def address(self) -> "Value":
        """This pointer as an integer."""
        return self._new(self.builder.ptrtoint(self.raw, _I64))

    def as_floats(self) -> "Value":
        """The pointer to floats at this address."""
        return self._new(self.builder.inttoptr(self.raw, _DOUBLE.as_pointer()))

    def as_integers(self) -> "Value":
        """The pointer to 64-bit integers at this address."""
        return self._new(self.builder.inttoptr(self.raw, _I64.as_pointer()))

    def call(self, *arguments: "Value") -> None:
        """Call the C function at this address, and ignore its result."""
        kind = ir.FunctionType(ir.VoidType(), [x.raw.type for x in arguments])
        self.builder.call(
            self.builder.inttoptr(self.raw, kind.as_pointer()), [x.raw for x in arguments]
        )

    def prefetch(self) -> None:
        """Ask for the line at this address, which need not be valid, in the second-level cache."""
        address = self.builder.inttoptr(self.raw, cgutils.voidptr_t)
        call_intrinsic(self.builder, "llvm.prefetch.p0", address, _I32(0), _I32(2), _I32(1))

    def __getitem__(self, offset: Number) -> "Value":
        return self._new(self.builder.load((self + offset).raw))

    def __setitem__(self, offset: Number, value: "Value") -> None:
        self.builder.store(value.raw, (self + offset).raw)

    def _vector_at(self, offset: Number, lanes: int) -> ir.Value:
        return self.builder.bitcast((self + offset).raw, ir.VectorType(_DOUBLE, lanes).as_pointer())

    def load(self, offset: Number, lanes: int) -> "Value":
        """The vector at ``self + offset``."""
        return self._new(self.builder.load(self._vector_at(offset, lanes), align=8))

    def load_some(self, offset: Number, mask: "Value") -> "Value":
        """The lanes that `mask` picks, and zeros. Nothing else is read."""
        zeros, lanes = self.zeros(mask.lanes).raw, mask.lanes
        arguments = [self._vector_at(offset, lanes), _I32(8), mask.raw, zeros]
        kind = ir.FunctionType(zeros.type, [x.type for x in arguments])
        name = f"llvm.masked.load.v{lanes}f64.p0"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self._new(self.builder.call(function, arguments))

    def store(self, offset: Number, vector: "Value", mask: "Value | None" = None) -> None:
        """Write a vector, or those of its lanes that `mask` picks."""
        address = self._vector_at(offset, vector.lanes)
        if mask is None:
            self.builder.store(vector.raw, address, align=8)
        else:
            name = f"llvm.masked.store.v{vector.lanes}f64.p0"
            call_intrinsic(self.builder, name, vector.raw, address, _I32(8), mask.raw)

    def stream(self, offset: Number, vector: "Value") -> None:
        """Write a vector past the cache. It must be aligned, and a fence must follow."""
        address = self._vector_at(offset, vector.lanes)
        instruction = self.builder.store(vector.raw, address, align=8 * vector.lanes)
        instruction.set_metadata("nontemporal", self.builder.module.add_metadata([_I32(1)]))


# A field of a record that Python fills with integers, and that generators see as values.
N = TypeVar("N", int, Value)


def call_intrinsic(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> None:
    """Emit a call of one of LLVM's own functions that has no result."""
    kind = ir.FunctionType(ir.VoidType(), [x.type for x in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def shuffle(a: Value, b: Value, indices: Iterable[int]) -> Value:
    """The vector that picks `indices` from the lanes of `a` followed by those of `b`."""
    picks = list(indices)
    mask = ir.Constant(ir.VectorType(_I32, len(picks)), picks)
    return Value(a.builder, a.builder.shuffle_vector(a.raw, b.raw, mask))


def gather(scalars: Sequence[Value]) -> Value:
    """The vector of these values."""
    builder = scalars[0].builder
    vector = ir.Constant(ir.VectorType(scalars[0].raw.type, len(scalars)), ir.Undefined)
    for index, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar.raw, _I32(index))
    return Value(builder, vector)


class Variable:
    """A `value` that may change inside `loop` and `when`. LLVM keeps it in a register."""

    def __init__(self, value: Value) -> None:
        self._slot = Value(value.builder, cgutils.alloca_once(value.builder, value.raw.type))
        self.value = value

    @property
    def value(self) -> Value:
        """What it holds now."""
        return Value(self._slot.builder, self._slot.builder.load(self._slot.raw))

    @value.setter
    def value(self, value: Value) -> None:
        self._slot.builder.store(value.raw, self._slot.raw)


@contextlib.contextmanager
def advancing(index: Variable, stop: Value, step: Number = 1) -> Iterator[Value]:
    """Repeat the block while `index` is below `stop`. It keeps its last value afterwards."""
    builder = stop.builder
    test, body, end = (builder.append_basic_block(name) for name in ("test", "body", "end"))
    builder.branch(test)
    builder.position_at_end(test)
    current = index.value
    builder.cbranch((current < stop).raw, body, end)
    builder.position_at_end(body)
    yield current
    index.value = current + step
    # Generators unroll what they want unrolled, and LLVM's own attempts only cost compile time.
    builder.branch(test).set_metadata("llvm.loop", _plain_loop(builder.module))
    builder.position_at_end(end)


@contextlib.contextmanager
def repeating(condition: Callable[[], Value]) -> Iterator[None]:
    """Repeat the block while `condition` holds."""
    first = condition()
    builder = first.builder
    body, end = builder.append_basic_block("body"), builder.append_basic_block("end")
    builder.cbranch(first.raw, body, end)
    builder.position_at_end(body)
    yield
    builder.cbranch(condition().raw, body, end)
    builder.position_at_end(end)


def _plain_loop(module: ir.Module) -> ir.MDValue:
    hints = [["llvm.loop.unroll.disable"], ["llvm.loop.isvectorized", _I32(1)]]
    node = ir.MDValue(module, [module.add_metadata(x) for x in hints], str(len(module.metadata)))
    node.operands = (node, *node.operands)  # a loop's node must start with itself
    return node


def loop(start: Number, stop: Value, step: Number = 1) -> contextlib.AbstractContextManager[Value]:
    """Repeat the block for each index of ``range(start, stop, step)``."""
    return advancing(Variable(stop.like(start)), stop, step)


def when(condition: Value) -> contextlib.AbstractContextManager[object]:
    """Run the block only if `condition` holds."""
    return condition.builder.if_then(condition.raw)  # type: ignore[no-any-return]


@contextlib.contextmanager
def escape(builder: ir.IRBuilder) -> Iterator[Callable[[Value], None]]:
    """A block, and a function that leaves it if a condition holds."""
    end = builder.append_basic_block("escape")

    def leave_if(condition: Value) -> None:
        with when(condition):
            builder.branch(end)

    yield leave_if
    builder.branch(end)
    builder.position_at_end(end)


def either(condition: Value) -> Iterator[bool]:
    """Emit the body of ``for holds in either(condition)`` as the two arms of a branch."""
    with condition.builder.if_else(condition.raw) as arms:
        for holds, arm in zip((True, False), arms, strict=True):
            with arm:
                yield holds


def cases(value: Value, options: Iterable[int]) -> Iterator[int]:
    """Emit the body of a ``for`` once for each option, to run when `value` equals it."""
    builder = value.builder
    end = builder.append_basic_block("end")
    switch = builder.switch(value.raw, end)
    for option in options:
        block = builder.append_basic_block("case")
        switch.add_case(value.like(option).raw, block)
        builder.position_at_end(block)
        yield option
        builder.branch(end)
    builder.position_at_end(end)


def records(fields: Value, *kinds: type[Any]) -> list[Any]:
    """Named tuples of integers that follow one another in memory."""
    places = itertools.count()
    return [kind(*(fields[next(places)] for _ in kind._fields)) for kind in kinds]


def _wrap(builder: ir.IRBuilder, kind: types.Type, raw: ir.Value) -> object:
    if not isinstance(kind, types.BaseTuple):
        return Value(builder, raw)
    parts = cgutils.unpack_tuple(builder, raw, len(kind))
    items = [_wrap(builder, *pair) for pair in zip(kind, parts, strict=True)]
    return kind.instance_class(*items) if isinstance(kind, types.BaseNamedTuple) else tuple(items)


def generated(generator: Callable[..., Value | None]) -> Callable[..., int]:
    """Make `generator` a function that kernels call, with numbers, pointers and tuples of them.

    The call's result is the integer that the generator returns, or else 0.
    """

    def typer(context: object, *arguments: types.Type) -> tuple[object, Callable[..., ir.Value]]:
        bundle = types.StarArgTuple.from_types([types.unliteral(x) for x in arguments])

        def build(_: object, builder: ir.IRBuilder, __: object, raw: list[ir.Value]) -> ir.Value:
            result = generator(*_wrap(builder, bundle, raw[0]))  # type: ignore[misc]
            return _I64(0) if result is None else result.raw

        return types.int64(bundle), build

    typer.__name__, typer.__doc__ = generator.__name__, generator.__doc__
    return intrinsic(typer)  # type: ignore[no-any-return]


address_of = generated(Value.address)
