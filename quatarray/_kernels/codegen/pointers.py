"""Memory in generated code.

A pointer's offsets count its elements. An *address* is an integer, and counts bytes.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from llvmlite import ir
from numba.core import cgutils

from .llvm import BYTE, DOUBLE, INT32, INT64, VOID, builder, call_intrinsic
from .values import Number, Value, constant, zeros

# A field of a record: a named tuple that Python fills with integers, and generators read.
N = TypeVar("N", int, Value)
R = TypeVar("R", bound=NamedTuple)


class Pointer:
    """Where some floats or integers are. ``x[n]`` is one of them, and `load` gives a vector."""

    def __init__(self, raw: ir.Value) -> None:
        self.raw = raw

    def __add__(self, offset: Number) -> "Pointer":
        return Pointer(builder().gep(self.raw, [constant(offset).raw]))

    def __sub__(self, offset: Number) -> "Pointer":
        return self + -offset

    def address(self) -> Value:
        """This pointer as an integer."""
        return Value(builder().ptrtoint(self.raw, INT64))

    def where(self, condition: Value, other: "Pointer") -> "Pointer":
        """This pointer if `condition` holds, and else `other`."""
        return Pointer(builder().select(condition.truth().raw, self.raw, other.raw))

    def __getitem__(self, offset: Number) -> Value:
        return Value(builder().load((self + offset).raw))

    def __setitem__(self, offset: Number, value: Number) -> None:
        builder().store(constant(value).raw, (self + offset).raw)

    # Vectors of floats

    def _vector_at(self, offset: Number, lanes: int) -> ir.Value:
        return builder().bitcast((self + offset).raw, ir.VectorType(DOUBLE, lanes).as_pointer())

    def load(self, offset: Number, lanes: int) -> Value:
        """The vector at ``self + offset``."""
        return Value(builder().load(self._vector_at(offset, lanes), align=8))

    def load_masked(self, offset: Number, mask: Value) -> Value:
        """The lanes that `mask` picks, and zeros. Nothing else is read."""
        others = zeros(mask.lanes).raw
        source = self._vector_at(offset, mask.lanes)
        name = f"llvm.masked.load.v{mask.lanes}f64.p0"
        return Value(call_intrinsic(name, others.type, source, INT32(8), mask.raw, others))

    def store(self, offset: Number, values: Value, mask: Value | None = None) -> None:
        """Write a vector, or those of its lanes that `mask` picks."""
        target = self._vector_at(offset, values.lanes)
        if mask is None:
            builder().store(values.raw, target, align=8)
        else:
            name = f"llvm.masked.store.v{values.lanes}f64.p0"
            call_intrinsic(name, VOID, values.raw, target, INT32(8), mask.raw)

    def stream(self, offset: Number, values: Value) -> None:
        """Write a vector past the cache. It must be aligned, and a `fence` must follow."""
        target = self._vector_at(offset, values.lanes)
        instruction = builder().store(values.raw, target, align=8 * values.lanes)
        instruction.set_metadata("nontemporal", builder().module.add_metadata([INT32(1)]))

    # Integers that threads share

    def acquire(self) -> Value:
        """Read the integer, and see all that its writer wrote before it."""
        return Value(builder().load_atomic(self.raw, "acquire", 8))

    def release(self, value: Value) -> None:
        """Write the integer, so that whoever `acquire`s it sees all earlier writes too."""
        builder().store_atomic(value.raw, self.raw, "release", 8)

    def fetch_add(self, amount: int) -> Value:
        """Add to the integer atomically, and return what it held."""
        return Value(builder().atomic_rmw("add", self.raw, INT64(amount), "seq_cst"))


class Array(NamedTuple):
    """An ndarray, as a generator gets it."""

    data: Pointer
    shape: tuple[Value, ...]
    strides: tuple[Value, ...]  # in bytes

    def step(self, axis: int) -> Value:
        """The floats from one index of an axis to the next. An axis of length 1 has the step 0."""
        floats = Value(builder().ashr(self.strides[axis].raw, INT64(3)))
        return (self.shape[axis] > 1).choose(floats, 0)


def floats_at(address: Value) -> Pointer:
    """The pointer to floats at an address."""
    return Pointer(builder().inttoptr(address.raw, DOUBLE.as_pointer()))


def integers_at(address: Value) -> Pointer:
    """The pointer to 64-bit integers at an address."""
    return Pointer(builder().inttoptr(address.raw, INT64.as_pointer()))


def load_c_int(address: Value) -> Value:
    """The 32-bit integer at an address."""
    pointer = builder().inttoptr(address.raw, INT32.as_pointer())
    return Value(builder().sext(builder().load(pointer), INT64))


def store_booleans(address: Value, mask: Value) -> None:
    """Write a truth value or a mask as NumPy's booleans, a byte each."""
    kind = ir.VectorType(BYTE, mask.lanes) if mask.lanes else BYTE
    pointer = builder().inttoptr(address.raw, kind.as_pointer())
    builder().store(builder().zext(mask.raw, kind), pointer, align=1)


def copy_byte(source: Value, target: Value) -> None:
    """From one address to another."""
    old, new = (builder().inttoptr(x.raw, BYTE.as_pointer()) for x in (source, target))
    builder().store(builder().load(old), new)


def on_stack(kind: type[float], count: int, aligned: bool = False) -> Pointer:
    """Room for so many of `float` or `int`, until the kernel returns. It may start a cache line."""
    room = cgutils.alloca_once(builder(), INT64 if kind is int else DOUBLE, count)
    if aligned:
        room.align = 64
    return Pointer(room)


def read_record(fields: Pointer, kind: type[R]) -> R:
    """The record of integers at `fields`."""
    return kind._make(fields[n] for n in range(len(kind._fields)))


def write_record(fields: Pointer, record: Sequence[Value]) -> None:
    """The inverse of `read_record`."""
    for n, value in enumerate(record):
        fields[n] = value


def record_on_stack(record: Sequence[Value]) -> Pointer:
    """A copy of a record, for a routine that takes it by address."""
    fields = on_stack(int, len(record))
    write_record(fields, record)
    return fields


def prefetch(address: Value) -> None:
    """Ask for the line at an address, which need not be valid, in the second-level cache."""
    pointer = builder().inttoptr(address.raw, BYTE.as_pointer())
    for_reading = INT32(0)
    second_level = INT32(2)
    data_cache = INT32(1)
    call_intrinsic("llvm.prefetch.p0", VOID, pointer, for_reading, second_level, data_cache)


def fence() -> None:
    """Order earlier stores before whatever follows."""
    builder().fence("seq_cst")


def call(address: Value, *arguments: Value | Pointer) -> Value:
    """Call the C function at an address. The result means something only if it has 64 bits."""
    signature = ir.FunctionType(INT64, [x.raw.type for x in arguments])
    function = builder().inttoptr(address.raw, signature.as_pointer())
    return Value(builder().call(function, [x.raw for x in arguments]))
