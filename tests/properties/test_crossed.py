"""Every factorization and solver, on every structure at every rank and tube length.

Matrices get every scale too. For tensors the scales take turns, so that each meets every
structure, rank and length.
"""

import itertools

import pytest

from tests.properties import matrices, tensors
from tests.properties.cases import LENGTHS, LEVELS, RANKS, SCALES, SHAPES, STRUCTURES, Case


def checks(module):
    return [f for name, f in vars(module).items() if name.startswith("check_")]


def run(check, structure, rank, shape, lengths, scale, is_matrix, seed=0):
    m, n = (shape[0],) * 2 if check.__name__.endswith("_square") else shape
    case = Case(structure, rank, m, n, lengths, scale, is_matrix, seed)
    try:
        check(case)
    except BaseException as error:
        error.add_note(f"{check.__name__}({case})")
        raise


def crossed(structure, last):
    """Each rank with each of `last`, and a scale and a shape that take turns."""
    s = list(STRUCTURES).index(structure)
    for (r, rank), (k, item) in itertools.product(enumerate(RANKS), enumerate(last)):
        yield rank, item, SCALES[(s + r + k) % len(SCALES)], SHAPES[(s + r + 2 * k) % len(SHAPES)]


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("check", checks(matrices))
def test_matrices(check, structure):
    for rank, scale, _, shape in crossed(structure, SCALES):
        run(check, structure, rank, shape, (1,), scale, is_matrix=True)


@pytest.mark.parametrize("tubes", [LENGTHS, LEVELS], ids=["one axis", "several axes"])
@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("check", checks(tensors))
def test_tensors(check, structure, tubes):
    for rank, lengths, scale, shape in crossed(structure, tubes):
        run(check, structure, rank, shape, lengths, scale, is_matrix=False)
