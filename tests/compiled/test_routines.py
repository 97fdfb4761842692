import numpy as np
import pytest

from pglogit.compiled.lanes import flat
from pglogit.compiled.products import add_gram
from pglogit.compiled.routines import entry_point, routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector
from pglogit.compiled.triangular import add_outer_product, cholesky, lapack_space


@entry_point
def factor_of_sum(out: Matrix, rows: Matrix, vector: Vector, space: IntegerVector) -> bool:
    add_gram(flat(out), out.shape[1], 0, rows, rows, rows.shape[1])
    is_positive = cholesky(out, space)
    add_outer_product(out, vector)
    return is_positive


@routine
def refuses() -> None:
    raise ValueError("from within")


@routine
def cannot_compile() -> None:
    np.no_such_function()


@entry_point
def branch(which: int) -> int:
    if which == 1:
        refuses()
    if which == 2:
        cannot_compile()
    return which


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 39, 40, 61])
def test_factors_agree_with_numpy(size):
    rng, out = np.random.default_rng(size), np.zeros((size, size))
    rows, vector = rng.normal(size=(size, 72)), rng.normal(size=size)
    expected = np.linalg.cholesky(rows @ rows.T + np.outer(vector, vector))
    assert factor_of_sum(out, rows, vector, lapack_space())
    np.testing.assert_allclose(out, expected, atol=1e-11)
    assert not factor_of_sum(-np.eye(size), 0 * rows, vector, lapack_space())


def test_only_what_runs_is_compiled_and_errors_come_back():
    assert branch(0) == 0
    with pytest.raises(ValueError, match="from within"):
        branch(1)
    with pytest.raises(AttributeError, match="no_such_function"):
        branch(2)


def test_an_array_of_another_layout_is_refused():
    with pytest.raises(TypeError, match="No matching definition"):
        factor_of_sum(np.eye(2), np.ones((3, 2)).T, np.ones(2), lapack_space())
