"""The kinds of element, and how a block of them moves between memory and a formula.

In between, a block is a list of *groups*. A group is one vector with the floats of several
elements, in the order that they have in a contiguous array.
"""

import enum
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from ..codegen import (
    LINE,
    WIDTH,
    Pointer,
    Quat,
    Value,
    Variable,
    concatenate,
    either,
    floats_at,
    prefetch,
    shuffle,
    vector,
    zeros,
)
from ..codegen.pointers import store_booleans

Parts: TypeAlias = Sequence[Value]  # the components of a quaternion or of a 3-vector

_AHEAD = 2048  # bytes by which prefetching leads, since the processor's own stops at each page


class Element(enum.Enum):
    """What an array holds."""

    QUATERNION = enum.auto()  # a formula sees a `Quat`
    VECTOR = enum.auto()  # three `Value`s
    REAL = enum.auto()  # one `Value`
    PROMOTED = enum.auto()  # reals, which a formula sees as quaternions
    TRUTH = enum.auto()  # NumPy's booleans, from a mask; only for a result

    @property
    def shape(self) -> tuple[int, ...]:
        """The array's axes within one element."""
        return {"QUATERNION": (4,), "VECTOR": (3,)}.get(self.name, ())

    @property
    def width(self) -> int:
        """The numbers in one element."""
        return self.shape[0] if self.shape else 1

    @property
    def size(self) -> int:
        """The bytes in one element."""
        return 1 if self is TRUTH else 8 * self.width


QUATERNION, VECTOR, REAL, PROMOTED, TRUTH = Element


class Place(NamedTuple):
    """Where one array has a block's elements. All distances are in bytes."""

    element: Element
    address: Value  # of the first
    offsets: Pointer  # from there to each one
    gap: Value  # between components
    adjacent: Value  # whether they are as in a contiguous array
    repeated: Value  # whether they are all the same one

    def at(self, lane: Value | int) -> Value:
        """The address of one element."""
        return self.address + (self.offsets + lane).load_here()

    def floats(self, address: Value) -> list[Value]:
        """The components of the element at an address."""
        gap = self.gap if self.element is VECTOR else 8
        return [floats_at(address + gap * c)[0] for c in range(self.element.width)]

    def look_ahead(self, lanes: int) -> None:
        """Prefetch as much as an `adjacent` block of so many elements takes."""
        for offset in range(0, lanes * self.element.size, 8 * LINE):
            prefetch(self.address + (_AHEAD + offset))

    def _adjacent_group(self, first: int) -> Value:
        width = self.element.width
        return floats_at(self.address).load(first * width, WIDTH * width)

    def _scattered_group(self, first: int) -> Value:
        addresses = [self.at(first + n) for n in range(WIDTH)]
        if self.element is QUATERNION:
            return concatenate([floats_at(x).load(0, 4) for x in addresses])
        return vector([part for x in addresses for part in self.floats(x)])

    def load(self, lanes: int, packed: bool) -> list[Value]:
        """A vector for each component of a block of so many elements, or its one `packed` group."""
        width = self.element.width
        sizes = [lanes * width] if packed else [lanes] * width
        results = [Variable(zeros(size)) for size in sizes]

        def keep(vectors: Sequence[Value]) -> None:
            for result, x in zip(results, vectors, strict=True):
                result.value = x

        def keep_groups(load_group: Callable[[int], Value]) -> None:
            groups = [load_group(first) for first in range(0, lanes, WIDTH)]
            keep(groups if packed else _split(groups, width))

        for adjacent in either(self.adjacent):
            if adjacent:
                keep_groups(self._adjacent_group)
                continue
            for repeated in either(self.repeated):
                if repeated:
                    one = self.floats(self.address)
                    keep([vector(one * lanes)] if packed else [x.splat(lanes) for x in one])
                else:
                    keep_groups(self._scattered_group)
        return [result.value for result in results]


def _split(groups: Sequence[Value], width: int) -> list[Value]:
    return [
        concatenate([shuffle(x, x, range(c, x.lanes, width)) for x in groups]) for c in range(width)
    ]


def _groups(result: Parts | Value) -> list[Value]:
    if isinstance(result, Value):  # reals, or packed quaternions
        return [result]
    order = [c * WIDTH + lane for lane in range(WIDTH) for c in range(len(result))]
    groups = []
    for first in range(0, result[0].lanes, WIDTH):
        planar = concatenate([shuffle(x, x, range(first, first + WIDTH)) for x in result])
        groups.append(shuffle(planar, planar, order))
    return groups


def store_adjacent(address: Value, result: Parts | Value, element: Element) -> None:
    """Write a formula's result from `address` on."""
    for n, group in enumerate(_groups(result)):
        if element is TRUTH:
            store_booleans(address, group)
        else:
            floats_at(address).store(n * group.lanes, group)


def store_scattered(addresses: Sequence[Value], result: Parts | Value, element: Element) -> None:
    """Write each element of a formula's result at an address of its own."""
    width = element.width
    pieces = [
        shuffle(group, group, range(first, first + width))
        for group in _groups(result)
        for first in range(0, group.lanes, width)
    ]
    for address, piece in zip(addresses, pieces, strict=True):
        store_adjacent(address, piece, element)


def as_operand(parts: Parts, element: Element) -> Parts | Value:
    """What a formula gets for these components."""
    if element is QUATERNION:
        return Quat._make(parts)
    if element is PROMOTED:
        return Quat.real(parts[0])
    return tuple(parts) if element is VECTOR else parts[0]


def as_packed_operand(group: Value, element: Element) -> Value:
    """What a packed formula gets: four lanes for each element, all of which a real fills."""
    if element is QUATERNION:
        return group
    lanes = [n for n in range(group.lanes) for _ in range(4)]
    if element is PROMOTED:
        lanes = [n if c % 4 == 0 else group.lanes for c, n in enumerate(lanes)]
    return shuffle(group, zeros(group.lanes), lanes)
