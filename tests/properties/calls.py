"""One or more calls of every public function of arrays.

A call takes the function `f` and a `Source` of operands `x`. It returns what is well defined about
the result, such as the product of factors whose phases are free. The operands are made without
quatarray's arithmetic, so that `.ci/released` gives every release the same ones.
"""

import functools
import io
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse

import quatarray as qa
from tests import reference

BATCH = 2, 3  # the batch axes. No other operand's shape may start with these
CALLS = {}

WITHOUT_ARRAYS = """qa.quaternion qa.octonion qa.one qa.i qa.j qa.k qa.zeros qa.ones qa.empty qa.eye
    qa.teye qa.diagonalizer qa.random.normal qa.random.unit qa.random.unitary qa.set_workers
    qa.get_workers qa.from_rotation qa.load qa.io.read_image qa.io.read_video qa.io.read_mask
    qa.io.read_zarr qa.numba_type qa.recovery.CompletionResult qa.recovery.RobustPCAResult"""


def lookup(name):
    """The function, or None if this release or this NumPy lacks it."""
    package, *path = name.split(".")
    return functools.reduce(
        lambda x, part: getattr(x, part, None), path, {"np": np, "qa": qa}[package]
    )


def call(package, names, *calls):
    for name in names.split():
        CALLS.setdefault(f"{package}.{name}", []).extend(calls)


class Source:
    """Random operands, whose components are multiplied by `weights`."""

    def __init__(self, seed, weights=(1, 1, 1, 1)):
        self._rng, self._weights = np.random.default_rng(seed), np.array(weights, float)

    def real(self, *shape):
        return self._rng.normal(size=shape)

    def __call__(self, *shape):
        return qa.array(self.real(*shape, 4) * self._weights)

    def stack(self, *shape):
        return self(*BATCH, *shape)

    def regular(self, n, *p, batch=BATCH):
        """Matrices, or tensors of `p` slices, whose eigenvalues have positive real parts."""
        a = self(*batch, n, n, *p).components
        diagonal = a[..., range(n), range(n), *[0] * len(p), 0]
        shift = 6 * np.sqrt(n * np.prod(p)) * abs(self._weights).max()
        a[..., range(n), range(n), *[0] * len(p), 0] = diagonal + shift
        return qa.array(a)

    def definite(self, n, *p, batch=BATCH):
        """Hermitian and positive definite."""
        a = self.regular(n, *p, batch=batch).components
        mirror = a[..., *np.ix_(*[-np.arange(n) for n in p]), :].swapaxes(-2 - len(p), -3 - len(p))
        return qa.array(a + reference.conj(mirror))

    def colours(self, *shape):
        """A smooth picture or clip, with some noise."""
        wave = 0.5 + 0.3 * np.sin(sum(np.indices((*shape, 4))) / 3)
        return qa.array((wave + 0.03 * self.real(*shape, 4)) * [0, 1, 1, 1])

    def mask(self, *shape):
        return self.real(*shape) > 0

    def times(self, count):
        return np.cumsum(self._rng.uniform(0.05, 0.1, count))


def parts(x):
    return (
        qa.asarray(x).components
        if isinstance(x, qa.QuaternionArray)
        else x[..., None] * [1, 0, 0, 0]
    )


def product(*factors):
    return qa.array(functools.reduce(reference.matmul, map(parts, factors)))


def t_product(*factors, tube_ndim=1):
    times = functools.partial(reference.tprod, tube_ndim=tube_ndim)
    return qa.array(functools.reduce(times, map(parts, factors)))


def from_tucker(core, factors):
    for axis in reversed(range(core.ndim)):
        fibres = np.moveaxis(core, axis, 0)
        rows = product(factors[axis], fibres.reshape(len(fibres), -1))
        core = np.moveaxis(rows.reshape(-1, *fibres.shape[1:]), 0, axis)
    return core


