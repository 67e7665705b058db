"""NumPy's own named tuples for factorizations, which it does not export."""

from typing import Any

import numpy as np

QRResult: Any = type(np.linalg.qr(np.empty((0, 0))))
SVDResult: Any = type(np.linalg.svd(np.empty((0, 0))))
EigResult: Any = type(np.linalg.eig(np.empty((0, 0))))
EighResult: Any = type(np.linalg.eigh(np.empty((0, 0))))
