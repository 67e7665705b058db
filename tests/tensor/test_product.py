import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import quatarray as qa
from tests import reference
from tests.reference import error

sides = st.integers(1, 14) | st.sampled_from([1, 31, 45])
lengths = st.integers(1, 20) | st.sampled_from([1, 2, 37, 64, 101])
seeds = st.integers(0, 2**32 - 1)
# One shape for each method: direct, tubewise, and planes with 32 and 24 products.
SHAPES = [(2, 3, 2, 3), (3, 4, 5, 40), (9, 10, 11, 6), (41, 40, 42, 5)]


def pair(rng, m, n, s, p):
    return rng.standard_normal((m, n, p, 4)), rng.standard_normal((n, s, p, 4))


@given(sides, sides, sides, lengths, seeds)
def test_against_the_definition(m, n, s, p, seed):
    a, b = pair(np.random.default_rng(seed), m, n, s, p)
    assert error(qa.tprod(a, b), reference.tprod(a, b)) < 1e-14


@given(
    mutually_broadcastable_shapes(num_shapes=2, max_dims=3, max_side=3), st.sampled_from(SHAPES[:3])
)
def test_batches_broadcast(batches, shape):
    m, n, s, p = shape
    A = qa.random.normal((*batches.input_shapes[0], m, n, p), rng=1)
    B = qa.random.normal((*batches.input_shapes[1], n, s, p), rng=2)
    assert error(qa.tprod(A, B), reference.tprod(A.components, B.components)) < 1e-14


@given(sides, sides, sides, sides, lengths, seeds)
def test_associative(m, n, s, t, p, seed):
    rng = np.random.default_rng(seed)
    A, B, C = (qa.random.normal((*shape, p), rng=rng) for shape in [(m, n), (n, s), (s, t)])
    assert error(qa.tprod(qa.tprod(A, B), C), qa.tprod(A, qa.tprod(B, C))) < 1e-14


@pytest.mark.parametrize("shape", SHAPES)
def test_bcirc_turns_it_into_the_matrix_product(rng, shape):
    a, b = pair(rng, *shape)
    expected = reference.matmul(qa.bcirc(a).components, qa.bcirc(b).components)
    assert error(qa.bcirc(qa.tprod(a, b)), expected) < 1e-14
    assert error(qa.fold(qa.bcirc(a) @ qa.unfold(b), shape[-1]), qa.tprod(a, b)) < 1e-14


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("unit", [0, 1j])
def test_real_and_complex_tensors(rng, shape, unit):
    a, b = (x[..., 0] + unit * x[..., 1] for x in pair(rng, *shape))
    expected = np.fft.ifft(np.einsum("ijk,jlk->ilk", np.fft.fft(a), np.fft.fft(b)))
    assert error(qa.tprod(a, b), qa.from_complex(expected)) < 1e-14


def test_order_of_factors():
    assert np.all(qa.tprod([[[0, qa.j, 0]]], [[[0, qa.i, 0]]]) == [[[0, 0, -qa.k]]])


@pytest.mark.parametrize("shape", [(0, 2, 3, 4), (2, 0, 3, 4), (2, 3, 0, 4), (2, 3, 4, 0)])
def test_empty(shape):
    m, n, s, p = shape
    C = qa.tprod(qa.ones((m, n, p)), qa.ones((n, s, p)))
    np.testing.assert_array_equal(C.components, np.zeros((m, s, p, 4)), strict=True)
    assert qa.tprod(qa.ones((0, m, n, p)), qa.ones((n, s, p))).shape == (0, m, s, p)


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


def unaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(np.repeat(x, 2, axis=1), 3, axis=2)[:, ::2, ::3],
    "strided components": lambda x: np.repeat(x, 2, axis=3)[..., ::2],
    "reversed": lambda x: x[::-1, ::-1, ::-1],
    "transposed": lambda x: x.transpose(2, 1, 0, 3).copy().transpose(2, 1, 0, 3),
    "broadcast": lambda x: np.broadcast_to(x[:1], x.shape),
    "read-only": read_only,
    "unaligned": unaligned,
    "big-endian": lambda x: x.astype(">f8"),
    "float32": lambda x: x.astype(np.float32),
    "integer": lambda x: (10 * x).astype(np.int8),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_and_dtypes(rng, shape, layout):
    a, b = map(LAYOUTS[layout], pair(rng, *shape))
    a64, b64 = a.astype(float), b.astype(float)
    assert error(qa.tprod(a, b), reference.tprod(a64, b64)) < 1e-14
    np.testing.assert_array_equal(a, a64)
    np.testing.assert_array_equal(b, b64)