def both_products(operator, x):
    """With fixed vectors, for the sake of the operands that made the operator."""
    m, n = operator.shape
    return operator @ x(n), operator.H @ x(m)


def from_svd(u, s, vh):
    k = s.shape[-1]
    return s, product(u[..., :k], s[..., None] * np.eye(k), vh[..., :k, :])


def pivoted(q, r, order):
    """Equal columns may come in any order, and past the rank Q is arbitrary."""
    columns = np.argsort(order)[..., None, :, None]
    return abs(np.diagonal(r, 0, -2, -1)), np.take_along_axis(parts(product(q, r)), columns, -2)


def from_eigenvectors(values, vectors):
    return values, abs(vectors)


def written(f, read, name, a):
    with tempfile.TemporaryDirectory() as folder:
        f(Path(folder, name), a)
        return read(Path(folder, name))


def read_zarr(path):
    return qa.io.read_zarr(path).compute()


def saved(f, a):
    f(file := io.BytesIO(), a)
    return np.load(io.BytesIO(file.getvalue())).ravel().view(float)


def adjoints(x):
    a, b = (x.real(*BATCH, 5, 7) + 1j * x.real(*BATCH, 5, 7) for _ in range(2))
    return np.block([[a, b], [-b.conj(), a.conj()]])


def circulant(x):
    blocks = x(5, 5).components[0]
    return qa.array(blocks[(np.arange(5)[:, None] - np.arange(5)) % 5])


def operator(x):
    return qa.BlockCirculant(x.regular(6, 5, batch=()))


def blur(x, mode, taps=7):
    return qa.sparse.convolution(x(taps, taps - 1), (9, 7), mode=mode)


def sparse(x):
    return qa.sparse.SparseMatrix(x.definite(11, batch=()))


# NumPy's functions that have kernels of their own. `tests/core/numpy_calls.py` has all the others.
ANALYTIC = """sqrt exp exp2 expm1 log log2 log10 log1p sin cos tan sinh cosh tanh arcsin arccos
    arctan arcsinh arccosh arctanh sinc"""
call(
    "np",
    f"{ANALYTIC} negative conjugate absolute sign reciprocal square isfinite",
    lambda f, x: f(x.stack(37)),
)
call(
    "np",
    "add subtract multiply divide power equal isclose",
    lambda f, x: f(x.stack(37), x.stack(37)),
)
call("np", "multiply divide power", lambda f, x: f(x.stack(37), x.real(*BATCH, 37)))
call("np", "add multiply divide", lambda f, x: f(x(9, 70), x(9, 70), out=x(9, 70)))
call(
    "np",
    "sum mean prod var cumsum cumprod",
    lambda f, x: f(x.stack(5, 19), axis=-1),
    lambda f, x: f(x.stack(19, 5), axis=-2),
    lambda f, x: f(x(9, 11)),
)
call(
    "np",
    "matmul",
    lambda f, x: f(x.stack(9, 7), x.stack(7, 11)),
    lambda f, x: f(x.stack(3, 2), x.stack(2, 1)),
    lambda f, x: f(x(83, 45), x(45, 50)),
)
call("np", "astype", lambda f, x: f(qa.from_complex(x.real(9, 7) * (1 + 2j)), np.complex64))
call("np", "vecdot", lambda f, x: f(x.stack(19), x.stack(19)))

# Arrays
call("qa", "QuaternionArray array asarray", lambda f, x: f(x.real(5, 7, 4)))
call("qa", "array asarray", lambda f, x: f(x(5, 7)))
call("qa", "OctonionArray", lambda f, x: f(x.real(5, 7, 8)))
call("qa", "full", lambda f, x: f((5, 7), x(7)))
call("qa", "from_components", lambda f, x: f(*[x.real(*BATCH, 7) for _ in range(4)]))
call("qa", "from_complex", lambda f, x: f(x.real(*BATCH, 7) * 1j, x.real(*BATCH, 7) + 1j))
call("qa", "from_vector", lambda f, x: f(x.real(*BATCH, 7, 3)))
call("qa", "save", lambda f, x: saved(f, x(5, 7)))
call("qa", "testing.assert_allclose", lambda f, x: f(a := x.stack(7), a.copy()) is None)
call("qa", "map_chunks", lambda f, x: f(np.multiply, x.stack(7), x.stack(7)).compute())

