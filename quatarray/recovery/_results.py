"""What the solvers return."""

from types import SimpleNamespace

from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Floats


class _Result(SimpleNamespace):
    """A namespace, so that `vars`, copying, unpickling and added attributes all work."""

    iterations: int
    residuals: Floats
    converged: bool


class CompletionResult(_Result):
    """The result of `complete`.

    Attributes
    ----------
    tensor : QuaternionArray
        The data with its holes filled. Known pixels are unchanged, and a component that is zero
        in all of them stays zero.
    iterations : int
        The number of steps taken.
    residuals : ndarray, shape (iterations,)
        After each step, max(r, 100 s⁴) for ADMM's relative primal and dual residuals r and s.
        Both vanish only at the optimum. For "patches", the relative change in each step.
    converged : bool
        Whether the last residual met the tolerance. "patches" has no optimum, and there it means
        that all steps were taken. A run that a callback ends early has not converged.

    Examples
    --------
    >>> result = qa.recovery.complete(qa.full((4, 4), qa.j), np.eye(4))
    >>> isinstance(result, qa.recovery.CompletionResult), np.allclose(result.tensor, qa.j)
    (True, True)
    """

    __module__ = "quatarray.recovery"  # what pickles refer to

    tensor: QuaternionArray


class RobustPCAResult(_Result):
    """The result of `robust_pca`.

    Attributes
    ----------
    low_rank, sparse : QuaternionArray
        The two parts, of the data's shape. A component that is zero throughout it stays zero.
    iterations, residuals, converged
        As for `CompletionResult`.

    Examples
    --------
    >>> result = qa.recovery.robust_pca(qa.full((4, 4, 2), qa.j))
    >>> result.converged, np.allclose(result.low_rank + result.sparse, qa.j)
    (True, True)
    """

    __module__ = "quatarray.recovery"  # what pickles refer to

    low_rank: QuaternionArray
    sparse: QuaternionArray
