"""Tubes with several axes, against the explicit multi-level matrix and octonion arithmetic.

`tests/properties` has the factorizations and solvers, and `tests/kernels` each method of `tprod`.
"""

import functools
import math
import pickle

import numpy as np
import pytest
import scipy.fft
import scipy.linalg

import quatarray as qa
from quatarray._kernels.runtime import thresholds
from tests import reference
from tests.properties.cases import LEVELS, adjoint, eye, star

each_tube = pytest.mark.parametrize("lengths", [*LEVELS, (4, 6), (2, 3, 4), (2, 2, 1, 3)], ids=str)


def normal(rng, *shape):
    return rng.standard_normal((*shape, 4))


def assert_close(actual, exact):
    assert reference.error(actual, exact) < 1e-13


def test_the_reference_matrix_has_two_levels():
    a = np.arange(6.0).reshape(1, 1, 2, 3, 1) * [1, 0, 0, 0]
    near, far = scipy.linalg.circulant([0, 1, 2]), scipy.linalg.circulant([3, 4, 5])
    assert np.array_equal(reference.bcirc(a)[..., 0], np.block([[near, far], [far, near]]))


@each_tube
def test_block_matrices_and_their_inverses(rng, lengths):
    d, p = len(lengths), math.prod(lengths)
    a = normal(rng, 2, 3, 2, *lengths)
    A = qa.asarray(a)
    matrices = np.array([reference.bcirc(x) for x in a])
    assert np.array_equal(qa.bcirc(A, tube_ndim=d).components, matrices)
    assert np.array_equal(qa.unfold(A, tube_ndim=d).components, matrices[:, :, :2])
    assert np.array_equal(qa.fold(qa.asarray(matrices[:, :, :2]), lengths), A)
    assert np.array_equal(qa.unbcirc(qa.asarray(matrices), list(lengths), tube_ndim=d), A)
    assert_close(qa.unbcirc(qa.asarray(matrices + 1e-14 * rng.random(matrices.shape)), lengths), a)
    diagonal = scipy.linalg.block_diag(*np.moveaxis(a[0, ..., 0].reshape(3, 2, p), 2, 0))
    assert np.array_equal(qa.block_diag(A[0], tube_ndim=d).w, diagonal)
    assert np.array_equal(qa.ttranspose(A, tube_ndim=d)[1].components, star(a[1]))
    assert np.array_equal(qa.teye(3, lengths).components, eye(3, *lengths))


@pytest.mark.parametrize(("made", "read"), [((6,), (2, 3)), ((2, 3), (6,)), ((2, 3), (3, 2))])
def test_unbcirc_refuses_other_levels(rng, made, read):
    with pytest.raises(ValueError, match="not block circulant"):
        qa.unbcirc(qa.asarray(reference.bcirc(normal(rng, 2, 2, *made))), read)


@pytest.mark.parametrize("entry", [(0, 1), (1, 4), (5, 5), (3, 0), (2, 3)])
def test_unbcirc_sees_any_one_wrong_entry(rng, entry):
    matrix = reference.bcirc(normal(rng, 1, 1, 2, 3))
    matrix[entry] += 1e-3
    with pytest.raises(ValueError, match=r"with p = \(2, 3\)"):
        qa.unbcirc(qa.asarray(matrix), (2, 3))


@each_tube
@pytest.mark.parametrize("unit", [qa.octonion.l, qa.octonion(0, 0, 0, 0, 0.6, 0, 0.8, 0)])
def test_the_diagonalizer(rng, lengths, unit):
    d, p = len(lengths), math.prod(lengths)
    F = functools.reduce(np.kron, [scipy.linalg.dft(n, "sqrtn") for n in lengths])
    O = qa.diagonalizer(lengths, unit)
    assert_close(O, F * unit)
    assert np.allclose(O @ O.H, np.eye(p))
    a = normal(rng, 2, 3, *lengths)
    D = (np.kron(O, np.eye(2)) @ qa.asarray(reference.bcirc(a))) @ np.kron(O, np.eye(3)).H
    blocks = qa.block_diagonalize(a, tube_ndim=d)
    assert np.allclose(D, qa.block_diag(blocks, tube_ndim=d))
    spectrum = np.fft.fftn(reference.conj(a).view(complex), axes=range(2, 2 + d))
    assert_close(blocks, np.ascontiguousarray(spectrum).view(float))
    assert_close(qa.from_block_diagonal(blocks, tube_ndim=d), a)
    assert_close(qa.block_diagonalize(qa.asarray(a[0, 0]), tube_ndim=d), blocks[0, 0])


