import numpy as np
import pytest
from numpy.testing import assert_allclose

import quatarray as qa
from quatarray.linalg import complex_adjoint, from_complex_adjoint, norm
from tests import reference


def test_the_adjoint_respects_products_and_maps_back():
    A, B = qa.random.normal((2, 3, 4), rng=0), qa.random.normal((4, 5), rng=1)
    product = from_complex_adjoint(complex_adjoint(A) @ complex_adjoint(B))
    assert reference.error(product, reference.matmul(A.components, B.components)) < 1e-15
    assert_allclose(complex_adjoint(A.H), complex_adjoint(A).conj().mT)


def test_what_is_no_adjoint_is_refused():
    with pytest.raises(ValueError, match="not of the form"):
        from_complex_adjoint([[1, 2], [3, 4]])
    with pytest.raises(ValueError, match=r"got \(3, 2\)"):
        from_complex_adjoint(np.zeros((3, 2)))


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_norms(scale):
    A = qa.random.normal((3, 4), rng=0)
    values = np.linalg.svdvals(complex_adjoint(A))[::2]
    expected = {
        None: np.linalg.norm(A.components),
        2: values[0],
        -2: values[-1],
        "nuc": sum(values),
    }
    for order, value in expected.items():
        assert norm(A * scale, order) / scale == pytest.approx(value)
    assert_allclose(norm(A * scale, axis=0) / scale, np.linalg.norm(A.components, axis=(0, 2)))
