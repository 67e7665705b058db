"""The Schur form and what stands on it, where LAPACK on the adjoint gives no quaternion factors."""

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import LinAlgError
from scipy.linalg import LinAlgWarning

import quatarray as qa
from quatarray import linalg
from quatarray._kernels.linalg import qr_iteration, substitution
from quatarray._kernels.runtime import thresholds
from quatarray._matrix import roots
from tests.linalg.cases import KINDS, diagonal, matrix, norm, small, times, unitary


def plain(x):
    return qa.from_components(np.real(x), np.imag(x))


def jordan(*blocks):
    return plain(scipy.linalg.block_diag(*(x * np.eye(k) + np.eye(k, k=1) for x, k in blocks)))


def rotated(a, seed=0):
    u = unitary(len(a), seed)
    return times(u, a, u.H)


def similar(a, seed=0):
    u, v, s = unitary(len(a), seed), unitary(len(a), seed + 1), np.linspace(1, 3, len(a))
    return times(u * s, v, a, v.H, (u / s).H)


def cycle(n):
    return plain(np.roll(np.eye(n), 1, axis=0))


def coupled_turns(n, coupling):
    below = np.where(np.arange(n - 1) % 2, coupling, 1.0)
    return plain(np.diag(below, -1) - np.diag(below, 1))


