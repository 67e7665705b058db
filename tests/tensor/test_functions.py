"""Functions of tensors and Hermitian factorizations: transforms, batches and bad input."""

from functools import partial

import dask.array as da
import numpy as np
import pytest
from scipy.linalg import expm, logm, sqrtm

import quatarray as qa
from tests.linalg.cases import times
from tests.properties.cases import adjoint
from tests.tensor.test_transforms import NAMES, close, slices, transform_and_matrix

A = qa.random.normal((4, 4, 6), rng=0)
randomized = partial(qa.tsvd, method="randomized", rng=0)


def gram(X, transform=None):
    return qa.tprod(X, qa.ttranspose(X, transform=transform), transform=transform)


# Each gives a tuple of arrays.
CALLS = {
    "tsvdvals": lambda X: (qa.tsvdvals(X),),
    "tshrink": lambda X: (qa.tshrink(X, np.sqrt),),
    "teigh": lambda X: qa.teigh(X)[:1],
    "tcholesky": lambda X: (qa.tcholesky(X),),
    "tlstsq": lambda X: (qa.tlstsq(X, X),),
    "tpolar": qa.tpolar,
    "tfunm": lambda X: (qa.tfunm(X, np.linalg.inv),),
    "randomized": lambda X: randomized(X, rank=min(1, X.shape[-2]))[1:2],
    "mode_product": lambda X: (qa.mode_product(X, np.ones((2, X.shape[-1])), -1),),
}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("real", [False, True])
def test_each_acts_on_the_transformed_slices(name, real):
    transform, M = transform_and_matrix(name, 3)
    X = qa.random.normal((2, 4, 4, 3), rng=0)
    X = qa.from_components(X.w) if real else X
    H, options = gram(X, transform), {"transform": transform}
    x, h = slices(M, X), slices(M, H)
    values = np.linalg.svdvals(qa.linalg.complex_adjoint(x))[..., ::2]
    np.testing.assert_allclose(qa.tsvdvals(X, **options), values)
    results = (
        qa.tshrink(X, lambda s: s**3 * [[1], [0], [-2]], **options),
        *qa.teigh(H, **options),
        qa.tcholesky(H, **options),
        qa.tlstsq(X[:, :, :2], X[0], **options),
        *qa.tpolar(X, **options),
        qa.tfunm(X / 4, expm, **options),
    )
    cubed, d, v, lower, solution, u, p, exponential = (slices(M, Y) for Y in results)
    close(cubed, times(h, x) * np.reshape([1, 0, -2], (3, 1, 1)))
    close(d, qa.eye(4) * values[..., None, ::-1] ** 2)
    close(times(times(v, d), v.H), h)
    close(times(lower, lower.H), h)
    close(np.triu(lower, 1), qa.zeros(()))
    close(times(x[..., :2].H, times(x[..., :2], solution) - x[0]), qa.zeros(()))
    close(times(u, p), x)
    close(times(u.H, u), qa.eye(4))
    close(p, p.H)
    close(exponential, qa.linalg.from_complex_adjoint(expm(qa.linalg.complex_adjoint(x / 4))))
    if real and name in ("dct", "real"):
        assert not any(Y.vector.any() for Y in results)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_batches_empty_tensors_and_dask(call):
    H = gram(qa.random.normal((2, 1, 9, 12, 4), rng=0))
    kept = H.copy()
    for whole, one in zip(call(H), call(H[1, 0]), strict=True):
        assert np.allclose(whole[1, 0], one)
    assert np.array_equal(H, kept)
    assert all(x.shape[:2] == (0, 1) for x in call(H[:0]))
    assert all(x.size == 0 for x in call(H[0, 0, :0, :0]))
    with pytest.raises(TypeError, match="no Dask path"):
        call(da.ones((3, 3, 2)))