@pytest.mark.parametrize("lengths", [(2, 2), (2, 3), (3, 1, 4)])
def test_which_matrices_diagonalize(lengths):
    O = qa.diagonalizer(lengths)
    assert qa.is_diagonalizer(O, p=lengths)
    assert not qa.is_diagonalizer(O)
    assert not qa.is_diagonalizer(qa.diagonalizer(len(O)), p=lengths)
    # A real DFT matrix commutes with j.
    assert qa.is_diagonalizer(qa.diagonalizer(lengths, qa.j), p=lengths) == (max(lengths) <= 2)


@each_tube
@pytest.mark.parametrize("side", [2, 9])
def test_algorithm_5_1(rng, lengths, side):
    d = len(lengths)
    a, b = normal(rng, side, side, *lengths), normal(rng, side, side, *lengths)
    A_hat, B_hat = (qa.block_diagonalize(x, tube_ndim=d) for x in (a, b))
    C_hat = qa.permuted_slice_product(A_hat, B_hat, tube_ndim=d)
    assert_close(qa.fft.ifftn(C_hat.conj(), axes=range(2, 2 + d)), reference.tprod(a, b, None, d))


@each_tube
@pytest.mark.parametrize("side", [1, 19])  # by whole spectra, and mostly by bundles
def test_frequency_pairs(rng, lengths, side):
    a = normal(rng, side, side + 1, *lengths)
    spectrum = np.fft.fftn(a.view(complex), axes=range(2, 2 + len(lengths)))
    exact = []
    for k in np.ndindex(lengths):
        if k <= (minus_k := tuple(-np.array(k) % lengths)):
            near, far = spectrum[:, :, *k], spectrum[:, :, *minus_k].conj()
            blocks = np.stack([near, far[..., ::-1] * [-1, 1]], axis=1)
            exact.append(blocks.reshape(2 * side, -1))
    X = qa.frequency_pairs(a, tube_ndim=len(lengths))
    assert_close(X, np.array(exact))
    assert_close(qa.from_frequency_pairs(X, lengths), a)


def test_an_axis_too_long_for_bundles(rng, monkeypatch):
    a, b = normal(rng, 1, 2, 3, 8), normal(rng, 2, 1, 3, 8)
    for longest in (7, 8):
        monkeypatch.setattr(thresholds, "LONGEST_CACHED_TUBE", longest)
        assert_close(qa.tprod(a, b, tube_ndim=2), reference.tprod(a, b, tube_ndim=2))


def along_tubes(a, transform, inverse=False):
    axes = range(2, a.ndim - 1)
    if transform == "dct":
        return (scipy.fft.idctn if inverse else scipy.fft.dctn)(a, axes=axes, norm="ortho")
    halves = np.ascontiguousarray(a).view(complex)
    return (scipy.fft.ifftn if inverse else scipy.fft.fftn)(halves, axes=axes).view(float)


@pytest.mark.parametrize("lengths", [(3, 4), (1, 5), (2, 3, 2), (11, 2), (2, 83), (97, 3)], ids=str)
@pytest.mark.parametrize("transform", ["dct", "qft"])
@pytest.mark.parametrize("side", [2, 6])
def test_other_products_act_along_each_axis(rng, lengths, transform, side):
    options = {"transform": transform, "tube_ndim": len(lengths)}
    a, b = normal(rng, side, side, *lengths), normal(rng, side, side, *lengths)
    x, y = (np.moveaxis(along_tubes(z, transform), (0, 1), (-3, -2)) for z in (a, b))
    exact = along_tubes(np.moveaxis(reference.matmul(x, y), (-3, -2), (0, 1)), transform, True)
    assert_close(qa.tprod(a, b, **options), exact)
    times = functools.partial(qa.tprod, **options)
    U, S, Vh = qa.tsvd(a, **options)
    assert_close(times(times(U, S), Vh), a)
    assert_close(times(qa.ttranspose(U, **options), U), qa.teye(side, lengths, **options))
    values = [np.linalg.svdvals(adjoint(z[:, :, None]))[::2] for z in x.reshape(-1, side, side, 4)]
    assert_close(qa.tsvdvals(a, **options), np.reshape(values, (*lengths, side)))


