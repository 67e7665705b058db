"""Linear algebra on quaternion matrices and stacks of them. `numpy.linalg` dispatches here."""

from ._adjoint import complex_adjoint, from_complex_adjoint
from ._norms import norm

__all__ = ["complex_adjoint", "from_complex_adjoint", "norm"]