# Rotations
call("qa", "normalize angle axis to_xyzw", lambda f, x: f(x.stack(19)))
call("qa", "from_xyzw", lambda f, x: f(x.real(*BATCH, 19, 4)))
call("qa", "inner rotation_distance", lambda f, x: f(x.stack(19), x.stack(19)))
call("qa", "rotate", lambda f, x: f(x.stack(19), x.real(*BATCH, 19, 3)))
call("qa", "slerp", lambda f, x: f(x.stack(19), x.stack(19), x.real(*BATCH, 19)))
call("qa", "to_rotation", lambda f, x: f(x(19)).as_matrix())
call("qa", "unflip", lambda f, x: f(x(19, 5)))
call("qa", "mean_rotation", lambda f, x: f(x(19, 5), weights=x.times(19), axis=0))
call("qa", "angular_velocity", lambda f, x: f(x(19, 5), x.times(19)))
call("qa", "integrate_angular_velocity", lambda f, x: f(x.real(19, 5, 3), x.times(19), q0=x(5)))
call(
    "qa", "squad piecewise_slerp", lambda f, x: f(x(19, 5), t := x.times(19), (t[1:] + t[:-1]) / 2)
)

# Fourier transforms
call(
    "qa.fft",
    "fft ifft fft2 ifft2",
    lambda f, x: f(x.stack(9, 10)),
    lambda f, x: f(x(9, 10), mu=qa.quaternion(0, 0.6, 0, 0.8), side="right", out=x(9, 10)),
)
call("qa.fft", "fftn ifftn", lambda f, x: f(x(5, 6, 7)))
call(
    "qa.fft",
    "convolve",
    lambda f, x: f(x(19, 21), x(3, 5), "same", method="direct"),
    lambda f, x: f(x(19, 21), x(3, 5), method="fft"),
)

# Matrices
call(
    "qa.linalg",
    "inv cond study_det expm logm sqrtm eigvals",
    lambda f, x: f(x.regular(3)),
    lambda f, x: f(x.regular(19)),
)
call("qa.linalg", "matrix_power", lambda f, x: f(x.regular(9), 3), lambda f, x: f(x.regular(9), -2))
call(
    "qa.linalg",
    "solve solve_triangular",
    lambda f, x: f(x.regular(2), x.stack(2, 1)),
    lambda f, x: f(x.regular(19), x.stack(19, 9)),
    lambda f, x: f(x.regular(9), x(9)),
)
call("qa.linalg", "solve_sylvester", lambda f, x: f(x.regular(9), x.regular(5), x.stack(9, 5)))
call("qa.linalg", "lstsq", lambda f, x: f(x.stack(19, 9), x.stack(19, 2))[0])
call("qa.linalg", "cholesky eigvalsh", lambda f, x: f(x.definite(19)))
call("qa.linalg", "eigh", lambda f, x: from_eigenvectors(*f(x.definite(19))))
call("qa.linalg", "eig", lambda f, x: from_eigenvectors(*f(x.regular(9))))
call(
    "qa.linalg",
    "complex_adjoint matrix_rank pinv svdvals qr lu polar",
    lambda f, x: f(x.stack(19, 9)),
    lambda f, x: f(x.stack(9, 11)),
)
call(
    "qa.linalg",
    "qr",
    lambda f, x: pivoted(*f(x.stack(19, 9), pivoting=True)),
    lambda f, x: pivoted(*f(x(21, 23), "complete", pivoting=True)),
)
call("qa.linalg", "from_complex_adjoint", lambda f, x: f(adjoints(x)))
call("qa.linalg", "norm", *[lambda f, x, o=o: f(x.stack(9, 7), o, (-2, -1)) for o in ("fro", 1, 2)])
call("qa.linalg", "svd", *[lambda f, x, n=n: from_svd(*f(x.stack(19, n))) for n in (5, 17, 21)])
call("qa.linalg", "randomized_svd", lambda f, x: from_svd(*f(x(29, 19), 3, rng=0)))
call("qa.linalg", "hessenberg", lambda f, x: f(x.stack(11, 11), calc_q=True))
call("qa.linalg", "schur", lambda f, x: product((r := f(x.stack(9, 9)))[1], r[0], r[1].H))
call("qa.linalg", "null_space", lambda f, x: product(z := f(x(5, 9)), z.H))

