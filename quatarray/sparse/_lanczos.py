"""Extreme eigenvectors of a self-adjoint quaternion map, each as often as it is repeated.

On components, each eigenvalue is fourfold: v, v i, v j and v k. Lanczos's method finds one copy,
and others only through rounding, so what one run returns says nothing about multiplicity. Hence
each run works on the quaternion complement of all vectors found so far. Its best value bounds
everything that is still missing, and the search ends when k values reach that bound.
"""

from collections.abc import Callable

import numpy as np

from .._core.convert import as_buffer
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Floats
from .._util.hamilton import CONJUGATE
from .._util.loading import load
from ._linear_operator import Map
from ._operators import on_reals

# For each `which`, what is largest for the values that it wants.
SCORES: dict[str, Callable[[Floats], Floats]] = {
    "LM": np.abs,
    "SM": lambda x: -np.abs(x),
    "LA": np.positive,
    "SA": np.negative,
}

_ROUNDING = 1e-13  # relative
_NEW = 0.3  # the part of a unit vector that must be new; its error grows by the reciprocal
_RANGE = 1e-3  # a run's errors are relative to its largest value, so much smaller ones wait


def _quaternions(x: Floats) -> QuaternionArray:
    """ARPACK's columns, and what NumPy joins, need not have their components side by side."""
    return QuaternionArray._wrap(as_buffer(x))


class Search:
    """For a map that is self-adjoint in the inner product of `mass`: that map and its inverse."""

    def __init__(
        self,
        apply: Map,
        n: int,
        mass: tuple[Map, Map] | None,
        rng: "np.random.Generator",
        ncv: int | None,
        maxiter: int | None,
        tol: float,
    ) -> None:
        self._apply = apply
        self._n = n
        self._mass = mass
        self._rng = rng
        self._ncv, self._maxiter, self._tol = ncv, maxiter, tol
        self._weigh: Map = (lambda x: x) if mass is None else mass[0]
        self.vectors = _quaternions(np.empty((n, 0, 4)))
        self._duals = _quaternions(np.empty((0, n, 4)))
        self._values = np.empty(0)
        self._size = 0.0

    def _inner(self, x: Floats, y: Floats) -> float:
        return float(np.vdot(x, self._weigh(y)))

    def _norm(self, x: Floats) -> float:
        if (square := self._inner(x, x)) < 0:
            raise np.linalg.LinAlgError("M must be positive definite")
        return float(np.sqrt(square))

    def _project(self, x: Floats) -> Floats:
        if not len(self._values):
            return x
        return x - (self.vectors @ (self._duals @ _quaternions(x))).components

    def _keep(self, x: Floats, polish: bool) -> None:
        """Add what is new in a unit eigenvector."""
        if self._norm(x := self._project(x)) < _NEW:
            return
        if polish:  # next to a repeated eigenvalue, a computed inverse is far from self-adjoint
            x = self._project(self._apply(self._project(x)))
        x = self._project(x)
        x = x / self._norm(x)
        dual = self._weigh(x) * CONJUGATE
        self.vectors = _quaternions(np.hstack([self.vectors.components, x[:, None]]))
        self._duals = _quaternions(np.vstack([self._duals.components, dual[None]]))
        self._values = np.append(self._values, self._inner(x, self._apply(x)))

    def _run(
        self, count: int, which: str, start: Floats | None, noise: float, polish: bool
    ) -> None:
        """Add at least the best vector of the complement."""
        x = self._project(self._rng.standard_normal((self._n, 4)))
        x /= self._norm(x)
        y = self._project(self._apply(x))
        size = self._norm(y)
        self._size = max(self._size, size)
        if self._norm(y - self._inner(x, y) * x) <= max(_ROUNDING * size, noise):
            self._keep(x, polish)  # only one eigenvalue is left, on which ARPACK may fail
            return
        # Known vectors get the value `known`, which is never the best. The shift keeps the best
        # value from 0, where ARPACK's relative tolerance is out of reach and it misses vectors.
        shift = {"LA": 2.1, "SA": -2.1, "SM": 1e-9, "LM": 0.0}[which] * size
        known = 2 * size if which == "SM" else 0.0

        def deflated(x: Floats) -> Floats:
            rest = self._project(x)
            y = self._project(self._apply(rest)) + shift * rest
            return self._weigh((y + known * (x - rest) if known else y) / size)

        mass, inverse = (on_reals(f, self._n) for f in self._mass) if self._mass else (None, None)
        values, vectors = load("scipy.sparse.linalg").eigsh(
            on_reals(deflated, self._n),
            count,
            M=mass,
            Minv=inverse,
            which=which,
            v0=(x if start is None else start).ravel(),
            ncv=min(self._ncv or max(2 * count + 1, 30), 4 * self._n),
            maxiter=self._maxiter,
            tol=max(self._tol, _ROUNDING / 10),
        )
        order = np.argsort(-SCORES[which](values))
        for index in order:
            if which == "SM" or abs(values[index]) >= _RANGE * abs(values[order[0]]):
                self._keep(vectors[:, index].reshape(-1, 4), polish)

    def extend(self, k: int, which: str, start: Floats | None, inverted: bool) -> None:
        """Add the k best vectors of the complement to `vectors`."""
        first = len(self._values)
        score = SCORES[which]
        while True:
            before = len(self._values)
            # An inverse has large values next to the shift, beside which the others still count.
            largest = np.abs(self._values).max(initial=self._size)
            noise = 0.0 if inverted else _ROUNDING / 100 * largest
            self._run(max(k + first - before, 1), which, start, noise, inverted and which == "LM")
            if start is not None:  # it may lie in an invariant subspace, and so gives no bound
                start = None
                continue
            if not before < len(self._values) <= self._n:
                raise load("scipy.sparse.linalg").ArpackNoConvergence("no new vector", [], [])
            bound = score(self._values[before:]).max()
            scores = score(self._values[first:])
            if (scores >= bound - _ROUNDING * abs(bound) - noise).sum() >= k:
                break
        kept = np.r_[:first, first + np.argsort(-scores)[:k]]
        self.vectors, self._duals = self.vectors[:, kept], self._duals[kept]
        self._values = self._values[kept]
