"""The vector language: kernels that are written by running Python.

LLVM's own vectorizer does poorly on butterflies, transposes and quaternion products, so kernels
spell their vectors out. A *generator* is a Python function that runs once, while its kernel is
compiled. Its arguments are `Value`s and `Pointer`s, and arithmetic on them emits instructions.
Python's ``for`` and ``if`` therefore unroll and specialise, and `loop` and `when` are the control
flow that remains in the machine code. The vectors are LLVM's, which every back end splits to fit
its registers, so one generator serves every processor.

Nothing is bounds-checked. CONTRIBUTING.md builds a small kernel step by step.
"""

from .bridge import generated
from .control import Variable, advancing, cases, either, escape, loop, repeating, when
from .hypercomplex import WIDTH, Hypercomplex
from .llvm import align_stack
from .pointers import (
    Array,
    N,
    Pointer,
    call,
    fence,
    floats_at,
    integers_at,
    on_stack,
    prefetch,
    read_record,
    record_on_stack,
    write_record,
)
from .processor import LANES, LINE, PROCESSOR
from .quaternions import ALGEBRAS, HEIGHT, Algebra, Quat, packed_product, unit_times
from .values import (
    Number,
    Value,
    ceil_div,
    concatenate,
    constant,
    first_lanes,
    shuffle,
    vector,
    zeros,
)

__all__ = [
    "ALGEBRAS",
    "HEIGHT",
    "LANES",
    "LINE",
    "PROCESSOR",
    "WIDTH",
    "Algebra",
    "Array",
    "Hypercomplex",
    "N",
    "Number",
    "Pointer",
    "Quat",
    "Value",
    "Variable",
    "advancing",
    "align_stack",
    "call",
    "cases",
    "ceil_div",
    "concatenate",
    "constant",
    "either",
    "escape",
    "fence",
    "first_lanes",
    "floats_at",
    "generated",
    "integers_at",
    "loop",
    "on_stack",
    "packed_product",
    "prefetch",
    "read_record",
    "record_on_stack",
    "repeating",
    "shuffle",
    "unit_times",
    "vector",
    "when",
    "write_record",
    "zeros",
]
