"""What the matrix functions return.

Factorizations give NumPy's own named tuples, which it does not export. Their declared fields are
ndarrays, so type checkers are shown tuples with the fields that we put in.
"""

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from .._core.hints import DaskArray, Unknown
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Complexes, Floats

# A number for one matrix and an ndarray for a stack. The argument's type does not say which, and
# with a union a type checker would refuse both `round(x)` and `x[0]`.
NumberOrArray: TypeAlias = Unknown

if TYPE_CHECKING:

    class QRResult(NamedTuple):
        Q: QuaternionArray
        R: QuaternionArray

    class SVDResult(NamedTuple):
        U: QuaternionArray
        S: Floats
        Vh: QuaternionArray

    class TensorSVDResult(NamedTuple):
        U: QuaternionArray
        S: QuaternionArray
        Vh: QuaternionArray

    class LazySVDResult(NamedTuple):
        U: DaskArray
        S: DaskArray
        Vh: DaskArray

    class EigResult(NamedTuple):
        eigenvalues: Complexes
        eigenvectors: QuaternionArray

    class EighResult(NamedTuple):
        eigenvalues: Floats
        eigenvectors: QuaternionArray

else:
    QRResult = type(np.linalg.qr(np.empty((0, 0))))
    SVDResult = TensorSVDResult = LazySVDResult = type(np.linalg.svd(np.empty((0, 0))))
    EigResult = type(np.linalg.eig(np.empty((0, 0))))
    EighResult = type(np.linalg.eigh(np.empty((0, 0))))
