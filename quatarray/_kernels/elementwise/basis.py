"""The change of basis on either side of a Fourier transform about any axis."""

import math

import numpy as np

from ..codegen import Value, shuffle
from ..runtime.jit import Floats
from .driver import formula
from .elements import QUATERNION, Outcome


@formula(QUATERNION, QUATERNION, packed=True)
def _times_signs(q: Value, signs: Value) -> Outcome:
    return q * signs, None


def _careful_sum_of_rows(q: Floats, *rows: Floats) -> Floats:
    terms = [q[:, c, None] * row for c, row in enumerate(rows)]
    return (terms[0] + terms[1]) + (terms[2] + terms[3])


@formula(*[QUATERNION] * 5, careful=_careful_sum_of_rows, packed=True)
def _sum_of_rows(q: Value, *rows: Value) -> Outcome:
    w, x, y, z = (shuffle(q, q, [n - n % 4 + c for n in range(q.lanes)]) for c in range(4))
    result = (rows[0] * w + rows[1] * x) + (rows[2] * y + rows[3] * z)
    return result, abs(result) < math.inf


def change_basis(a: Floats, matrix: Floats, out: Floats) -> None:
    """Write ``a @ matrix`` to `out`, which may be `a`. The matrix is orthogonal."""
    diagonal = matrix.diagonal().copy()
    if np.count_nonzero(matrix) == 4 == np.count_nonzero(diagonal):
        _times_signs.fill(out, a, diagonal)  # exact, and a NaN in one complex part stays there
    else:
        _sum_of_rows.fill(out, a, *np.ascontiguousarray(matrix))
