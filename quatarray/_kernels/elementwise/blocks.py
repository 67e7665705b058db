"""The loop that is compiled around each formula. `kernel.py` finds the elements for it.

A *block* is the elements that fill the formula's lanes. It is loaded as one or two *groups*:
vectors with the floats of `WIDTH` elements, one element after the other.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from numba import types

from ..codegen import (
    LINE,
    WIDTH,
    Pointer,
    Quat,
    Value,
    Variable,
    advancing,
    concatenate,
    constant,
    either,
    escape,
    floats_at,
    loop,
    prefetch,
    read_record,
    repeating,
    shuffle,
    when,
    zeros,
)
from ..codegen.pointers import store_booleans
from ..runtime.jit import INT, Routine
from .elements import PROMOTED, QUATERNION, REAL, TRUTH, Element, Outcome, Parts
from .jobs import PREFETCHES, WRITES, Job, Place

_AHEAD = 8192  # bytes by which prefetching leads, since the processor's own stops at each page


class Form(NamedTuple):
    """All that the loop's code depends on. `Formula` explains the fields."""

    function: Callable[..., Outcome]
    takes: tuple[Element, ...]
    gives: Element
    packed: bool
    long: bool

    @property
    def lanes(self) -> int:
        """The elements in a block."""
        return 2 * WIDTH if self.long else WIDTH


def _packed_operand(group: Value, element: Element) -> Value:
    """Four lanes for each element, all of which a real fills."""
    if element is QUATERNION:
        return group
    lanes = [n for n in range(group.lanes) for _ in range(4)]
    if element is PROMOTED:  # its x, y and z come from the zeros
        lanes = [n if c % 4 == 0 else group.lanes for c, n in enumerate(lanes)]
    return shuffle(group, zeros(group.lanes), lanes)


def _load_groups(place: Place[Value], element: Element, lanes: int) -> list[Value]:
    floats = WIDTH * element.width

    def adjacent_group(first: int) -> Value:
        return floats_at(place.start).load(first * element.width, floats)

    def spaced_group(first: int) -> Value:
        addresses = [place.start + place.step * n for n in range(first, first + WIDTH)]
        return concatenate([floats_at(x).load(0, 4) for x in addresses])

    if element is not QUATERNION:  # these are always adjacent
        return [adjacent_group(first) for first in range(0, lanes, WIDTH)]
    groups = {first: Variable(zeros(floats)) for first in range(0, lanes, WIDTH)}
    for adjacent in either(place.step == element.size):
        for first, group in groups.items():
            group.value = adjacent_group(first) if adjacent else spaced_group(first)
    return [group.value for group in groups.values()]


def _prefetch(place: Place[Value], element: Element, lanes: int) -> None:
    """Ask for a block some way ahead: a cache line at a time, unless the elements have gaps."""
    ahead = place.start + _AHEAD // element.size * place.step
    for adjacent in either(place.step == element.size):
        if adjacent:
            for offset in range(0, lanes * element.size, 8 * LINE):
                prefetch(ahead + offset)
        else:
            with loop(0, lanes) as n:
                prefetch(ahead + n * place.step)


def _load(place: Place[Value], element: Element, form: Form) -> Parts | Value:
    """What the formula gets for a block."""
    groups = _load_groups(place, element, form.lanes)
    if form.packed:
        return _packed_operand(concatenate(groups), element)
    parts = [
        concatenate([shuffle(x, x, range(c, x.lanes, element.width)) for x in groups])
        for c in range(element.width)
    ]
    if element is QUATERNION:
        return Quat.of(parts)
    if element is PROMOTED:
        return Quat.real(parts[0])
    return parts[0] if element is REAL else tuple(parts)


def _groups(parts: Parts) -> list[Value]:
    order = [c * WIDTH + lane for lane in range(WIDTH) for c in range(len(parts))]
    groups = []
    for first in range(0, parts[0].lanes, WIDTH):
        planar = concatenate([shuffle(x, x, range(first, first + WIDTH)) for x in parts])
        groups.append(shuffle(planar, planar, order))
    return groups


def _store(address: Value, element: Element, result: Parts | Value) -> None:
    groups: Sequence[Value] = [result] if isinstance(result, Value) else _groups(result)
    for n, group in enumerate(groups):
        if element is TRUTH:
            store_booleans(address, group)
        else:
            floats_at(address).store(n * group.lanes, group)


def _declined_lanes(holds: Value, lanes: int, count: Value) -> Iterator[Value]:
    """Emit the body of a ``for`` as a loop over those of the first `count` lanes."""
    bits = holds.lanes // lanes  # a packed formula's mask may have four for each element
    waiting = Variable((~holds).as_bits() & ((constant(1) << count.at_most(lanes) * bits) - 1))
    with repeating(lambda: waiting.value):
        lane = waiting.value.trailing_zeros() // bits
        waiting.value &= ~(constant(2**bits - 1) << lane * bits)
        yield lane


def _set_aside(
    form: Form, places: list[Place[Value]], lane: Value, at: Value, job: Pointer
) -> None:
    """Note the position of a declined element, and copy its operands."""
    header = read_record(job, Job)
    job[len(header) - 1] = header.used + 1
    job[len(header) + header.used] = at
    array = floats_at((job + len(header) + header.room).address())
    for place, element in zip(places, form.takes, strict=True):
        floats = floats_at(place.start + lane * place.step).load(0, element.width)
        array.store(header.used * element.width, floats)
        array += header.room * element.width


def block_loop(form: Form) -> Routine:
    """The C function that does `count` elements from a `position` on, and returns how many it did.

    It takes a `Place` for the output and for each operand. It sets declined elements aside in the
    job, and their results are not right until the careful form replaces them. If the job has no
    room, it stops before that block.
    """

    def each_block(
        table: Pointer, position: Value, count: Value, options: Value, job: Pointer
    ) -> Value:
        elements = (form.gives, *form.takes)
        firsts = [read_record(table + len(Place._fields) * n, Place) for n in range(len(elements))]
        done = Variable(0)
        with escape() as leave_if, advancing(done, count, form.lanes) as index:
            places = [x._replace(start=x.start + index // form.lanes * x.jump) for x in firsts]
            out, *operands = places
            with when(options & PREFETCHES):
                for place, element in zip(places, elements, strict=True):
                    _prefetch(place, element, form.lanes)
            pairs = zip(operands, form.takes, strict=True)
            result, holds = form.function(*[_load(*pair, form) for pair in pairs])
            if holds is None:
                with when(options & WRITES == 0):  # there is nothing to look for
                    done.value = count
                    leave_if(count)
            else:
                with when((~holds).any()):
                    header = read_record(job, Job)
                    leave_if(header.room - header.used < form.lanes)
                    for lane in _declined_lanes(holds, form.lanes, count - index):
                        _set_aside(form, operands, lane, position + index + lane, job)
            with when(options & WRITES):
                _store(out.start, form.gives, result)
        return done.value.at_most(count)

    integers = types.CPointer(INT)
    return Routine(each_block, integers, INT, INT, INT, integers)