# Sparse matrices
call("qa.sparse", "SparseMatrix", lambda f, x: f(x(9, 7)).toarray())
call("qa.sparse", "SparseMatrix.__matmul__", lambda f, x: f(sparse(x), x(11, 5)))
call("qa.sparse", "SparseMatrix.__rmatmul__", lambda f, x: f(sparse(x), x(5, 11)))
call(
    "qa.sparse",
    "from_components",
    lambda f, x: f(scipy.sparse.eye_array(9, 7), x.real(9, 7), z=x.real(9, 7)).toarray(),
)
call("qa.sparse", "spsolve", lambda f, x: f(sparse(x), x(11, 2)))
call(
    "qa.sparse",
    "cg gmres",
    lambda f, x: f(sparse(x), x(11), x(11), rtol=1e-13),
    lambda f, x: f(x.definite(11, batch=()), x(11), rtol=1e-13),
)
call(
    "qa.sparse", "eigsh", lambda f, x: from_eigenvectors(*f(x.definite(29, batch=()), 2, v0=x(29)))
)
call("qa.sparse", "kron", lambda f, x: f(x(5, 7), x(3, 2)).toarray())
call(
    "qa.sparse",
    "lsqr",
    lambda f, x: f(x(19, 7), x(19), 1.0, 1e-14, 1e-14, x0=x(7))[0],
    lambda f, x: f(blur(x, "reflect"), x(63), 9.0, 1e-14, 1e-14)[0],
)
call("qa.sparse", "LinearOperator", lambda f, x: both_products(f((9, 9), np.flip, np.flip), x))
call(
    "qa.sparse",
    "LinearOperator.__matmul__",
    lambda f, x: f(blur(x, "wrap"), x(63)),
    lambda f, x: f(blur(x, "reflect"), x.stack(63, 2)),
    lambda f, x: f(blur(x, "constant", taps=3).H, x(63, 2)),
)
call("qa.sparse", "LinearOperator.__rmatmul__", lambda f, x: f(blur(x, "wrap"), x(5, 63)))
call(
    "qa.sparse",
    "LinearOperator.__add__",
    lambda f, x: both_products(f(blur(x, "wrap"), x(63, 63)), x),
)
call(
    "qa.sparse",
    "convolution",
    lambda f, x: both_products(f(x(3, 2), (9, 7), mode="reflect"), x),
    lambda f, x: both_products(f(x(7, 6), (9, 10)), x),
)

