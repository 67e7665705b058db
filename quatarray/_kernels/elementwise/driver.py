"""A formula as a function of arrays: broadcasting, threads, ``out=`` and special values.

A formula is a generator in the vector language that is right for ordinary values. It *declines*
the others, such as infinities, by a mask. They are set aside and given to its *careful* form, which
also raises NumPy's warnings. So an element's result never depends on its neighbours.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._util.loading import LOCK
from ..runtime.headers import call_with_copied_headers, layout_is_known
from ..runtime.jit import Floats, Integers, Routine
from ..runtime.threads import spread
from ..runtime.thresholds import (
    CHECKED_ELEMENTS,
    CHECKED_LONG_ELEMENTS,
    ELEMENTS_PER_THREAD,
    ELEMENTS_SET_ASIDE,
)
from ..runtime.workers import workers_for
from .blocks import Form, block_loop
from .elements import PROMOTED, QUATERNION, TRUTH, Element, Outcome
from .errors import errors_may_raise
from .jobs import CHECK, TOO_MANY, UNFIT, WHOLE, WRITE, Aside, Loop, make_job
from .kernel import shared_kernel
from .walk import MOST_ARRAYS

Careful: TypeAlias = Callable[..., NDArray[np.generic]]

THREADED = 2 * ELEMENTS_PER_THREAD  # elements
UNTHREADED = make_job(WHOLE | WRITE, 0, THREADED)  # it does an array that is too small for threads

_broadcast = functools.lru_cache(256)(np.broadcast_shapes)


class Formula:
    """A function of float64 arrays, element by element.

    Parameters
    ----------
    function
        The generator. It takes a block of each operand, and returns an `Outcome`.
    *takes, gives
        The `Element` of each operand and of the result. Only a `TRUTH` is not float64.
    careful
        Takes a row of each operand for every declined element, and returns their results.
    packed
        Whether `function` sees quaternions as they lie in memory, four lanes to each, and not as a
        `Quat`. That saves the shuffles where components are treated alike. Its mask may then
        have a lane for each component, or one for each element.
    long
        Whether it is a long chain of dependent steps, which runs faster on two vectors at once.

    Attributes
    ----------
    call
        The `shared_kernel`, for callers that count nanoseconds. They then `finish` what it leaves.
    loop
        Its first argument, whose address is filled in at the first call.
    all_or_nothing
        The job for a small ``out=``, after which they `finish_or_leave`.
    """

    def __init__(
        self,
        function: Callable[..., Outcome],
        *takes: Element,
        gives: Element = QUATERNION,
        careful: Careful | None = None,
        packed: bool = False,
        long: bool = False,
    ) -> None:
        if len(takes) >= MOST_ARRAYS:
            raise ValueError(f"a formula takes up to {MOST_ARRAYS - 1} operands, got {len(takes)}")
        self.form = Form(function, takes, gives, packed, long)
        self.careful = careful
        self._routine: Routine | None = None  # owns the machine code
        sizes = [x.size for x in (gives, *takes)]
        self.loop = np.array([*Loop(0, self.form.lanes, len(sizes)), *sizes], np.int64)
        self._padding = (self.loop,) * (MOST_ARRAYS - len(sizes))
        self.call: Callable[..., int] = self._first_call
        most = CHECKED_LONG_ELEMENTS if long else CHECKED_ELEMENTS
        self.all_or_nothing = make_job(WHOLE | CHECK | WRITE, 0, most)
        self._outer = [slice(-1 if x.shape else None) for x in takes]  # the axes of the elements
        self._inner = gives.shape
        self._dtype = np.dtype(bool if gives is TRUTH else float)

    def _first_call(self, *arguments: Floats | Integers) -> int:
        with LOCK:
            self._routine = self._routine or block_loop(self.form)
            self.loop[0] = self._routine.address
        kernel = shared_kernel()
        if not layout_is_known():
            return call_with_copied_headers(kernel, *arguments)
        left = kernel(*arguments)
        self.call = kernel.call
        return left

    def with_real(self, side: int) -> "Formula":
        """The same, with reals as operand number `side`."""
        function, takes, gives, packed, long = self.form
        takes = (*takes[:side], PROMOTED, *takes[side + 1 :])
        return Formula(
            function, *takes, gives=gives, careful=self.careful, packed=packed, long=long
        )

    def __call__(self, *operands: Floats, careful: Careful | None = None) -> Floats:
        """The result in a new array. A `careful` form stands in for the formula's own."""
        shape = operands[0].shape[self._outer[0]]
        for n in range(1, len(operands)):
            other = operands[n].shape[self._outer[n]]
            if other and other != shape:
                shape = _broadcast(shape, other)
        out = np.empty(shape + self._inner, self._dtype)
        if left := self.call(self.loop, UNTHREADED, out, *operands, *self._padding):
            self._go_on(out, operands, left, careful)
        return out

    def fill(self, out: Floats, *operands: Floats) -> None:
        """Write the result to `out`, which may be an operand. An error may leave a part written."""
        if left := self.call(self.loop, UNTHREADED, out, *operands, *self._padding):
            self._go_on(out, operands, left, None)

    def _go_on(
        self, out: Floats, operands: Sequence[Floats], left: int, careful: Careful | None
    ) -> None:
        if left == UNFIT:  # a copy is aligned and contiguous, and overlaps nothing
            operands = [x.copy() for x in operands]
            left = self.call(self.loop, UNTHREADED, out, *operands, *self._padding)
        if left == UNFIT:
            raise ValueError(f"shapes {[x.shape for x in operands]} do not fit one of {out.shape}")
        if left:
            self.finish([*operands, out], left, careful)

    def finish(self, arrays: Sequence[Floats], left: int, careful: Careful | None = None) -> None:
        """Go on after the kernel has returned `left` for these operands and this output."""
        count = self._count(arrays)
        if count < THREADED:
            start = 0 if left == TOO_MANY else count - left
            self._write(arrays, careful, start, count)
            return
        for part in self._in_strips(arrays):
            self._on_threads(functools.partial(self._write, part, careful), self._count(part))

    def finish_or_leave(self, arrays: Sequence[Floats], left: int) -> bool:
        """As `finish`, after a check that wrote nothing. An error must leave the output as it is.

        So if one could be raised, this writes nothing and returns False.
        """
        if self.careful is not None and errors_may_raise():
            if left != TOO_MANY:
                return False
            declined: list[int] = []
            self._on_threads(
                lambda *span: declined.append(self._run(make_job(CHECK, *span), arrays)),
                self._count(arrays),
            )
            if any(declined):
                return False
        self.finish(arrays, TOO_MANY)
        return True

    def _run(self, job: Integers, arrays: Sequence[Floats]) -> int:
        *operands, out = arrays
        return self.call(self.loop, job, out, *operands, *self._padding)

    def _count(self, arrays: Sequence[Floats]) -> int:
        return arrays[-1].size // math.prod(self._inner)

    @staticmethod
    def _on_threads(task: Callable[[int, int], object], count: int) -> None:
        workers = workers_for(count, ELEMENTS_PER_THREAD)
        spread(lambda _, start, stop: task(start, stop), count, workers)

    def _write(
        self, arrays: Sequence[Floats], careful: Careful | None, start: int, stop: int
    ) -> None:
        left = self._run(make_job(WRITE, start, stop), arrays)
        if not left:
            return
        careful = careful or self.careful
        if careful is None:
            raise TypeError(f"{self.form.function} declines some values, but has no careful form")
        out = self._whole_elements(arrays[-1])
        if out.flags.c_contiguous:  # one index is quicker than several
            out = out.reshape(-1)
        aside = Aside(self.form.takes, min(left, ELEMENTS_SET_ASIDE))
        while left:
            left = self._run(aside.job(stop - left, stop), arrays)
            positions, rows = aside.contents()
            results = careful(*rows)
            if results.ndim > 1 and not self._inner:  # `OneByOne` gives a real as a quaternion
                results = results[:, 0]
            index = positions if out.ndim == 1 else np.unravel_index(positions, out.shape)
            out[index] = self._whole_elements(np.ascontiguousarray(results))

    def _whole_elements(self, x: NDArray[np.generic]) -> NDArray[np.generic]:
        """A view with one item for each element, which NumPy indexes several times as fast."""
        return x.view(f"V{self.form.gives.size}")[..., 0] if self._inner else x

    def _in_strips(self, arrays: Sequence[Floats]) -> list[Sequence[Floats]]:
        """The arrays, or if one is transposed, views that take a strip of columns at a time.

        A strip is one block wide. At 1000 × 1000, that takes a quarter off a product.
        """
        out = arrays[-1]
        ndim = out.ndim - len(self._inner)
        strip = self.form.lanes
        if ndim < 2 or out.shape[ndim - 1] <= 4 * strip:
            return [arrays]
        shape = out.shape[:ndim]
        operands = zip(arrays[:-1], self.form.takes, strict=True)
        full = [*(np.broadcast_to(x, shape + kind.shape) for x, kind in operands), out]
        if not any(0 < abs(x.strides[ndim - 2]) < abs(x.strides[ndim - 1]) for x in full):
            return [arrays]
        rows = (slice(None),) * (ndim - 1)
        cut = shape[-1] - shape[-1] % strip
        strips = [x[*rows, :cut].reshape(*shape[:-1], -1, strip, *x.shape[ndim:]) for x in full]
        return [[x.swapaxes(ndim - 2, ndim - 1) for x in strips], [x[*rows, cut:] for x in full]]


def formula(
    *takes: Element,
    gives: Element = QUATERNION,
    careful: Careful | None = None,
    packed: bool = False,
    long: bool = False,
) -> Callable[[Callable[..., Outcome]], Formula]:
    """Make a `Formula` of the function below."""
    return lambda f: Formula(f, *takes, gives=gives, careful=careful, packed=packed, long=long)