def test_tshrink_may_treat_each_frequency_in_its_own_way(rng):
    a = normal(rng, 3, 2, 3, 4)

    def only_the_mean(s):
        return s * (np.indices(s.shape[:2]).sum(axis=0) == 0)[..., None]

    mean = np.broadcast_to(a.mean(axis=(2, 3), keepdims=True), a.shape)
    assert_close(qa.tshrink(a, only_the_mean, tube_ndim=2), mean)


@pytest.mark.parametrize("side", [2, 7])
@pytest.mark.parametrize("widths", [(1, 1), (1, 4), (4, 1), (2, 2), (2, 4)])
def test_plain_real_and_complex_operands(rng, side, widths):
    a, b = (normal(rng, side, side, 3, 4) * (np.arange(4) < width) for width in widths)
    plain = [
        {1: x[..., 0], 2: x.view(complex)[..., 0], 4: x}[w]
        for x, w in zip((a, b), widths, strict=True)
    ]
    c = qa.tprod(*plain, tube_ndim=2)
    assert_close(c, reference.tprod(a, b, tube_ndim=2))
    assert not c.components[..., max(widths) :].any()


def test_out(rng):
    a, b = normal(rng, 3, 3, 2, 5), normal(rng, 3, 3, 2, 5)
    exact = reference.tprod(a, b, tube_ndim=2)
    assert qa.tprod(a, b, out=a, tube_ndim=2) is a
    assert_close(a, exact)


@each_tube
@pytest.mark.parametrize("columns", [1, 40])
def test_block_circulant(rng, lengths, columns):
    d = len(lengths)
    a, b = normal(rng, 3, 2, *lengths), normal(rng, 2, columns, *lengths)
    C = pickle.loads(pickle.dumps(qa.BlockCirculant(a, tube_ndim=d)))
    matrix = reference.bcirc(a)
    y = normal(rng, columns, len(matrix))
    assert_close(qa.asarray(y) @ C, reference.matmul(y, matrix))
    assert_close(qa.tprod(C, b, tube_ndim=d), reference.tprod(a, b, tube_ndim=d))
    assert_close(qa.tprod(star(b), C.H, tube_ndim=d), star(reference.tprod(a, b, tube_ndim=d)))
    product = C @ qa.BlockCirculant(b, tube_ndim=d)
    assert_close(product.toarray(), reference.matmul(matrix, reference.bcirc(b)))


def test_a_kernel_is_a_periodic_convolution(rng):
    kernel, image = qa.asarray(normal(rng, 2, 5, 6))
    C = qa.BlockCirculant(kernel, tube_ndim=2)
    exact = sum(kernel[t] * np.roll(image, t, (0, 1)) for t in np.ndindex(5, 6))
    assert_close(C @ image.ravel(), exact.ravel())
    assert_close(C.solve(exact.ravel()), image.ravel())
    assert repr(C) == "<BlockCirculant of 30 x 30 blocks of shape (1, 1), on levels (5, 6)>"


@pytest.mark.parametrize("shape", [(0, 2, 3, 4), (2, 0, 3, 4), (0, 2, 2, 3, 4)])
def test_empty_tensors(shape):
    A = qa.zeros(shape)
    At = qa.ttranspose(A, tube_ndim=2)
    assert qa.tprod(A, At, tube_ndim=2).shape == (*shape[:-3], shape[-4], 3, 4)
    assert qa.tpinv(A, tube_ndim=2).shape == At.shape
    assert qa.unbcirc(qa.bcirc(A, tube_ndim=2), (3, 4)).shape == shape
    assert qa.tsvdvals(A, tube_ndim=2).shape == (*shape[:-4], 3, 4, min(shape[-4:-2]))


def test_messages_name_the_frequency_on_every_axis():
    spectrum = np.ones((3, 4))
    spectrum[1, 3] = spectrum[2, 1] = 0.0
    singular = np.fft.ifft2(spectrum).real[None, None]
    with pytest.raises(np.linalg.LinAlgError, match=r"Singular tensor at frequency \(1, 3\)"):
        qa.tinv(singular, tube_ndim=2)
    X = qa.frequency_pairs(singular, tube_ndim=2)
    X[2, 0, 0] += 1
    with pytest.raises(ValueError, match=r"frequency \(0, 2\) is no complex adjoint"):
        qa.from_frequency_pairs(X, (3, 4))
    singular[0, 0, 2, 1] = np.nan
    with pytest.raises(np.linalg.LinAlgError, match=r"index \(0, 0, 2, 1\)"):
        qa.tsvd(singular, tube_ndim=2)


