"""Inputs that cross structure, rank, tube length and scale, and what it means to be right.

Everything here is a tensor of components (m, n, p1, …, pd, 4), and a matrix has one slice. Checks
work at the scale of 1: `Case.scaled` is for what goes in, and `Case.plain` for what comes out.
"""

import dataclasses
import functools
import math
import zlib

import numpy as np
import pytest
from scipy.linalg import LinAlgWarning

import quatarray as qa
from tests import reference

EPS = np.finfo(float).eps

# The rows span the components of an entry. Sums of real multiples stay in that span.
STRUCTURES = {
    "real": np.eye(4)[:1],
    "complex": np.eye(4)[:2],
    "pure": np.eye(4)[1:],
    "plane": np.array([[1, 0, 0, 0], [0, 2 / 7, -3 / 7, 6 / 7]]),
    "general": np.eye(4),
}
# "outer" is one matrix of rank one times one tube. "steady" has equal slices, so that all
# frequencies but one vanish, and "holes" has a zero row and a zero column.
RANKS = ["zero", "one", "outer", "deficient", "steady", "holes", "full"]
LENGTHS = [(1,), (2,), (9,), (6,), (7,)]
# With odd, even and length-1 axes, and so 1, 2, 4 or 8 frequencies with k = -k.
LEVELS = [(3, 3), (3, 4), (4, 2), (1, 5), (2, 1, 3), (2, 2, 4), (1, 1)]
SCALES = [1e-300, 1e-160, 1.0, 1e160, 1e300]
SHAPES = [(4, 4), (5, 3), (3, 6), (9, 4), (9, 9), (1, 1), (2, 7)]


def tube_of(a):
    return a.shape[2:-1]


def times(*factors):
    product = functools.partial(reference.tprod, tube_ndim=len(tube_of(factors[0])))
    return functools.reduce(product, factors)


def star(a):
    """The conjugate transpose."""
    mirror = np.ix_(*[-np.arange(p) for p in tube_of(a)])
    return reference.conj(a[:, :, *mirror].swapaxes(0, 1))


def eye(n, *lengths):
    result = np.zeros((n, n, *lengths, 4))
    result[:, :, *[0] * len(lengths), 0] = np.eye(n)
    return result


def diagonal(values, m, n):
    """Of real or complex values, with p = 1."""
    result, k = np.zeros((m, n, 1, 4)), np.arange(len(values))
    result[k, k, 0, 0], result[k, k, 0, 1] = np.real(values), np.imag(values)
    return result


def size(a):
    """At least the spectral norm of bcirc(a)."""
    return np.sqrt(math.prod(tube_of(a))) * np.linalg.norm(a.ravel())


def adjoint(a):
    """The complex adjoint of bcirc(a)."""
    w, x, y, z = np.moveaxis(reference.bcirc(a), -1, 0)
    return np.block([[w + 1j * x, y + 1j * z], [-y + 1j * z, w - 1j * x]])


@dataclasses.dataclass(frozen=True)
class Case:
    structure: str
    rank_kind: str
    m: int
    n: int
    lengths: tuple
    scale: float
    is_matrix: bool = False
    seed: int = 0

    @functools.cached_property
    def rng(self):
        return np.random.default_rng(zlib.crc32(repr(self).encode()))

    @property
    def p(self):
        return math.prod(self.lengths)

    def call(self, function, *args, **options):
        """A T-function, with this case's `tube_ndim`."""
        return function(*args, tube_ndim=len(self.lengths), **options)

    def random(self, m, n, structure="general", p=None):
        """With p = 1, every tube axis has length 1."""
        basis = STRUCTURES[structure]
        lengths = (1,) * len(self.lengths) if p == 1 else self.lengths
        return self.rng.normal(size=(m, n, *lengths, len(basis))) @ basis

    @property
    def rank(self):
        """The rank, or tubal rank, of `a`."""
        k = min(self.m, self.n)
        ranks = {"zero": 0, "one": 1, "outer": 1, "deficient": (k + 1) // 2 if k > 1 else 0}
        return k - 1 if self.rank_kind == "holes" else ranks.get(self.rank_kind, k)

    @property
    def invertible(self):
        return self.m == self.n == self.rank and (self.rank_kind != "steady" or self.p == 1)

    @functools.cached_property
    def a(self):
        """The input, before it is scaled."""
        m, n, structure = self.m, self.n, self.structure
        if self.rank_kind in ("full", "holes"):
            a = self.random(m, n, structure)
            if self.rank_kind == "holes":
                a[m // 2] = a[:, 0] = 0.0
            return a
        if self.rank_kind == "steady":
            return self.random(m, n, structure, 1) * np.ones((*self.lengths, 1))
        other = "real" if structure == "pure" else structure  # pure times pure is not pure
        p = 1 if self.rank_kind == "outer" else self.p
        a = times(self.random(m, self.rank, structure, p), self.random(self.rank, n, other, p))
        return a if p == self.p else a * self.rng.normal(size=(*self.lengths, 1))

    @functools.cached_property
    def values(self):
        """The singular values of bcirc(a), descending."""
        return np.linalg.svdvals(adjoint(self.a))[::2]

    @property
    def A(self):
        """The input as the library gets it."""
        return self.scaled(self.a)

    def scaled(self, a, power=1):
        return qa.asarray((a[:, :, 0] if self.is_matrix else a) * self.scale**power)

    def plain(self, result, power=0):
        """The components of a result that grows with this power of the scale."""
        x = result.components / self.scale**power
        return x[:, :, None] if self.is_matrix else x

    def assert_equal(self, actual, exact, beside):
        """To within 50 n ε of `beside`."""
        assert np.shape(actual) == np.shape(exact)
        error = np.linalg.norm(np.ravel(actual - exact))
        assert error <= 50 * max(self.m, self.n) * EPS * beside

    def assert_product(self, exact, *factors):
        self.assert_equal(times(*factors), exact, size(exact))

    def assert_orthonormal(self, q):
        self.assert_equal(times(star(q), q), eye(q.shape[1], *self.lengths), 1.0)

    def assert_solves(self, a, x, b):
        self.assert_equal(times(a, x), b, size(a) * size(x))

    def assert_pseudoinverse(self, x):
        """Penrose's conditions, and that no rounding error was inverted."""
        a, ax, xa = self.a, times(self.a, x), times(x, self.a)
        kept = self.values[self.values > 1e-11 * self.values[0]]
        assert np.isclose(size(x), np.linalg.norm(1 / kept), rtol=1e-4, atol=0)
        condition = size(a) * size(x)
        self.assert_equal(times(ax, a), a, size(a) * condition)
        self.assert_equal(times(xa, x), x, size(x) * condition)
        self.assert_equal(ax, star(ax), condition)
        self.assert_equal(xa, star(xa), condition)


def assert_upper(r):
    assert not r[np.tri(*r.shape[:2], -1, dtype=bool)].any()


def assert_refused(function):
    """A singular system raises or warns. Warnings are errors here."""
    with pytest.raises((np.linalg.LinAlgError, LinAlgWarning), match=r"Singular|Ill-conditioned"):
        function()
