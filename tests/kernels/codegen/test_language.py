"""The vector language against Python and NumPy."""

import itertools
import operator
from typing import Generic, NamedTuple

import numpy as np
import pytest

from quatarray._kernels.codegen import N, Quat, loop, packed_product, unit_times, when
from quatarray._kernels.runtime import cache
from quatarray._kernels.runtime.jit import reads, vector_kernel, writes
from quatarray._kernels.runtime.program import Program
from quatarray._kernels.runtime.steps import step
from tests import reference

SPECIAL = [-np.inf, -1.0, -0.0, 0.0, 1.0, np.inf, np.nan]
COMPARISONS = ["lt", "le", "gt", "ge", "eq", "ne"]


def test_comparisons_mean_what_they_do_in_numpy():
    @vector_kernel(reads(2), writes(2))
    def compare(pairs, out):
        with loop(0, pairs.shape[0]) as n:
            a, b = pairs.data[2 * n], pairs.data[2 * n + 1]
            for k, name in enumerate(COMPARISONS):
                out.data[n * len(COMPARISONS) + k] = getattr(operator, name)(a, b).choose(1.0, 0.0)

    pairs = np.array(list(itertools.product(SPECIAL, repeat=2)))
    out = np.empty((len(pairs), len(COMPARISONS)))
    compare(pairs, out)
    assert np.array_equal(out.T, [getattr(operator, name)(*pairs.T) for name in COMPARISONS])


def test_a_value_cannot_steer_python():
    @vector_kernel(reads(1))
    def wrong(x):
        return x.shape[0] if x.shape[0] > 0 else None

    with pytest.raises(TypeError, match="use `when` or `choose`"):
        wrong(np.ones(1))


def test_every_form_of_the_product(rng):
    @vector_kernel(reads(1), reads(1), writes(2))
    def products(x, y, out):
        a, b = Quat.at(x.data, gap=1), Quat.at(y.data, gap=1)
        forms = [
            a.times(b),
            a.rounded_times(b),
            a.plus_product(a, b, "a"),
            a.minus_product(a, b, "b"),
        ]
        for n, q in enumerate(forms):
            q.put(out.data + 4 * n, gap=1)
        out.data.store(16, packed_product(x.data.load(0, 4), y.data.load(0, 4)))
        for unit in (1, 2, 3):
            out.data.store(16 + 4 * unit, unit_times(unit, y.data.load(0, 4)))

    a, b = rng.standard_normal((2, 4))
    out = np.empty((8, 4))
    products(a, b, out)
    times, conj = reference.hamilton, reference.conj
    expected = [times(a, b), times(a, b), a + times(conj(a), b), a - times(a, conj(b)), times(a, b)]
    np.testing.assert_allclose(out, [*expected, *times(np.eye(4)[1:], b)], atol=1e-14)
    assert np.array_equal(out[1], out[4])
    products(a, conj(a), out)
    assert not out[[1, 4], 1:].any()  # the rounded forms cancel exactly


def times(factor):
    def scale(x):
        x.data[0] *= factor

    return scale


def test_generators_of_one_name_get_their_own_code():
    x = np.ones(1)
    for factor in (2.0, 3.0, 2.0):
        vector_kernel(writes(1))(times(factor))(x)
    assert x[0] == 12


def test_a_closure_that_may_change_is_no_key():
    with pytest.raises(TypeError, match="cannot be cached"):
        cache.identity(times(object()))


def test_a_step_takes_only_its_own_records():
    class Sizes(NamedTuple, Generic[N]):
        rows: N
        columns: N

    with pytest.raises(TypeError, match="this step takes"):
        Program(1).add(step(Sizes)(lambda task, sizes: None), [(2, 3)], tasks=1)


def counts_down(x):
    with loop(3, 0, -1) as i:
        x.data[i] = 0.0


def mixes_types(x):
    x.data[0] /= x.shape[0]


def branches_on_a_mask(x):
    with when(x.data.load(0, 4) > 0.0):
        x.data[0] = 0.0


@pytest.mark.parametrize(
    ("generator", "cause"),
    [(counts_down, "count upwards"), (mixes_types, "to_float"), (branches_on_a_mask, "a mask")],
)
def test_mistakes_are_named(generator, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        vector_kernel(writes(1))(generator)(np.ones(4))