A = qa.ones((2, 2, 3, 4))
WITH_TUBE_NDIM = [
    functools.partial(getattr(qa, name), *arguments)
    for names, arguments in [
        ("tprod tsolve tlstsq permuted_slice_product", (A, A)),
        ("ttranspose tinv tpinv tqr tsvd tsvdvals tnorm tubal_rank tpolar teigh tcholesky", (A,)),
        ("bcirc unfold block_diag frequency_pairs BlockCirculant", (A,)),
        ("block_diagonalize from_block_diagonal", (A,)),
        ("tshrink tfunm", (A, np.positive)),
        ("prox_tnn", (A, 1.0)),
        ("teye", (2, (3, 4))),
        ("diagonalizer", ((3, 4),)),
        ("fold unbcirc", (qa.ones((12, 12)), (3, 4))),
        ("from_frequency_pairs", (np.zeros((7, 2, 2)), (3, 4))),
    ]
    for name in names.split()
]


@pytest.mark.parametrize("call", WITH_TUBE_NDIM, ids=lambda x: x.func.__name__)
@pytest.mark.parametrize("tube_ndim", [0, -1, 3, 100, np.uint8(5), 2.0, "2", (3, 4)], ids=repr)
def test_a_bad_tube_ndim_is_named(call, tube_ndim):
    is_integer = isinstance(tube_ndim, int | np.integer)
    with pytest.raises(ValueError if is_integer else TypeError, match="tube_ndim"):
        call(tube_ndim=tube_ndim)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qa.tprod(A, A.mT, tube_ndim=2), r"lengths \(3, 4\) and \(4, 3\) differ"),
        (lambda: qa.tprod(A, A[:1], tube_ndim=2), r"2 columns and B has 1 rows.*m, n, p1, p2"),
        (lambda: qa.tprod(A.w[0], A, tube_ndim=2), r"shape \(m, n, p1, p2\).*tube_ndim=2"),
        (lambda: qa.tprod(A, A, out=qa.ones((2, 2, 12)), tube_ndim=2), "out has shape"),
        (lambda: qa.tsolve(A, A.mT, tube_ndim=2), r"shapes \(2, 2, 3, 4\) and \(2, 2, 4, 3\)"),
        (lambda: qa.tinv(A[:1], tube_ndim=2), r"square slices.*\(1, 2, 3, 4\)"),
        (lambda: qa.tsvd(A, rank=3, tube_ndim=2), r"from 0 to 2 for shape \(2, 2, 3, 4\)"),
        (lambda: qa.tsvd(A[:, :, :0], tube_ndim=2), "at least one slice"),
        (lambda: qa.tprod(A, A, transform=np.eye(12), tube_ndim=2), "not offered"),
        (lambda: qa.tqr(A, transform=np.eye(4), tube_ndim=2), "not offered"),
        (lambda: qa.tprod(qa.BlockCirculant(A, tube_ndim=2), A), "tube_ndim=2, but"),
        (
            lambda: qa.BlockCirculant(A[0, 0], tube_ndim=2) @ qa.BlockCirculant(A[0, 0].ravel()),
            "tube_ndim=1, but",
        ),
        (lambda: qa.BlockCirculant(A[None], tube_ndim=2), "one tensor"),
        (lambda: qa.BlockCirculant(A[0, 0]), "needs tube_ndim=2"),
        (lambda: qa.tprod(A, A), "as tube_ndim=1"),
        (lambda: qa.is_diagonalizer(qa.eye(4), tube_ndim=2), "p must have that many"),
        (lambda: qa.fold(qa.ones((10, 2)), (3, 4)), "p = 3 × 4 blocks"),
        (lambda: qa.teye(2, ()), "got none"),
        (lambda: qa.teye(2, (3, 0)), r"at least 1, got \(3, 0\)"),
        (lambda: qa.from_frequency_pairs(np.ones((9, 2, 2)), (3, 4)), r"\(\.\.\., 7, 2m, 2n\)"),
        (lambda: qa.is_diagonalizer(qa.diagonalizer(6), p=(2, 2)), "does not fit"),
    ],
)
def test_bad_shapes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
