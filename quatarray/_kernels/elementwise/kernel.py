"""The one elementwise kernel, which is compiled around each formula.

It is ``kernel(*operands, out, job)``. It takes the job's elements a block at a time, and returns
how many it has left. An element that the formula declines is not written. Its operands are set
aside in the job, and the kernel stops when there is no room there.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..codegen import (
    WIDTH,
    Pointer,
    Value,
    Variable,
    constant,
    either,
    escape,
    floats_at,
    integers_at,
    loop,
    on_stack,
    repeating,
    vector,
    when,
)
from ..runtime.jit import INT, Floats, Integers, Kernel, vector_kernel
from .elements import (
    PROMOTED,
    QUATERNION,
    Element,
    Parts,
    Place,
    as_operand,
    as_packed_operand,
    store_adjacent,
    store_scattered,
)
from .headers import ANY_ARRAY, Header, layout_is_known
from .walk import Block, Walk

# A formula's result, and the mask of the lanes in which that is right. None stands for all.
Outcome: TypeAlias = tuple[Parts | Value, Value | None]

# The bits of a mode. CHECK is a pass that writes nothing, so with WRITE too, all is written or
# nothing. WHOLE takes every element, provided that they are fewer than `stop`.
CHECK, WRITE, WHOLE = 1, 2, 4
# What the kernel returns if it does not start: see `Walk.unfit`, and WHOLE.
UNFIT, TOO_MANY = -1, -2

# The words of a job, which is an array because integers take longer to pass. Two words count the
# declined elements. Then come arrays for that many: one of positions, and one for each operand.
_MODE, _START, _STOP, _ROOM, _USED, _ARRAYS = range(6)


def make_job(mode: int, start: int, stop: int) -> Integers:
    """A job with no room, which the kernel only reads."""
    return np.array([mode, start, stop, 0, 0], np.int64)


class Form(NamedTuple):
    """All that a kernel's code depends on. `Formula` explains the fields."""

    function: Callable[..., Outcome]
    takes: tuple[Element, ...]
    gives: Element
    packed: bool
    long: bool

    @property
    def lanes(self) -> int:
        """The elements in a block."""
        return 2 * WIDTH if self.long else WIDTH

    @property
    def aside(self) -> list[Element]:
        """What the operands are once they have been set aside."""
        return [QUATERNION if x is PROMOTED else x for x in self.takes]


class Aside:
    """A job with room for so many declined elements, and for the block that then fills it."""

    def __init__(self, form: Form, count: int) -> None:
        self._elements = form.aside
        self._room = count + form.lanes
        words = 1 + sum(x.width for x in self._elements)
        self._words = np.empty(_ARRAYS + self._room * words, np.int64)

    def job(self, start: int, stop: int) -> Integers:
        """The job of writing these elements, with all its room free."""
        self._words[:_ARRAYS] = WRITE, start, stop, self._room, 0
        return self._words

    def contents(self) -> tuple[Integers, list[Floats]]:
        """The positions and operands that the kernel has set aside, as views."""
        used = int(self._words[_USED])
        operands = []
        start = _ARRAYS + self._room
        for x in self._elements:
            operands.append(np.ndarray((used, *x.shape), float, self._words, 8 * start))
            start += self._room * x.width
        return self._words[_ARRAYS : _ARRAYS + used], operands


def _set_aside(form: Form, block: Block, lane: Value, job: Pointer) -> None:
    room, used = job[_ROOM], job[_USED]
    job[_USED] = used + 1
    job[_ARRAYS + used] = block.position + lane
    array = floats_at((job + _ARRAYS + room).address())
    for place, element in zip(block.places[:-1], form.aside, strict=True):
        parts = place.floats(place.at(lane))
        parts += [constant(0.0)] * (element.width - len(parts))
        array.store(used * element.width, vector(parts))
        array += room * element.width


def _evaluate(form: Form, operands: Sequence[Place]) -> Outcome:
    loaded = [(place.load(form.lanes, form.packed), place.element) for place in operands]
    if form.packed:
        return form.function(*[as_packed_operand(x, kind) for (x,), kind in loaded])
    return form.function(*[as_operand(x, kind) for x, kind in loaded])


def _store(form: Form, block: Block, result: Parts | Value, declined: Value, job: Pointer) -> None:
    """Write a block, or set it aside. `declined` has a bit for each lane of the formula's mask."""
    out = block.places[-1]
    bits = 4 if form.packed else 1  # for each element
    for at_once in either(out.adjacent & (declined == 0)):
        if at_once:
            store_adjacent(out.address, result, out.element)
            continue
        waiting = Variable(declined & ((constant(1) << block.length * bits) - 1))
        with repeating(lambda: waiting.value):  # noqa: B023 (it is called at once)
            lane = waiting.value.trailing_zeros() // bits
            waiting.value &= ~(constant(2**bits - 1) << lane * bits)
            _set_aside(form, block, lane, job)
        nowhere = on_stack(float, 4).address()
        kept = [declined >> (n * bits) & (2**bits - 1) == 0 for n in range(form.lanes)]
        addresses = [mask.choose(out.at(n), nowhere) for n, mask in enumerate(kept)]
        store_scattered(addresses, result, out.element)


def make_kernel(form: Form) -> Kernel[..., int]:
    """The kernel for a formula. Its callers vouch for ndarrays of the right dtypes, and no more."""

    def elementwise(*arguments: Value) -> Value:
        *arrays, words = arguments
        walk = Walk(arrays, (*form.takes, form.gives))
        job = integers_at(Header(words, 0).data)
        mode, start, limit = job[_MODE], job[_START], job[_STOP]
        left = Variable(UNFIT)
        with escape() as leave_if:
            leave_if(walk.unfit)
            left.value = TOO_MANY
            leave_if((mode & WHOLE != 0) & (walk.count >= limit))
            stop = limit.at_most(walk.count)
            passes = loop((mode & CHECK).choose(0, 1), (mode & WRITE).choose(2, 1))
            with (
                passes as writing,
                escape() as end_pass_if,
                walk.blocks(start, stop, form.lanes) as block,
            ):
                result, holds = _evaluate(form, block.places[:-1])
                declined = constant(0) if holds is None else (~holds).as_bits()
                if holds is None:
                    end_pass_if(writing == 0)
                with when(declined):
                    left.value = stop - writing.choose(block.position, start)
                    leave_if(job[_ROOM] - job[_USED] < form.lanes)
                with when(writing):
                    _store(form, block, result, declined, job)
            left.value = 0
        return left.value

    signature = [ANY_ARRAY if layout_is_known() else INT] * (len(form.takes) + 2)
    return vector_kernel(*signature, checked=False)(elementwise)