# Tensors. The products go by the definition, tube by tube, and by planes.
call(
    "qa",
    "tprod permuted_slice_product",
    lambda f, x: f(x.stack(3, 2, 3), x.stack(2, 2, 3)),
    lambda f, x: f(x(3, 2, 67), x(2, 2, 67)),
    lambda f, x: f(x.stack(9, 7, 6), x.stack(7, 11, 6)),
    lambda f, x: f(x(35, 33, 5), x(33, 37, 5)),
)
call(
    "qa",
    "tprod",
    lambda f, x: f(x(9, 7, 10), x(7, 11, 10), out=x(9, 11, 10)),
    lambda f, x: f(x.stack(9, 7, 6), x.stack(7, 11, 6), transform="dct"),
    lambda f, x: f(x.stack(9, 7, 6), x.stack(7, 11, 6), transform="qft"),
    lambda f, x: f(x(9, 7, 6), x(7, 11, 6), transform=x.regular(6, batch=())),
)
call(
    "qa",
    """ttranspose bcirc unfold block_diag block_diagonalize from_block_diagonal frequency_pairs
    tpinv tnorm tubal_rank tsvdvals tpolar""",
    lambda f, x: f(x.stack(7, 5, 6)),
)
call("qa", "fold", lambda f, x: f(x.stack(15, 7), 3))
call("qa", "unbcirc", lambda f, x: f(circulant(x), 5))
call("qa", "is_diagonalizer", lambda f, x: f(qa.diagonalizer(5)), lambda f, x: f(x(5, 5)))
call("qa", "from_frequency_pairs", lambda f, x: f(qa.frequency_pairs(x.stack(7, 5, 6)), 6))
call(
    "qa",
    "mode_product",
    lambda f, x: f(x(9, 7, 6), x(5, 7), 1),
    lambda f, x: f(x(9, 7, 6), x(5, 7), 1, side="right"),
)
call("qa", "hosvd", lambda f, x: from_tucker(*f(x(9, 7, 6), (2, 5, 3))))
call("qa", "tinv", lambda f, x: f(x.regular(9, 5)), lambda f, x: f(x.regular(2, 6)))
call("qa", "tsolve tlstsq", lambda f, x: f(x.regular(9, 6), x.stack(9, 2, 6)))
call("qa", "tcholesky", lambda f, x: f(x.definite(7, 6)))
call("qa", "teigh", lambda f, x: f(x.definite(7, 6))[0])
call("qa", "tfunm", lambda f, x: f(x.regular(5, 6), np.linalg.inv))
call("qa", "tqr", lambda f, x: t_product(*f(x.stack(7, 5, 6))))
call("qa", "tsvd", lambda f, x: t_product(*f(x.stack(7, 5, 6), rank=2)))
call("qa", "tnorm", lambda f, x: f(x.stack(7, 5, 6), "nuc"))
call("qa", "prox_tnn", lambda f, x: f(x.stack(7, 5, 6), 5.0))
call("qa", "tshrink", lambda f, x: f(x.stack(7, 5, 6), np.sqrt))
call("qa", "BlockCirculant", lambda f, x: f(x(7, 5, 6)).toarray())
call(
    "qa",
    "BlockCirculant.__matmul__ BlockCirculant.solve",
    lambda f, x: f(operator(x), x(30)),
    lambda f, x: f(operator(x), x(30, 19)),
)

