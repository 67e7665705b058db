"""Loops, branches and variables in generated code.

The Python block under a loop or a branch runs once, and emits the code that is repeated or skipped.
So a Python name that is assigned inside it carries nothing out: a `Variable` does.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar, cast, overload

from llvmlite import ir
from numba.core import cgutils

from .llvm import INT32, builder
from .pointers import Pointer
from .values import Number, Value, constant

T = TypeVar("T", bound=Value | Pointer | tuple[Value, ...])


class Variable(Generic[T]):
    """A `value` that may change inside loops and branches. LLVM keeps it in registers.

    It holds a `Value`, a `Pointer`, or a named tuple of `Value`s.
    """

    @overload
    def __init__(self: "Variable[Value]", value: float) -> None: ...
    @overload
    def __init__(self, value: T) -> None: ...
    def __init__(self, value: T | float) -> None:
        self._kind: Callable[..., object] = Value if isinstance(value, int | float) else type(value)
        self._slots = [cgutils.alloca_once(builder(), raw.type) for raw in _raw_parts(value)]
        self.value = value

    @property
    def value(self) -> T:
        """What it holds now."""
        parts = [builder().load(slot) for slot in self._slots]
        if self._kind not in (Value, Pointer):
            parts = [Value(raw) for raw in parts]
        return cast(T, self._kind(*parts))

    @value.setter
    def value(self, value: T | float) -> None:
        for slot, raw in zip(self._slots, _raw_parts(value), strict=True):
            builder().store(raw, slot)

    @property
    def place(self) -> Pointer:
        """Where it is, for a function that takes it by address. It then stays in memory."""
        return Pointer(self._slots[0])


def _raw_parts(value: Number | Pointer | tuple[Value, ...]) -> list[ir.Value]:
    if isinstance(value, tuple):
        return [part.raw for part in value]
    return [value.raw if isinstance(value, Pointer) else constant(value).raw]


def _branch_on(condition: Value) -> ir.Value:
    if condition.lanes:
        raise TypeError("a branch cannot depend on a mask: use its `any()` or `choose(a, b)`")
    return condition.truth().raw


def loop(start: Number, stop: Number, step: Number = 1) -> contextlib.AbstractContextManager[Value]:
    """Repeat the block for each index of ``range(start, stop, step)``. The step is positive."""
    return advancing(Variable(constant(start)), stop, step)


@contextlib.contextmanager
def advancing(index: Variable[Value], stop: Number, step: Number = 1) -> Iterator[Value]:
    """As `loop`, from the value of `index`, which a later loop can then go on from."""
    if not isinstance(step, Value) and step <= 0:
        raise ValueError(f"loops count upwards, but the step is {step}")
    with repeating(lambda: index.value < stop):
        current = index.value
        yield current
        index.value = current + step


@contextlib.contextmanager
def repeating(condition: Callable[[], Value]) -> Iterator[None]:
    """Repeat the block while ``condition()`` holds."""
    test, body, end = (builder().append_basic_block(name) for name in ("test", "body", "end"))
    builder().branch(test)
    builder().position_at_end(test)
    builder().cbranch(_branch_on(condition()), body, end)
    builder().position_at_end(body)
    yield
    builder().branch(test).set_metadata("llvm.loop", _as_written(builder().module))
    builder().position_at_end(end)


def _as_written(module: ir.Module) -> ir.MDValue:
    """The hints that keep LLVM from unrolling or vectorizing a loop, which only costs time."""
    hints = [["llvm.loop.unroll.disable"], ["llvm.loop.isvectorized", INT32(1)]]
    node = ir.MDValue(module, [module.add_metadata(x) for x in hints], str(len(module.metadata)))
    node.operands = (node, *node.operands)  # a loop's node must start with itself
    return node


@contextlib.contextmanager
def when(condition: Value) -> Iterator[None]:
    """Run the block only if `condition` holds."""
    with builder().if_then(_branch_on(condition)):
        yield


def either(condition: Value) -> Iterator[bool]:
    """Emit the body of ``for holds in either(condition)`` twice, as the two arms of a branch."""
    with builder().if_else(_branch_on(condition)) as arms:
        for holds, arm in zip((True, False), arms, strict=True):
            with arm:
                yield holds


def cases(value: Value, options: Iterable[int]) -> Iterator[int]:
    """Emit the body of a ``for`` once for each option, to run when `value` equals it."""
    end = builder().append_basic_block("end")
    switch = builder().switch(value.raw, end)
    for option in options:
        block = builder().append_basic_block("case")
        switch.add_case(value.like(option).raw, block)
        builder().position_at_end(block)
        yield option
        builder().branch(end)
    builder().position_at_end(end)


@contextlib.contextmanager
def escape() -> Iterator[Callable[[Value], None]]:
    """A block, and a function that leaves it if a condition holds, as ``break`` would."""
    end = builder().append_basic_block("escape")

    def leave_if(condition: Value) -> None:
        with when(condition):
            builder().branch(end)

    yield leave_if
    builder().branch(end)
    builder().position_at_end(end)
