"""What the ADMM solvers share: their data, scaled to 1, and the loop around their steps."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._core.algebra import Storage
from .._core.convert import operand, positive, promote
from .._core.quaternion import QuaternionArray
from .._extras import require
from .._kernels.jit import Floats
from .._tensor import spectral
from .._tensor.operands import as_tensor

State = TypeVar("State")


def as_clip(value: Any, name: str) -> tuple[Floats, tuple[int, ...]]:
    """Components (m, n, p, 4) of a tensor or of one image, and the shape that it had."""
    x = operand(value)
    if not isinstance(x, Storage) and x.dtype.kind == "u" and x.shape[-1:] == (3,):
        raise TypeError(f"{name} looks like RGB values; convert them with `qa.io.from_rgb`")
    if (x._records if isinstance(x, Storage) else x).ndim == 2:
        data = promote(x, 4)
        shape, data = data.shape[:-1], data[:, :, None]
    else:
        data = as_tensor(x, name)
        shape = data.shape[:-1]
    if data.ndim != 4 or data.size == 0:
        raise ValueError(f"{name} must be one image or clip that is not empty, got shape {shape}")
    return data, shape


class Normalized(NamedTuple):
    """Data divided by its largest value, and without the components that are zero throughout.

    Those stay zero in the results, so pure input stays pure and real input real.
    """

    values: Floats
    scale: float
    active: list[int]

    @classmethod
    def of(cls, data: Floats) -> "Normalized":
        """From components (m, n, p, 4)."""
        sizes = [float(np.abs(data[..., c]).max()) for c in range(4)]
        active, scale = [c for c in range(4) if sizes[c]] or [0], max(sizes) or 1.0
        return cls(np.ascontiguousarray(data[..., active]) / scale, scale, active)

    def _quaternions(self, x: Floats) -> Floats:
        data = np.zeros((*x.shape[:-1], 4))
        data[..., self.active] = x
        return data

    def shrink(self, x: Floats, tau: float) -> Floats:
        """`prox_tnn`, and then the active components alone."""
        return np.take(spectral.shrink(self._quaternions(x), tau), self.active, axis=-1)

    def spectral_norm(self, x: Floats) -> float:
        """The threshold from which `shrink` leaves nothing."""
        return float(spectral.singular_values(self._quaternions(x)).max())

    def restore(self, x: Floats, shape: tuple[int, ...]) -> QuaternionArray:
        """A result in the units and shape of the input."""
        return QuaternionArray._wrap(self._quaternions(x * self.scale)).reshape(shape)


def size(*arrays: Floats) -> float:
    """The Frobenius norm of all the arrays together."""
    # Not by BLAS, whose threads would keep spinning while ours work.
    return float(np.sqrt(sum(np.einsum("i,i", x.ravel(), x.ravel()) for x in arrays)))


def iterate(
    steps: Iterator[tuple[State, float]], name: str, tol: float, max_iter: int, progress: bool
) -> tuple[State, dict[str, Any]]:
    """Take steps until the residual is at most `tol`. Returns the last state and a report."""
    if not tol >= 0:
        raise ValueError(f"tol must be at least 0, got {tol}")
    max_iter, residuals = positive(max_iter, "max_iter"), []
    with contextlib.ExitStack() as stack:
        bar = (
            stack.enter_context(require("tqdm.auto", "video").tqdm(desc=name)) if progress else None
        )
        for state, residual in itertools.islice(steps, max_iter):  # noqa: B007
            residuals.append(residual)
            if bar is not None:
                bar.set_postfix_str(f"residual {residual:.1e}, goal {tol:.0e}", refresh=False)
                bar.update()
            if residual <= tol:
                break
    converged = residuals[-1] <= tol
    if not converged:
        warnings.warn(
            f"{name} did not converge in {max_iter} iterations: the residual is "
            f"{residuals[-1]:.1e} and tol is {tol:.1e}; raise max_iter or tol",
            RuntimeWarning,
            stacklevel=3,
        )
    report = {
        "iterations": len(residuals),
        "residuals": np.array(residuals),
        "converged": converged,
    }
    return state, report