@pytest.mark.parametrize("p", [5, 6])
def test_the_rows_of_tsvdvals(p):
    X = A[:, :3, :p]
    values, rows = np.linalg.svdvals(qa.frequency_pairs(X)), qa.tsvdvals(X)
    for k in range(p // 2 + 1):
        np.testing.assert_allclose([rows[k], rows[-k]], [values[k, ::2], values[k, 1::2]])
    rows = qa.tsvdvals(X.w)
    np.testing.assert_allclose(rows, np.linalg.svdvals(np.fft.fft(X.w).transpose(2, 0, 1)))
    assert np.array_equal(rows[1:], rows[:0:-1])


@pytest.mark.parametrize("X", [A, A.w, qa.tqr(A).Q, qa.teye(4, 6)], ids=range(4))
def test_tshrink_may_treat_every_value_in_its_own_way(X):
    new = np.random.default_rng(0).random((6, 4))
    Y = qa.tshrink(X, lambda s: new)
    values = np.linalg.svdvals(adjoint(Y.components))[::2]
    np.testing.assert_allclose(values, np.sort(new, axis=None)[::-1])
    inner = np.sum(Y.components * (X + qa.zeros(())).components)  # the vectors are those of X
    assert inner == pytest.approx(np.sum(new * qa.tsvdvals(X)) / 6)


def test_tfunm_is_the_function_of_bcirc():
    for X, f in (A / 4, expm), (gram(A), sqrtm), (gram(A), logm), (gram(A[:, :2]), sqrtm):
        result = adjoint(qa.tfunm(X, f).components)
        np.testing.assert_allclose(result, f(adjoint(X.components)), atol=1e-5)
    close(qa.tfunm(gram(qa.tqr(A).Q), logm), qa.zeros(()))


def test_a_real_tensor_may_have_a_root_that_is_not_real():
    close(qa.tfunm(-qa.teye(1, 3), lambda x: np.diag([1j, -1j])), qa.i * qa.teye(1, 3))


def test_a_hermitian_tensor_may_have_the_rounding_errors_of_its_type():
    H = gram(A).components
    H = (H * np.random.default_rng(0).normal(1, 1e-7, H.shape)).astype(np.float32)
    assert np.allclose(gram(qa.tcholesky(H)), gram(A), atol=1e-4)


def test_tlstsq_drops_values_up_to_rtol():
    X = np.diag([1, 1e-4])[:, :, None]
    close(qa.tlstsq(X, X, rtol=1e-3), qa.eye(2)[:, :, None] * [[1], [0]])


@pytest.mark.parametrize("transform", [None, "dct", "qft"])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("decay", [0.0, 0.5, 2.0])
def test_randomized_tsvd_is_nearly_the_best(transform, real, decay):
    X, options = qa.random.normal((40, 50, 4), rng=1), {"transform": transform}
    X = qa.tshrink(X.w if real else X, lambda s: 0 * s + np.arange(1, 41) ** -decay, **options)
    product = partial(qa.tprod, **options)
    errors = [
        qa.tnorm(X - product(product(U, S), Vh))
        for U, S, Vh in (f(X, rank=5, **options) for f in (qa.tsvd, randomized))
    ]
    assert errors[0] * (1 - 1e-12) <= errors[1] <= 1.02 * errors[0]


def test_randomized_tsvd_follows_its_seed():
    X = qa.random.normal((20, 20, 5), rng=0)
    first, same, other = (randomized(X, rank=2, rng=x).S for x in (1, np.random.default_rng(1), 2))
    assert np.array_equal(first, same)
    assert not np.allclose(first, other)


def test_mode_product_takes_stacks_and_other_dimensions():
    X, M = qa.random.normal((2, 3, 4, 5), rng=0), qa.random.normal((6, 1, 2, 4), rng=1)
    close(qa.mode_product(X, M, 2), times(M[:, :, None], X))
    close(qa.mode_product(X[0], M[:, 0], -2), times(M, X[0]))
    close(
        qa.mode_product(X, M[0, 0, :, :2], 0).ravel(),
        times(M[0, 0, :, :2], X.reshape(2, -1)).ravel(),
    )
    close(qa.mode_product(X[0, 0].w, M[0, 0], 0), times(M[0, 0], X[0, 0].w + qa.zeros(())))
    close(qa.mode_product(X[:, :, :0], M[0, 0, :, :0], 2), qa.zeros(()))


SIGNS = qa.from_frequency_pairs(np.multiply.outer([[1, 1, 1, 1], [1, 1, -1, 1]], np.eye(4)), 6)


@pytest.mark.parametrize(
    ("kind", "message", "attempt"),
    [
        (TypeError, "must be a function", lambda: qa.tshrink(A, 1.0)),
        (TypeError, "got None", lambda: qa.tshrink(A, lambda s: None)),
        (TypeError, "real numbers", lambda: qa.tshrink(A, lambda s: s * 1j)),
        (TypeError, "plain ndarray", lambda: qa.tshrink(A, lambda s: s * qa.j)),
        (ValueError, r"\(6, 4\); got \(4,\)", lambda: qa.tshrink(A, lambda s: s[0])),
        (ValueError, "NaN", lambda: qa.tshrink(A, lambda s: s * np.nan)),
        (TypeError, "each entry", lambda: qa.tfunm(A, np.sin)),
        (ValueError, "no complex adjoint", lambda: qa.tfunm(A, lambda x: 1j * x)),
        (ValueError, "no complex adjoint", lambda: qa.tfunm(A * 1e-99, lambda x: 1j * x)),
        (ValueError, "branch cut", lambda: qa.tfunm(-qa.teye(3, 4), sqrtm)),
        (ValueError, "branch cut", lambda: qa.tfunm(-qa.teye(3, 4), logm)),
        (ValueError, "shape of its argument", lambda: qa.tfunm(A, np.trace)),
        (ValueError, "NaN.* frequency 0", lambda: qa.tfunm(A, lambda x: x * np.nan)),
        (np.linalg.LinAlgError, "square", lambda: qa.tfunm(A[:2], expm)),
        (np.linalg.LinAlgError, "square", lambda: qa.teigh(A[:2])),
        (np.linalg.LinAlgError, "Hermitian", lambda: qa.teigh(A)),
        (np.linalg.LinAlgError, "Hermitian", lambda: qa.tcholesky(gram(A), transform="dct")),
        (np.linalg.LinAlgError, r"frequency 2 of item \(1,\)", lambda: qa.tcholesky(SIGNS)),
        (np.linalg.LinAlgError, "frequency 0 is not", lambda: qa.tcholesky(-gram(A))),
        (np.linalg.LinAlgError, "frequency 0 is not", lambda: qa.tcholesky(0 * A)),
        (np.linalg.LinAlgError, "frequency 0 is not", lambda: qa.tcholesky(-qa.teye(2, 4))),
        (np.linalg.LinAlgError, "cannot solve", lambda: qa.tlstsq(A, A[:2])),
        (np.linalg.LinAlgError, "overflow", lambda: qa.tlstsq(A * 1e-300, A * 1e300)),
        (np.linalg.LinAlgError, "NaN", lambda: qa.tpolar(A * np.nan)),
        (ValueError, "rtol", lambda: qa.tlstsq(A, A, rtol=-1)),
        (ValueError, "needs rank", lambda: randomized(A)),
        (ValueError, "method must be", lambda: qa.tsvd(A, rank=1, method="fast")),
        (ValueError, r"\(\.\.\., r, 6\)", lambda: qa.mode_product(A, qa.eye(4), 2)),
        (ValueError, "last three", lambda: qa.mode_product(A[None], qa.ones((2, 1, 1)), 0)),
        (ValueError, "broadcast", lambda: qa.mode_product(SIGNS, qa.ones((3, 1, 6)), -1)),
        (np.exceptions.AxisError, "axis 3", lambda: qa.mode_product(A, qa.eye(4), 3)),
    ],
)
def test_bad_input(kind, message, attempt):
    with pytest.raises(kind, match=message):
        attempt()