# The same with several tube axes.
TWO = {"tube_ndim": 2}
call(
    "qa",
    "tprod permuted_slice_product",
    lambda f, x: f(x(3, 2, 5, 6), x(2, 2, 5, 6), **TWO),
    lambda f, x: f(x.stack(9, 7, 3, 2), x.stack(7, 11, 3, 2), **TWO),
    lambda f, x: f(x(9, 7, 2, 1, 3), x(7, 5, 2, 1, 3), tube_ndim=3),
)
call(
    "qa",
    "tprod",
    lambda f, x: f(x(9, 7, 3, 2), x(7, 5, 3, 2), out=x(9, 5, 3, 2), **TWO),
    lambda f, x: f(x(3, 2, 5, 6), x(2, 2, 5, 6), out=x(3, 2, 5, 6), **TWO),
    lambda f, x: f(x.stack(5, 3, 3, 2), x.stack(3, 5, 3, 2), transform="dct", **TWO),
    lambda f, x: f(x.stack(5, 3, 3, 2), x.stack(3, 5, 3, 2), transform="qft", **TWO),
)
call(
    "qa",
    """ttranspose bcirc unfold block_diag block_diagonalize from_block_diagonal frequency_pairs
    tpinv tnorm tubal_rank tsvdvals tpolar""",
    lambda f, x: f(x.stack(5, 3, 3, 2), **TWO),
)
call("qa", "fold", lambda f, x: f(x.stack(12, 7), (3, 2)))
call("qa", "unbcirc", lambda f, x: f(qa.array(reference.bcirc(x(3, 2, 3, 2).components)), (3, 2)))
call(
    "qa",
    "from_frequency_pairs",
    lambda f, x: f(qa.frequency_pairs(x.stack(5, 3, 3, 2), **TWO), (3, 2)),
)
call("qa", "tinv", lambda f, x: f(x.regular(5, 3, 2), **TWO))
call("qa", "tsolve tlstsq", lambda f, x: f(x.regular(5, 3, 2), x.stack(5, 2, 3, 2), **TWO))
call("qa", "tcholesky", lambda f, x: f(x.definite(5, 3, 2), **TWO))
call("qa", "teigh", lambda f, x: f(x.definite(5, 3, 2), **TWO)[0])
call("qa", "tfunm", lambda f, x: f(x.regular(3, 3, 2), np.linalg.inv, **TWO))
call("qa", "tqr", lambda f, x: t_product(*f(x.stack(5, 3, 3, 2), **TWO), **TWO))
call("qa", "tsvd", lambda f, x: t_product(*f(x.stack(5, 3, 3, 2), rank=2, **TWO), **TWO))
call("qa", "prox_tnn", lambda f, x: f(x.stack(5, 3, 3, 2), 5.0, **TWO))
call("qa", "tshrink", lambda f, x: f(x.stack(5, 3, 3, 2), np.sqrt, **TWO))
call(
    "qa",
    "BlockCirculant",
    lambda f, x: f(x(5, 3, 3, 2), **TWO).toarray(),
    lambda f, x: f(x(5, 6), **TWO).toarray(),
)
call(
    "qa",
    "BlockCirculant.__matmul__ BlockCirculant.solve",
    lambda f, x: f(qa.BlockCirculant(x.regular(5, 3, 2, batch=()), **TWO), x(30)),
    lambda f, x: f(qa.BlockCirculant(x.regular(5, 3, 2, batch=()), **TWO), x(30, 19)),
)

# Images and video
call(
    "qa.io", "from_rgb", lambda f, x: f(x.real(9, 7, 3)), lambda f, x: f(np.uint8(x.mask(9, 7, 3)))
)
call("qa.io", "to_rgb", *[lambda f, x, t=t: f(x.colours(9, 7, 5), dtype=t) for t in ("f8", "u1")])
call("qa.io", "write_image", lambda f, x: written(f, qa.io.read_image, "a.bmp", x.colours(9, 7)))
call(
    "qa.io", "write_video", lambda f, x: written(f, qa.io.read_video, "a.y4m", x.colours(10, 8, 3))
)
call("qa.io", "write_zarr", lambda f, x: written(f, read_zarr, "a.zarr", x(9, 7, 3)))
call("qa.recovery", "psnr ssim", lambda f, x: f(x.colours(15, 13, 3), x.colours(15, 13, 3)))
call("qa.recovery", "denoise", lambda f, x: f(x.colours(15, 13, 2), 0.03))
call("qa.recovery", "deblur", lambda f, x: f(x.colours(9, 7, 2), x.real(3, 2), 0.03))
call("qa.recovery", "remove_impulses", lambda f, x: f(x.colours(9, 7, 2)))
call("qa.recovery", "robust_pca", lambda f, x: f(x.colours(7, 5, 3), tol=0.1).low_rank)
call(
    "qa.recovery",
    "complete",
    lambda f, x: f(x.colours(9, 7, 3), x.mask(9, 7, 3), tol=0.1).tensor,
    lambda f, x: f(x.colours(9, 7, 3), x.mask(9, 7, 3), model="nuclear", tol=0.1).tensor,
)
