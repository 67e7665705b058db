"""Forms of the commonest formulas for one quaternion at a time.

Compiled loops keep each component in a register of its own, so packing them would cost more than
the arithmetic. They raise no warnings either, so fewer values need a careful form.
"""

import math
import operator

from .._kernels.codegen import Quat, Value
from .._kernels.elementwise import arithmetic
from .._kernels.elementwise.driver import Formula
from .._kernels.elementwise.elements import QUATERNION, REAL, Outcome


def _product(a: Quat, b: Quat) -> Outcome:
    """The careful form mends only products whose w is not finite.

    Every component of both factors enters w, and within one plane no term is larger than w's.
    """
    q = a.rounded_times(b)
    return q, abs(q.w) < math.inf


def _times_real(a: Quat, r: Value) -> Outcome:
    """With the zeros that the 0i of r adds. The careful form mends only 0 · ∞ and 0 · NaN."""
    w, x, y, z = a.map(r.rounded_product)
    zero = r.like(0.0)
    signed = w.rounded_sum(-zero.copysign(a.x)), x.rounded_sum(zero.copysign(a.w))
    return Quat(*signed, y, z), abs(r) < math.inf


_BOTH = QUATERNION, QUATERNION

FOR_SCALARS = {
    arithmetic.add: Formula(lambda a, b: (a.plus(b), None), *_BOTH),
    arithmetic.subtract: Formula(lambda a, b: (a.minus(b), None), *_BOTH),
    arithmetic.negative: Formula(lambda a: (a.map(operator.neg), None), QUATERNION),
    arithmetic.conjugate: Formula(lambda a: (a.conj(), None), QUATERNION),
    arithmetic.multiply: Formula(_product, *_BOTH, careful=arithmetic.multiply.careful),
    arithmetic.times_real: Formula(
        _times_real, QUATERNION, REAL, careful=arithmetic.times_real.careful
    ),
    arithmetic.real_times: Formula(
        lambda r, a: _times_real(a, r), REAL, QUATERNION, careful=arithmetic.real_times.careful
    ),
}
