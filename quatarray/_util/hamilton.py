"""Hamilton's product as a table of signs, from which all its forms in the package come.

Number the units 1, i, j and k from 0 to 3. Unit a times unit b is then ± unit a ^ b, where ^ is the
exclusive or. So component c of a product is

    (p q)[c] = Σ SIGNS[c][a] p[a] q[a ^ c],   summed over a.

`_kernels/codegen/quaternions.py` turns this into scalar and vector code, and `TABLE` is its form
for products of real matrices.
"""

import numpy as np
from numpy.typing import NDArray

SIGNS = (
    (1, -1, -1, -1),  # w = ww - xx - yy - zz
    (1, 1, 1, -1),  # x = wx + xw + yz - zy
    (1, -1, 1, 1),  # y = wy - xz + yw + zx
    (1, 1, -1, 1),  # z = wz + xy - yx + zw
)

CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])  # the factors that conjugate components


def _table() -> NDArray[np.float64]:
    table = np.zeros((4, 4, 4))
    for c, a in np.ndindex(4, 4):
        table[c, a, a ^ c] = SIGNS[c][a]
    return table


# `TABLE[c, a, b]` is the coefficient of unit c in the product of units a and b. Its corner
# `TABLE[:2, :2, :2]` is that of the complex numbers.
TABLE = _table()
