"""Numbers and vectors in generated code.

Operators mean what they do in NumPy: a scalar beside a vector is copied into every lane, and a
comparison with NaN is false, except for ``!=``. But an integer becomes a float only by `to_float`.
Integers have 64 bits. ``//``, ``%`` and ``>>`` take them as unsigned, so their operands must not be
negative.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias, Union

from llvmlite import ir

from .llvm import BIT, DOUBLE, INT32, INT64, builder, call_intrinsic

Number: TypeAlias = Union["Value", float]

# LLVM may fuse a product and a sum that both have this flag, and may change nothing else.
_FUSE = ("contract",)


class Value:
    """An integer, float or truth value, or a vector of them. A vector of truth values is a mask."""

    def __init__(self, raw: ir.Value) -> None:
        self.raw = raw

    @property
    def lanes(self) -> int:
        """The length of a vector, and 0 for a scalar."""
        return int(self.raw.type.count) if isinstance(self.raw.type, ir.VectorType) else 0

    @property
    def _element(self) -> ir.Type:
        return self.raw.type.element if self.lanes else self.raw.type

    @property
    def _is_float(self) -> bool:
        return bool(self._element == DOUBLE)

    def _shaped(self, element: ir.Type) -> ir.Type:
        return ir.VectorType(element, self.lanes) if self.lanes else element

    def like(self, other: Number) -> "Value":
        """`other` with this value's lanes, and with its type too if it is a Python number."""
        if isinstance(other, Value):
            return other.splat(self.lanes) if self.lanes and not other.lanes else other
        if isinstance(other, float) and not self._is_float:
            raise TypeError(f"{other} is a float, but stands beside an integer")
        return Value(ir.Constant(self.raw.type, [other] * self.lanes if self.lanes else other))

    def splat(self, lanes: int) -> "Value":
        """A vector of copies of this scalar."""
        single = vector([self])
        return shuffle(single, single, [0] * lanes)

    def _operands(self, other: Number) -> tuple[ir.Value, ir.Value]:
        right = self.like(other)
        if right._is_float != self._is_float:
            raise TypeError("a float meets an integer: use `to_float()`, or start from 0.0")
        return right.like(self).raw, right.raw

    # Arithmetic

    def _binary(self, instruction: str, other: Number) -> "Value":
        operands = self._operands(other)
        if self._is_float:
            return Value(getattr(builder(), "f" + instruction)(*operands, flags=_FUSE))
        return Value(getattr(builder(), instruction)(*operands))

    def __add__(self, other: Number) -> "Value":
        return self._binary("add", other)

    def __sub__(self, other: Number) -> "Value":
        return self._binary("sub", other)

    def __mul__(self, other: Number) -> "Value":
        return self._binary("mul", other)

    def __truediv__(self, other: Number) -> "Value":
        return self._binary("div", other)

    def __floordiv__(self, other: Number) -> "Value":
        return self._binary("udiv", other)

    def __mod__(self, other: Number) -> "Value":
        return self._binary("urem", other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> "Value":
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> "Value":
        return self.like(other) / self

    def __rfloordiv__(self, other: int) -> "Value":
        return self.like(other) // self

    def __neg__(self) -> "Value":
        return Value(builder().fneg(self.raw)) if self._is_float else 0 - self

    def rounded_product(self, other: Number) -> "Value":
        """``self * other``, rounded before any sum takes it, so that a b - b a is exactly zero.

        If a factor is negated, LLVM may build the product anew, and fuse that with an ordinary sum.
        So where exactness matters, add by `rounded_sum`.
        """
        return Value(builder().fmul(*self._operands(other)))

    def rounded_sum(self, other: Number) -> "Value":
        """``self + other``, never fused with a product."""
        return Value(builder().fadd(*self._operands(other)))

    def _math(self, name: str, *others: Number) -> "Value":
        suffix = f"v{self.lanes}f64" if self.lanes else "f64"
        arguments = [self.like(x).raw for x in (self, *others)]
        return Value(call_intrinsic(f"llvm.{name}.{suffix}", self.raw.type, *arguments))

    def __abs__(self) -> "Value":
        return self._math("fabs") if self._is_float else self.at_least(-self)

    def sqrt(self) -> "Value":
        """The square root."""
        return self._math("sqrt")

    def copysign(self, sign: Number) -> "Value":
        """This size with the sign of `sign`."""
        return self._math("copysign", sign)

    def at_most(self, limit: Number) -> "Value":
        """``min(self, limit)``, which as in Python is `self` if either is NaN."""
        return (self > limit).choose(limit, self)

    def at_least(self, limit: Number) -> "Value":
        """``max(self, limit)``, which as in Python is `self` if either is NaN."""
        return (self < limit).choose(limit, self)

    def to_float(self) -> "Value":
        """The float with this integer's value."""
        return Value(builder().sitofp(self.raw, self._shaped(DOUBLE)))

    def widened(self) -> "Value":
        """This integer, which was read from an array of a smaller type, with 64 bits."""
        return Value(builder().sext(self.raw, INT64))

    # Bits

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

    def __invert__(self) -> "Value":
        return Value(builder().not_(self.raw))

    def trailing_zeros(self) -> "Value":
        """How often 2 divides this integer, which is not zero."""
        return Value(builder().cttz(self.raw, BIT(1)))

    def bits(self) -> "Value":
        """The integers with the bits of these floats."""
        return Value(builder().bitcast(self.raw, self._shaped(INT64)))

    def from_bits(self) -> "Value":
        """The inverse of `bits`."""
        return Value(builder().bitcast(self.raw, self._shaped(DOUBLE)))

    # Truth values

    def _compare(self, symbol: str, other: Number) -> "Value":
        if not self._is_float:
            compare = builder().icmp_signed
        elif symbol == "!=":
            compare = builder().fcmp_unordered
        else:
            compare = builder().fcmp_ordered
        return Value(compare(symbol, *self._operands(other)))

    def __lt__(self, other: Number) -> "Value":
        return self._compare("<", other)

    def __le__(self, other: Number) -> "Value":
        return self._compare("<=", other)

    def __gt__(self, other: Number) -> "Value":
        return self._compare(">", other)

    def __ge__(self, other: Number) -> "Value":
        return self._compare(">=", other)

    def __eq__(self, other: Number) -> "Value":  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: Number) -> "Value":  # type: ignore[override]
        return self._compare("!=", other)

    def __bool__(self) -> bool:
        raise TypeError("this value is not known until the code runs; use `when` or `choose`")

    def truth(self) -> "Value":
        """``bool(self)``, lane by lane: a number is true unless it is zero."""
        return self if self._element == BIT else self != 0

    def likely(self) -> "Value":
        """This truth value, with a hint to keep the other arm of a branch out of the way."""
        return Value(call_intrinsic("llvm.expect.i1", BIT, self.raw, BIT(1)))

    def choose(self, if_true: Number, if_false: Number) -> "Value":
        """``if_true if self else if_false``, lane by lane. Both are computed."""
        if isinstance(if_true, Value):
            model = if_true
        else:
            model = if_false if isinstance(if_false, Value) else constant(if_true)
        first, second = self.like(model.like(if_true))._operands(if_false)
        return Value(builder().select(self.truth().raw, first, second))

    # Lanes

    def lane(self, index: "Value | int") -> "Value":
        """One value of a vector."""
        return Value(builder().extract_element(self.raw, constant(index).raw))

    def reduce(self, combine: Callable[["Value", "Value"], "Value"]) -> "Value":
        """All the lanes combined: the first half with the second, until one is left."""
        value = self
        while (half := value.lanes // 2) > 0:
            low = shuffle(value, value, range(half))
            high = shuffle(value, value, range(half, 2 * half))
            value = combine(low, high)
        return value.lane(0) if value.lanes else value

    def sum(self) -> "Value":
        """The sum of the lanes."""
        return self.reduce(operator.add)

    def as_bits(self) -> "Value":
        """The integer whose bit n is lane n of this mask."""
        bits = builder().bitcast(self.raw, ir.IntType(self.lanes or 1))
        return Value(builder().zext(bits, INT64))

    def any(self) -> "Value":
        """Whether this mask holds in some lane."""
        return self.as_bits() != 0


def constant(value: Number | Sequence[float]) -> Value:
    """A Python bool, int or float as a `Value`, or a sequence of one of those types as a vector."""
    if isinstance(value, Value):
        return value
    if isinstance(value, Sequence):
        element = constant(value[0]).raw.type
        return Value(ir.Constant(ir.VectorType(element, len(value)), list(value)))
    element = BIT if isinstance(value, bool) else INT64 if isinstance(value, int) else DOUBLE
    return Value(ir.Constant(element, value))


def zeros(lanes: int) -> Value:
    """A vector of floats that are all zero."""
    return constant([0.0] * lanes)


def first_lanes(count: Value, lanes: int) -> Value:
    """The mask of so many `lanes` that holds in the first `count` of them."""
    return constant(range(lanes)) < count


def ceil_div(a: Value, b: Number) -> Value:
    """a / b rounded up, for integers that are not negative."""
    return (a + (b - 1)) // b


def vector(scalars: Sequence[Value]) -> Value:
    """The vector of these scalars."""
    raw = ir.Constant(ir.VectorType(scalars[0].raw.type, len(scalars)), ir.Undefined)
    for index, scalar in enumerate(scalars):
        raw = builder().insert_element(raw, scalar.raw, INT32(index))
    return Value(raw)


def shuffle(a: Value, b: Value, indices: Iterable[int]) -> Value:
    """The vector that picks `indices` from the lanes of `a` followed by those of `b`."""
    picks = list(indices)
    mask = ir.Constant(ir.VectorType(INT32, len(picks)), picks)
    return Value(builder().shuffle_vector(a.raw, b.raw, mask))


def concatenate(vectors: Sequence[Value]) -> Value:
    """Vectors of one length, end to end."""
    total = len(vectors) * vectors[0].lanes
    # LLVM joins only two vectors of equal length, so an odd one out is joined with itself.
    while len(vectors) > 1:
        pairs = zip(vectors[::2], [*vectors[1::2], vectors[-1]], strict=False)
        vectors = [shuffle(a, b, range(2 * a.lanes)) for a, b in pairs]
    (joined,) = vectors
    return joined if joined.lanes == total else shuffle(joined, joined, range(total))