@pytest.mark.parametrize(("n", "p"), [(2, 3), (3, 40), (12, 6)])
@pytest.mark.parametrize("target", ["new", "A", "B", "reversed A", "strided", "components"])
def test_out(rng, n, p, target):
    A, B = qa.random.normal((2, n, n, p), rng=rng)
    expected = reference.tprod(A.components, B.components)
    out = {
        "new": qa.empty(A.shape),
        "A": A,
        "B": B,
        "reversed A": A[::-1],
        "strided": qa.empty((n, n, 2 * p))[..., ::2],
        "components": np.empty((n, n, p, 4), order="F"),
    }[target]
    assert qa.tprod(A, B, out=out) is out
    assert error(out, expected) < 1e-14


@pytest.mark.parametrize("shape", [*SHAPES, (200, 200, 200, 3), (9, 10, 11, 97), (50, 50, 50, 1)])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_value_spoils_only_its_row_or_column(rng, shape, bad):
    a, b = pair(rng, *shape)
    clean = qa.tprod(a, b)
    a[1, 2, -1, 3] = b[0, 0, 0, 1] = bad
    C = qa.tprod(a, b)
    spoiled = np.zeros(C.shape, bool)
    spoiled[1] = spoiled[:, 0] = True
    np.testing.assert_array_equal(~np.isfinite(C), spoiled)
    np.testing.assert_array_equal(C.components[~spoiled], clean.components[~spoiled])


@pytest.mark.parametrize("workers", [1, 2, 3, 16, -1])
@pytest.mark.parametrize("shape", [(60, 50, 40, 21), (4, 4, 4, 4096), (150, 150, 150, 1)])
def test_any_number_of_workers(rng, workers, shape):
    a, b = pair(rng, *shape)
    c = qa.tprod(a, b, workers=workers).components[:, :, [0, -1]]
    assert error(c, reference.tprod(a, b, [0, -1])) < 1e-14


@pytest.mark.parametrize(
    ("a", "b"), [((2, 3, 4), (2, 3, 4)), ((2, 3, 4), (3, 2, 5)), ((2, 1, 1, 1), (3, 1, 1, 1))]
)
def test_mismatch_shows_both_shapes_and_leaves_out_alone(a, b):
    out = qa.ones((2, 2, 4))
    with pytest.raises(ValueError, match="cannot multiply") as caught:
        qa.tprod(qa.ones(a), qa.ones(b), out=out)
    assert f"{a} and {b}" in str(caught.value)
    assert np.all(out == 1)


@pytest.mark.parametrize(
    "bad",
    ["abc", None, np.full((2, 2, 2), "1"), np.ones((2, 2, 2), object), np.ma.ones((2, 2, 2)),
     [np.ma.ones((2, 2))] * 2],
)  # fmt: skip
def test_wrong_types(bad):
    with pytest.raises(TypeError, match=r"masked|expected real"):
        qa.tprod(bad, qa.ones((2, 2, 2)))


@pytest.mark.parametrize(
    "bad", [np.ones((2, 2)), np.ones((2, 2, 2, 3)), np.ones((1, 2, 2, 2, 4)), qa.ones((2, 2))]
)
def test_wrong_dimensions(bad):
    with pytest.raises(ValueError, match=r"B must be .* shape"):
        qa.tprod(qa.ones((2, 2, 2)), bad)


def test_bad_out():
    A = qa.ones((2, 2, 2))
    with pytest.raises(ValueError, match=r"out has shape \(2, 2, 3\)"):
        qa.tprod(A, A, out=qa.empty((2, 2, 3)))
    with pytest.raises(ValueError, match="read-only"):
        qa.tprod(A, A, out=qa.asarray(read_only(A.components)))
    with pytest.raises(TypeError, match="out must be"):
        qa.tprod(A, A, out=np.empty((2, 2, 2, 4), np.float32))
