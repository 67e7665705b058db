"""What `.ci/aarch64` runs: each method of the product and an SVD, against their definitions."""

import logging
import platform

import numpy as np

import quatarray as qa
from quatarray._kernels.codegen.processor import PROCESSOR
from tests import reference

# The definition, single tubes, dots, tiles with each scheme, Rader, Bluestein, and BLAS.
SHAPES = [(2, 3, 2, 3), (2, 2, 2, 331), (1, 200, 1, 12), (13, 9, 11, 20), (50, 50, 50, 10)]
SHAPES += [(203, 201, 205, 3), (7, 6, 9, 97), (5, 5, 5, 526), (260, 260, 260, 1)]

logging.basicConfig(format="%(message)s")
logging.getLogger("quatarray").setLevel(logging.DEBUG)
assert (platform.machine(), PROCESSOR.name) == ("aarch64", "neon")
rng, errors = np.random.default_rng(0), []
for m, n, s, p in SHAPES:
    a, b = rng.standard_normal((m, n, p, 4)), rng.standard_normal((n, s, p, 4))
    for left in (a, a * [1, 0, 0, 0]) if m == 13 else (a,):
        c = qa.tprod(left, b, workers=2).components[:, :, [0, -1]]
        errors.append(reference.error(c, reference.tprod(left, b, [0, -1])))

A = qa.random.normal((30, 20), rng=rng)
U, S, Vh = qa.linalg.svd(A, full_matrices=False)
errors.append(reference.error(reference.matmul(U.components * S[:, None], Vh.components), A))
errors.append(reference.error(reference.matmul(U.H.components, U.components), qa.eye(20)))
assert all(error < 1e-14 for error in errors), errors
print(f"{len(errors)} checks on {platform.machine()}; largest error {max(errors):.1e}")
