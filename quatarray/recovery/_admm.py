"""What the solvers share: their data, the steps of ADMM, and the loop that stops them."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from .._core.algebra import Storage
from .._core.convert import operand, promote
from .._core.hints import Numbers, TensorLike
from .._core.quaternion import QuaternionArray
from .._kernels.elementwise.admm import relax, update_dual
from .._kernels.runtime.jit import Floats
from .._tensor import spectral
from .._tensor.operands import as_tensor
from .._tensor.transforms import Transform, TransformLike, transform_for
from .._util.callbacks import asks_to_stop
from .._util.progress import step_counter
from .._util.validation import positive, require_not_negative
from .._util.warn import warn

State = TypeVar("State")
Prox = Callable[[Floats, float], Floats]
Callback = Callable[[QuaternionArray], object]

RELAXATION = 1.6
CLOSE, DRIFT = 1e-4, 3e-3  # see `admm`
LOOSEST = 2e-2  # residuals above this prove little, whatever `tol` allows

BALANCE, SLACK = 0.3, 2.0  # see `Threshold`
PACE = 1.2  # the factor by which it moves in a step, to the power of its speed
_LONG_STREAK = 5  # steps in one direction, after which the speed grows with each further one
_TOP_SPEED = 4
_DAMPING = 0.8  # the factor on the speed for each turn back
_STALLED, _LEAST_DAMPING = 0.2, 0.05  # of the product of those factors

_SMALLEST_PICTURE = 8  # pixels on a side


def _check_plain(x: Numbers, name: str) -> None:
    """Plain reals are a grey clip, but some shapes are far more likely to be colours."""
    if x.shape[-1:] == (3,) and (x.dtype.kind == "u" or x.ndim == 4):
        raise TypeError(f"{name} looks like RGB values; convert them with `qa.io.from_rgb`")
    if x.ndim != 3:
        return
    first, middle, last = x.shape
    channels_last = last in (3, 4) and min(first, middle) >= _SMALLEST_PICTURE
    channels_first = first == 3 and min(middle, last) >= _SMALLEST_PICTURE
    if channels_last or channels_first:
        warn(
            f"{name} is a plain array of shape {x.shape}, so it is taken as {last} grey "
            "frames; convert colours with `qa.io.from_rgb`, or real values that are meant so with "
            "`qa.from_components`"
        )


def as_clip(value: TensorLike, name: str) -> tuple[Floats, tuple[int, ...]]:
    """Components (m, n, p, 4) of a tensor or of one image, and the shape that it had."""
    x = operand(value)
    if not isinstance(x, Storage) and x.dtype.kind != "c":
        _check_plain(x, name)
    if x.ndim == 2:
        data = promote(x, 4)
        shape, data = data.shape[:-1], data[:, :, None]
    else:
        data = as_tensor(x, name)
        shape = data.shape[:-1]
    if data.ndim != 4 or data.size == 0:
        raise ValueError(f"{name} must be one image or clip that is not empty, got shape {shape}")
    return data, shape


class NuclearNorm(NamedTuple):
    """That of a transform, times `stretch`, which makes it the same for M and any multiple of M."""

    transform: Transform
    stretch: float  # of M's rows over the DFT's

    @classmethod
    def under(cls, value: TransformLike, p: int, function: str) -> "NuclearNorm":
        """From the ``transform=`` argument of `function`."""
        transform = transform_for(value, (p,))
        gain = transform.require_gain(function)
        if not np.finfo(float).tiny <= gain < np.inf:
            raise ValueError(
                f"{function} needs a transform M with M* M within the range of float64, but it "
                f"{'overflows' if gain > 1 else 'underflows'}; divide M by its largest entry"
            )
        return cls(transform, (gain / p) ** 0.5)


class Components(NamedTuple):
    """Which of the four components a solver holds, and which of those must stay zero.

    One that is zero throughout the data is zero in the results. Under the paper's product or a
    real M, shrinking keeps a tensor within any one or two components. Three, or any other M, can
    leak into the rest, which are then held as a constraint.
    """

    held: list[int]
    zero: list[int]
    norm: NuclearNorm

    @classmethod
    def of(cls, data: Floats, norm: NuclearNorm) -> "Components":
        """From components (m, n, p, 4)."""
        used = [c for c in range(4) if data[..., c].any()] or [0]
        if len(used) < 3 and norm.transform.keeps_real:
            return cls(used, [], norm)
        return cls([0, 1, 2, 3], [c for c in range(4) if c not in used], norm)

    def take(self, data: Floats) -> Floats:
        """The components that are held."""
        return np.take(data, self.held, axis=-1)

    def expand(self, x: Floats) -> Floats:
        """The inverse of `take`."""
        if len(self.held) == 4:
            return x
        data = np.zeros((*x.shape[:-1], 4))
        data[..., self.held] = x
        return data

    def shrink(self, x: Floats, tau: float) -> Floats:
        """The proximal map of `norm`."""
        result = spectral.shrink(self.expand(x), self.norm.transform, tau * self.norm.stretch)
        return result if len(self.held) == 4 else self.take(result)

    def spectral_norm(self, x: Floats) -> float:
        """The threshold from which `shrink` leaves nothing."""
        values = spectral.singular_values(self.expand(x), self.norm.transform)
        return float(values.max()) / self.norm.stretch


def size(*arrays: Floats) -> float:
    """The Frobenius norm of all the arrays together."""
    # Not by BLAS, whose threads would keep spinning while ours work.
    return float(np.sqrt(sum(np.einsum("i,i", x.ravel(), x.ravel()) for x in arrays)))


def _ratio(part: float, whole: float) -> float:
    if whole:
        return part / whole
    return np.inf if part else 0.0


def _weigh(dual: float) -> float:
    """A dual residual on the scale of `tol`: 0.1 meets 1e-2, and 0.003 meets 1e-8.

    It falls slowly, and harms the objective only in proportion to the distance that is left.
    """
    return 100 * min(dual, 1e50) ** 4


class Threshold:
    """ADMM's threshold, 1 / penalty, steered by the residuals.

    Lowering it closes the primal residual, but freezes the iterates wherever they are. So it
    falls freely only once the dual residual has met its goal, and until then keeps the primal one
    within a factor `SLACK` of `BALANCE` times the dual one.
    """

    def __init__(self, value: float, tol: float) -> None:
        self.value, self._tol = value, tol
        self.restart()

    @property
    def stalled(self) -> bool:
        """Whether it has turned back often: one residual falls only as the other rises."""
        return self._damping < _STALLED

    def restart(self) -> None:
        """Return to full pace."""
        self._streak = 0
        self._heading = 0
        self._damping = 1.0

    def steer(self, primal: float, dual: float) -> float:
        """Move the threshold, and return the factor by which it moved."""
        met = _weigh(dual) <= self._tol
        if met or primal > SLACK * BALANCE * dual:
            direction = -1
        else:
            direction = int(SLACK * primal < BALANCE * dual)
        self._streak = self._streak + direction if self._streak * direction > 0 else direction
        if direction * self._heading < 0:  # at a steady pace it could swing for ever
            self._damping = max(_DAMPING * self._damping, _LEAST_DAMPING)
        self._heading = direction or self._heading
        # A long run one way means that it is orders of magnitude off.
        speed = min(self._damping * max(abs(self._streak) / _LONG_STREAK, 1), _TOP_SPEED)
        factor = float(PACE ** (direction * speed))
        if not 1e-100 < self.value * factor < 1e100:
            return 1.0
        self.value *= factor
        return factor


def admm(
    first: Prox,
    second: Prox,
    x: Floats,
    tau: float,
    tol: float,
    norm: Callable[[Floats], float],
    reach: float = 1.0,
) -> Iterator[tuple[tuple[Floats, Floats], float]]:
    """Steps towards the least f + g, from their proximal maps, a start and a first threshold.

    Each gives z from `first`, x from `second`, and a residual. The maps must return new arrays.
    They also give a subgradient of f at z and one of -g at x, and the optimum is where both pairs
    agree. The primal residual is |x - z| / norm(x), and the dual one the relative distance of the
    subgradients, times `reach` for a problem in which a slight slope can lead a long way.

    On degenerate problems the two residuals reach their goals together only after thousands of
    steps. There a point that meets the dual goal, and is `CLOSE` to feasible, stands in for the
    steps within `DRIFT` of it, which are then free to close the primal residual.
    """
    tol = min(tol, LOOSEST)
    threshold = Threshold(tau, tol)
    x = np.ascontiguousarray(x)
    u = np.zeros_like(x)
    anchor: tuple[Floats, float] | None = None  # such a point, and its dual residual
    while True:
        slope = x + u
        z = np.ascontiguousarray(first(slope, threshold.value))
        relax(x, z, u, slope, RELAXATION)
        x = np.ascontiguousarray(second(u, threshold.value))
        gap, slope_gap, slope_size = update_dual(x, z, u, slope)
        del slope
        primal = _ratio(gap, norm(x))
        dual = reach * _ratio(slope_gap, slope_size)
        if threshold.stalled and primal <= CLOSE and _weigh(dual) <= tol:
            anchor = x, dual
            threshold.restart()
        elif anchor is not None and size(x - anchor[0]) <= DRIFT * norm(x):
            dual = min(dual, anchor[1])
        yield (z, x), max(primal, _weigh(dual))
        del z
        u *= threshold.steer(primal, dual)


def iterate(
    steps: Iterator[tuple[State, float]],
    name: str,
    tol: float,
    max_iter: int,
    progress: bool,
    watch: Callable[[State], object] | None = None,
) -> tuple[State, dict[str, object]]:
    """Take steps until the residual is at most `tol`. Returns the last state and a report.

    `watch` gets each state, and may raise StopIteration.
    """
    require_not_negative(tol, "tol")
    tol = min(float(tol), LOOSEST)
    max_iter = positive(max_iter, "max_iter")
    residuals = []
    stopped = False
    with step_counter(name, progress) as count:
        for state, residual in itertools.islice(steps, max_iter):
            residuals.append(residual)
            if count is not None:
                count(f"residual {residual:.1e}, goal {tol:.0e}")
            stopped = watch is not None and asks_to_stop(watch, state)
            if stopped or residual <= tol:
                break
    converged = residuals[-1] <= tol
    if not (converged or stopped):
        warn(
            f"{name} did not converge in {max_iter} iterations: the residual is "
            f"{residuals[-1]:.1e} and tol is {tol:.1e}; raise max_iter or tol",
            RuntimeWarning,
        )
    report = {
        "iterations": len(residuals),
        "residuals": np.array(residuals),
        "converged": converged,
    }
    return state, report