INVERTIBLE = {
    "-I": lambda n: -qa.eye(n),
    "cycle": cycle,
    "cycle of j": lambda n: cycle(n) * qa.j,
    "cycle of units": lambda n: cycle(n) * qa.random.unit(n, rng=0),
    "unitary": lambda n: qa.random.unitary(n, rng=0),
    "random": lambda n: qa.random.normal((n, n), rng=0),
    "one class": lambda n: diagonal(np.ones(n)) * qa.k,
    "close classes": lambda n: diagonal(1j + 1e-14 * np.arange(n)),
    "signs": lambda n: diagonal((-1.0) ** np.arange(n)),
    "negative": lambda n: diagonal(-1.0 - np.arange(n) // 3),
    "defective i": lambda n: jordan((1j, n - n // 2), (1j, n // 2)),
    "defective 2": lambda n: jordan((2, n)),
}
NEGATIVE_BLOCKS = [
    [(-1, 2)],
    [(-1, 3)],
    [(-2, 6)],
    [(-1, 2), (-1, 1)],
    [(-1, 2), (-1, 2), (3, 1)],
    [(2j, 2), (-1, 3), (1, 1), (-4, 2), (-1, 1)],
    [(-1, 2), (-1.001, 1)],
    [(-1, 2), (-1, 1), (-1, 1)] * 6,
]


def assert_schur(a, t, z):
    n = len(a)
    assert small(times(z, t, z.H) - a, n, norm(a))
    assert small(times(z.H, z) - np.eye(n), n)
    assert not t.components[np.tri(n, k=-1, dtype=bool)].any()
    values = t.components[range(n), range(n)]
    assert (values[:, 1] >= 0).all()
    assert not values[:, 2:].any()


@pytest.mark.parametrize("n", [1, 2, 3, 4, 8, 17])
def test_schur_of_hard_matrices(n):
    hard = [make(n) for make in INVERTIBLE.values()] + [jordan((0, n)), jordan((0, n)).T]
    hard += [coupled_turns(n, 10.0**-k) for k in (3, 8, 12, 15)]
    for a in [*hard, *map(rotated, hard), *map(similar, hard), *(matrix(x, n, n) for x in KINDS)]:
        assert_schur(a, *linalg.schur(a))


@pytest.mark.parametrize("sort", ["lhp", "rhp", "iuc", "ouc", lambda x: x.imag > 1])
def test_sorted_schur(sort):
    a = qa.random.normal((2, 12, 12), rng=0) / 4
    for item, t, z, count in zip(a, *linalg.schur(a, sort=sort), strict=True):
        assert_schur(item, t, z)
        values = np.diagonal(t.to_complex()[0])
        assert count == scipy.linalg.schur(np.diag(values), sort=sort)[2]
        assert count == scipy.linalg.schur(np.diag(values[:count]), sort=sort)[2] > 0


def assert_root_and_log(a, slack=1):
    root = linalg.sqrtm(a)
    assert small(times(root, root) - a, len(a), slack * norm(a))
    assert small(linalg.expm(linalg.logm(a)) - a, len(a), 10 * slack * norm(a))


@pytest.mark.parametrize("kind", INVERTIBLE)
def test_roots_and_logarithms(kind):
    for n in (1, 2, 6, 24):
        for form in (qa.asarray, rotated, similar):
            assert_root_and_log(form(INVERTIBLE[kind](n)))


@pytest.mark.parametrize("blocks", NEGATIVE_BLOCKS, ids=str)
def test_defective_negative_eigenvalues(blocks):
    a = jordan(*blocks)
    n = len(a)
    real = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
    upper = qa.random.normal((n, n), rng=0) * np.tri(n, k=-1).T / 3 + np.eye(n)
    triangular = times(upper, a, linalg.inv(upper))
    for x in (a, rotated(a), similar(a), real @ a @ real.T, triangular):
        assert_root_and_log(x, slack=1e5 if blocks[-1][0] == -1.001 else 100)


def test_the_principal_branch_is_scipys():
    a = qa.random.normal((3, 7, 7), rng=0)
    for ours, theirs in ((linalg.sqrtm, scipy.linalg.sqrtm), (linalg.logm, scipy.linalg.logm)):
        for item, result in zip(a, ours(a), strict=True):
            assert np.allclose(linalg.complex_adjoint(result), theirs(linalg.complex_adjoint(item)))
    assert np.allclose(linalg.sqrtm([[0, 1], [1, 0]]), plain(0.5 + 0.5j * (2 * np.eye(2) - 1)))


def test_roots_of_singular_matrices():
    for a in (qa.zeros((3, 3)), rotated(diagonal([4.0, 0, 0, 0, 1])), matrix("ones", 9, 9)):
        root = linalg.sqrtm(a)
        assert small(times(root, root) - a, len(a), norm(a))
    with pytest.raises(LinAlgError, match=r"no square root of A in item \(1,\)"):
        linalg.sqrtm(np.stack([qa.eye(2), jordan((0, 2))]))
    with pytest.raises(LinAlgError, match="no logarithm"):
        linalg.logm([[1, 0], [0, 0]])
    with pytest.warns(LinAlgWarning, match="nearly singular"):
        linalg.logm([[1, 0], [0, 1e-20]])
    for function, k in ((linalg.logm, 2), (linalg.logm, 3), (linalg.sqrtm, 3)):
        with pytest.raises((LinAlgError, LinAlgWarning), match=r"Ill-conditioned|found no"):
            function(rotated(jordan((0, k))))


def test_a_cluster_that_lsqr_gives_up_is_not_silently_wrong(monkeypatch):
    monkeypatch.setattr(roots, "MOST_STEPS", 1)
    with pytest.raises((LinAlgError, LinAlgWarning), match="square root"):
        linalg.sqrtm(similar(jordan(*[(-1, 3)] * 7)))


@pytest.mark.parametrize("kind", INVERTIBLE)
def test_sylvester(kind):
    a, b = similar(INVERTIBLE[kind](9)), cycle(4) + 9 * qa.eye(4)
    q = qa.random.normal((2, 9, 4), rng=0)
    for x, right in zip(linalg.solve_sylvester(a, b, q), q, strict=True):
        assert small(times(a, x) + times(x, b) - right, 9, (norm(a) + norm(b)) * norm(x))


def test_singular_sylvester():
    with pytest.raises(LinAlgError, match="eigenvalue in common"):
        linalg.solve_sylvester([[qa.i]], [[qa.j]], [[1]])
    for a in (qa.random.normal((4, 4), rng=0), similar(jordan((1, 4)))):
        with pytest.raises((LinAlgError, LinAlgWarning), match="eigenvalue in common"):
            linalg.solve_sylvester(a, -rotated(a), qa.eye(4) * qa.j + 1)


@pytest.mark.parametrize("trans", [0, "T", 2])
@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("unit", [False, True])
def test_triangular_systems_read_one_triangle(trans, lower, unit):
    a, b = qa.random.normal((11, 11), rng=0), qa.random.normal((2, 11, 10), rng=1)
    read = np.tri(11, k=-unit, dtype=bool)
    read = read if lower else read.T
    t = a * read + unit * np.eye(11)
    t = {0: t, "T": t.T, 2: t.H}[trans]
    for x, right in zip(linalg.solve_triangular(a, b, trans, lower, unit), b, strict=True):
        assert small(times(t, x) - right, 11, norm(t) * norm(x))
    a[~read] = np.nan
    assert np.allclose(linalg.solve_triangular(a, b[1, :, 0], trans, lower, unit), x[:, 0])


def test_randomized_svd_is_near_the_best():
    values = 1 / np.arange(1.0, 41)
    a = times(unitary(60, 0), diagonal(values, 60, 40), unitary(40, 1))
    for scale in (1e-300, 1.0, 1e300):
        u, s, vh = linalg.randomized_svd(a * scale, 5, rng=0)
        assert small(times(u.H, u) - np.eye(5), 60)
        assert small(times(vh, vh.H) - np.eye(5), 60)
        assert norm(times(u * (s / scale), vh) - a) < 1.001 * np.linalg.norm(values[5:])


def test_unitary_has_haars_moments():
    rng = np.random.default_rng(0)
    samples = np.stack([qa.random.unitary(3, rng=rng) for _ in range(1000)])
    assert np.allclose(samples.H @ samples, np.eye(3))
    assert abs(samples.components.mean(axis=0)).max() < 0.04
    traces = 2 * np.trace(samples.w, axis1=1, axis2=2)  # an irreducible character
    assert np.mean(traces**2) == pytest.approx(1, abs=0.15)
    assert qa.random.unitary(0).shape == (0, 0)


FUNCTIONS = {
    "schur": linalg.schur,
    "sorted": lambda a: linalg.schur(a, sort="lhp")[:2],
    "hessenberg": lambda a: linalg.hessenberg(a, True),
    "polar": linalg.polar,
    "sqrtm": lambda a: [linalg.sqrtm(a)],
    "logm": lambda a: [linalg.logm(a)],
    "null_space": lambda a: [linalg.null_space(a[..., 1:, :])],
    "triangular": lambda a: [linalg.solve_triangular(a, a)],
    "sylvester": lambda a: [linalg.solve_sylvester(a, a @ a, a)],
    "randomized": lambda a: linalg.randomized_svd(a, min(a.shape[-1], 2), rng=0),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_stacks_empties_and_nan(name):
    function, a = FUNCTIONS[name], qa.random.normal((2, 3, 13, 13), rng=0)
    before = a.copy()
    for whole, one in zip(function(a), function(a[1, 2]), strict=True):
        assert np.allclose(whole[1, 2], one)
    assert np.array_equal(a, before)
    for shape in ((0, 0), (2, 0, 0), (0, 3, 3)):
        assert function(qa.zeros(shape))[0].shape[:-1] == shape[:-1]
    a[0, 1, 2, 3] = np.nan
    with pytest.raises(LinAlgError, match="NaN"):
        function(a)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: linalg.schur(a, sort="up"), "sort must be"),
        (lambda a: linalg.schur(a, "x"), "output must be"),
        (lambda a: linalg.schur(a[1:]), "square"),
        (lambda a: linalg.schur(qa.ones((3, 3)) * 1e308), "overflow"),
        (lambda a: linalg.polar(a, "up"), "side must be"),
        (lambda a: linalg.null_space(np.stack([a, 0 * a])), r"ranks \[0, 3\]"),
        (lambda a: linalg.null_space(a, -1), "rcond"),
        (lambda a: linalg.randomized_svd(a, 4), "from 0 to 3"),
        (lambda a: linalg.solve_triangular(a, a, "H"), "trans must be"),
        (lambda a: linalg.solve_triangular(a * [1, 0, 1], a), "entry 1 of its diagonal"),
        (lambda a: linalg.solve_sylvester(a, a, a[1:]), r"need q of shape \(3, 3\)"),
        (lambda a: qa.random.unitary(-1), "at least 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(qa.eye(3))


@pytest.mark.parametrize("module", [qr_iteration, substitution])
def test_long_work_is_cut_into_calls(monkeypatch, module):
    a, checks = qa.random.normal((2, 20, 20), rng=0), []
    whole = linalg.sqrtm(a)
    monkeypatch.setattr(thresholds, "LONGEST_TASK", 50000)
    monkeypatch.setattr(module, "stop_if_interrupted", lambda: checks.append(None))
    assert np.array_equal(linalg.sqrtm(a), whole)
    assert len(checks) >= 5


def test_forced_deflations(monkeypatch):
    monkeypatch.setattr(qr_iteration, "MOST_SWEEPS", 2)
    a = np.stack([cycle(9), qa.random.normal((9, 9), rng=0), similar(jordan((1j, 4), (-1, 5)))])
    for factors in zip(a, *linalg.schur(a), strict=True):
        assert_schur(*factors)


def test_a_non_real_eigenvalue_with_several_jordan_blocks():
    for seed in range(20):
        s = qa.random.normal((7, 7), rng=seed) * np.geomspace(1, 100, 7) @ unitary(7, seed)
        a = s @ jordan((1j, 2), *[(1j, 1)] * 5) @ linalg.inv(s)
        assert_schur(a, *linalg.schur(a))
