"""The models under the other products."""

import numpy as np
import pytest

import quatarray as qa
from quatarray.recovery import complete, robust_pca
from tests.linalg.cases import times
from tests.recovery import slow
from tests.recovery.test_optimum import problem
from tests.reference import error
from tests.tensor.test_transforms import slices, transform_and_matrix

KINDS = ["dct", "qft", "real", "complex", "quaternion"]
MODELS = ["gradient", "nuclear", "robust"]


def tight(kind, p):
    """A transform, its matrix, and its gain."""
    transform, M = transform_and_matrix(kind, p)
    if kind not in ("dct", "qft"):
        transform = M = 3 * qa.linalg.qr(M).Q
    return transform, M, {"dct": 1, "qft": p}.get(kind, 9)


def low_rank(M, gain, m, n, rank):
    left, right = (qa.random.normal((len(M), *s), rng=s[0]) for s in [(m, rank), (rank, n)])
    tubes = np.moveaxis(times(left, right), 0, -1)
    return times(np.conj(M).T / gain, tubes[..., None])[..., 0]


def solve(model, A, mask, **options):
    if model == "robust":
        result = robust_pca(A, **options)
        return result.low_rank, result.iterations
    result = complete(A, mask, model=model, **options)
    return result.tensor, result.iterations


@pytest.mark.parametrize("kind", KINDS)
def test_low_tubal_rank_is_recovered(rng, kind):
    transform, M, gain = tight(kind, 4)
    A = low_rank(M, gain, 28, 26, 2)
    assert qa.tubal_rank(A) > 2
    mask = rng.random(A.shape) < 0.6
    assert error(complete(A * mask, mask, model="nuclear", transform=transform).tensor, A) < 1e-6
    errors = qa.random.normal(A.shape, rng=rng) * (rng.random(A.shape) < 0.04) * abs(A).max()
    result = robust_pca(A + errors, transform=transform)
    assert error(result.low_rank, A) < 1e-6
    assert error(result.sparse, errors) < 1e-6


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("kind", "used"),
    [("dct", "xz"), ("real", "xyz"), ("qft", "wy"), ("complex", "w"), ("quaternion", "xy")],
)
def test_the_optimum_within_the_components_of_the_data(kind, used, model):
    data, mask = problem("general", shape=(6, 5, 3))
    unused = [c not in used for c in "wxyz"]
    data[..., unused] = 0
    transform, M, gain = tight(kind, 3)
    norm = slow.Norm(M.components, gain)
    x = solve(model, qa.asarray(data), mask, transform=transform, tol=1e-7)[0].components
    assert not x[..., unused].any()
    if model == "robust":
        weight = (6 * gain) ** -0.5
        cost, best = (
            slow.robust_cost(x, data, weight, norm),
            slow.robust_pca(data, weight, norm=norm),
        )
    else:
        cost, best = slow.cost(x, model, norm), slow.complete(data, mask, model, norm=norm)
    assert 0.99 * best < cost < 1.001 * best


def test_the_slow_norm_is_that_of_the_slices():
    _, M, gain = tight("quaternion", 3)
    A = qa.random.normal((4, 5, 3), rng=0)
    expected = qa.linalg.svd(slices(M, A))[1].sum() / gain
    assert slow.nuclear(A.components, slow.Norm(M.components, gain)) == pytest.approx(expected)


@pytest.mark.parametrize("model", MODELS)
def test_the_scale_of_the_matrix_changes_nothing(model):
    data, mask = problem("pure")
    A, M = qa.asarray(data), transform_and_matrix("dct", 3)[1].w
    expected, steps = solve(model, A, mask, transform="dct", tol=1e-3)
    for scale in (1e-150, -0.03, 7, 1e150):
        x, count = solve(model, A, mask, transform=scale * M, tol=1e-3)
        assert count == steps
        assert error(x, expected) < 1e-10
    assert error(solve(model, A, mask, transform=M.astype("f4"), tol=1e-3)[0], expected) < 1e-5


def test_a_given_weight_stands_beside_the_norm_of_the_transform():
    A, (M, _, gain) = qa.asarray(problem("general")[0]), tight("complex", 3)
    given = robust_pca(A, weight=(7 * gain) ** -0.5, transform=M)
    assert error(given.low_rank, robust_pca(A, transform=M).low_rank) < 1e-10


@pytest.mark.parametrize("model", MODELS)
def test_images_and_zeros(model):
    data, mask = problem("pure")
    image, known = qa.asarray(data)[..., 0], mask[..., 0]
    expected = solve(model, image, known, tol=1e-2)[0]
    for transform in ("dct", "qft", [[2.0]]):
        assert error(solve(model, image, known, transform=transform, tol=1e-2)[0], expected) < 1e-9
    assert not solve(model, qa.zeros(mask.shape), mask, transform="qft")[0].components.any()


@pytest.mark.parametrize("model", MODELS)
def test_bad_transforms(model):
    name = "robust_pca" if model == "robust" else "complete"
    for transform, message in [
        (np.diag([1, 2, 3]), f"{name} needs .* a multiple of the identity"),
        (np.ones((3, 3)), "singular"),
        (np.eye(4), r"shape \(3, 3\)"),
        ("dft", "transform must be None"),
        (1e200 * np.eye(3), "overflows"),
        (1e-200 * np.eye(3), "underflows"),
    ]:
        with pytest.raises(ValueError, match=message):
            solve(model, qa.ones((2, 2, 3)), np.ones((2, 2, 3), bool), transform=transform)
