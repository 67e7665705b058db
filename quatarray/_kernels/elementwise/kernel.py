"""The kernel that feeds arrays of any layout to a formula's loop. All formulas share it.

Like NumPy's iterator, it uses an array where it is if it can, and otherwise goes through a buffer.
"""

import functools

from ..codegen import (
    Pointer,
    Value,
    Variable,
    call,
    constant,
    either,
    escape,
    integers_at,
    loop,
    on_stack,
    read_record,
    repeating,
    when,
    write_record,
)
from ..runtime.headers import ANY_ARRAY, Header, layout_is_known
from ..runtime.jit import INT, Kernel, vector_kernel
from ..runtime.thresholds import PREFETCHED_ELEMENTS, SHORTEST_UNBUFFERED_RUN
from .jobs import CHECK, PREFETCHES, TOO_MANY, UNFIT, WHOLE, WRITE, WRITES, Job, Loop, Place
from .walk import MOST_ARRAYS, Row, Walk, copy_row

_BATCH = 128  # elements in a buffer


def _suits_loop(walk: Walk, n: Value) -> Value:
    """Whether the loop can take a run of this array as it is. It loads quaternions at any step."""
    layout = walk.layout(n)
    any_step = (n > 0) & (layout.size == 32)
    return (layout.gap == 8) & ((walk.step(n) == layout.size) | any_step)


def _next_count(walk: Walk, most: Value, lanes: Value) -> Value:
    """The elements for one call of the loop: whole blocks, unless there are fewer than one."""
    in_run = walk.left_in_run.at_most(most)
    unbuffered = Variable(in_run >= SHORTEST_UNBUFFERED_RUN)
    with when(unbuffered.value), loop(0, walk.arrays) as n:
        unbuffered.value &= _suits_loop(walk, n) | (walk.step(n) == 0)
    count = unbuffered.value.choose(in_run, most.at_most(_BATCH))
    return (count >= lanes).choose(count & -lanes, count)


def _prepare(walk: Walk, n: Value, count: Value, lanes: Value, buffer: Value) -> Place[Value]:
    """Where the loop finds an array's next `count` elements. That may take filling its `buffer`."""
    layout = walk.layout(n)
    step = walk.step(n)
    in_one_run = count <= walk.left_in_run
    in_place = (count >= lanes) & (layout.contiguous.truth() | (in_one_run & _suits_loop(walk, n)))
    repeats = (n > 0) & (layout.single.truth() | (in_one_run & (step == 0)))
    in_place &= ~repeats
    address = walk.address(n)
    with when(~in_place & (n > 0)):
        filled = repeats.choose(0, count)
        with when(filled):
            walk.copy(n, count, buffer, outwards=False)
        # Spare lanes get the first element, and so do all lanes of an operand that repeats.
        rest = Row(buffer + filled * layout.size, layout.size, constant(8))
        copy_row(Row(address, constant(0), layout.gap), rest, lanes - filled, layout.size)
    step = in_place.choose(step, layout.size)
    return Place(in_place.choose(address, buffer), step, repeats.choose(0, step * lanes))


def _runs_are_blocks(walk: Walk, lanes: Value) -> Value:
    """Whether the loop can jump from run to run, as in the strips of a transposed array."""
    suits = Variable((walk.run_length == lanes) & (walk.axes > 1))
    with when(suits.value), loop(0, walk.arrays) as n:
        suits.value &= _suits_loop(walk, n)
    return suits.value


def _find_places(walk: Walk, most: Value, lanes: Value, places: Pointer, buffers: Pointer) -> Value:
    """Fill in a `Place` for each array, and return the number of elements that they hold."""
    count = Variable(0)
    whole_run = (walk.left_in_run == lanes) & (most >= lanes)
    for by_runs in either(whole_run & _runs_are_blocks(walk, lanes)):
        if by_runs:
            count.value = (walk.runs_left_in_plane * lanes).at_most(most & -lanes)
        else:
            count.value = _next_count(walk, most, lanes)
        with loop(0, walk.arrays) as n:
            if by_runs:
                place = Place(walk.address(n), walk.step(n), walk.step(n, axis=1))
            else:
                buffer = (buffers + n * (4 * _BATCH)).address()
                place = _prepare(walk, n, count.value, lanes, buffer)
            write_record(places + n * len(place), place)
    return count.value


def _elementwise(loop_words: Value, job_words: Value, *objects: Value) -> Value:
    """Do a job, and return how many of its elements are left. `objects` starts with the output."""
    description = integers_at(Header(loop_words, inner=0).data)
    formula = read_record(description, Loop)
    job_place = integers_at(Header(job_words, inner=0).data)
    job = read_record(job_place, Job)
    arrays = on_stack(int, MOST_ARRAYS)
    write_record(arrays, objects)
    walk = Walk(arrays, description + len(formula), formula.arrays)
    places = on_stack(int, MOST_ARRAYS * len(Place._fields))
    buffers = on_stack(float, MOST_ARRAYS * 4 * _BATCH, aligned=True)
    large = (walk.count >= PREFETCHED_ELEMENTS) & (walk.axes == 1)

    left = Variable(UNFIT)
    with escape() as leave_if:
        leave_if(walk.unfit)
        left.value = TOO_MANY
        leave_if((job.mode & WHOLE != 0) & (walk.count >= job.stop))
        stop = job.stop.at_most(walk.count)
        with loop((job.mode & CHECK).choose(0, 1), (job.mode & WRITE).choose(2, 1)) as writing:
            options = large.choose(PREFETCHES, 0) | writing.choose(WRITES, 0)
            walk.rewind()
            position = Variable(job.start)
            passed = Variable(job.start)
            with repeating(lambda: position.value < stop):
                walk.advance(passed.value)
                count = _find_places(walk, stop - position.value, formula.lanes, places, buffers)
                done = call(formula.address, places, position.value, count, options, job_place)
                with when(writing.truth() & (places[0] == buffers.address())):
                    walk.copy(constant(0), done, buffers.address(), outwards=True)
                position.value += done
                passed.value = done
                left.value = stop - writing.choose(position.value, job.start)
                leave_if(done < count)
        left.value = 0
    return left.value


@functools.cache
def shared_kernel() -> Kernel[..., int]:
    """``kernel(loop, job, out, *operands)``, with any arrays to fill up to `MOST_ARRAYS`.

    Its callers vouch for ndarrays of the right dtypes, and it checks all else.
    """
    signature = [ANY_ARRAY if layout_is_known() else INT] * (2 + MOST_ARRAYS)
    return vector_kernel(*signature, checked=False)(_elementwise)
