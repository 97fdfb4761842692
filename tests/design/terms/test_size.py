"""Large designs: made a chunk at a time, or refused before they are made."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from tests.design.helpers import build, build_xy, frame, matrix

N_ROWS, N_COLUMNS = 300_000, 20


def peak_bytes(make_rows):
    tracemalloc.start()
    try:
        n_rows = sum(len(chunk.response) for chunk in make_rows().chunks())
        return tracemalloc.get_traced_memory()[1], n_rows
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("ignore:Dropped 1 of")
@pytest.mark.parametrize("term", ["x{}", "scale(x{})", None])
def test_the_matrix_never_exists_whole(term):
    rng = np.random.default_rng(0)
    x, y = rng.random((N_ROWS, N_COLUMNS), dtype=np.float32), rng.integers(0, 2, N_ROWS)
    data = pd.DataFrame(x).add_prefix("x").assign(y=y)
    data.loc[0, "x0"] = np.nan
    formula = "y ~ " + " + ".join(map((term or "").format, range(N_COLUMNS)))
    peak, n_rows = peak_bytes(lambda: build(formula, data) if term else build_xy(x, y))
    assert n_rows >= N_ROWS - 1
    assert peak < 0.5 * 8 * N_ROWS * N_COLUMNS


def test_many_levels_cost_what_their_rows_do():
    data = frame(50_000).assign(g=np.arange(50_000) % 2_000, h=np.arange(50_000) % 10_000)
    peak, _ = peak_bytes(lambda: build("y ~ C(g) + (x | h)", data))
    assert peak < 20e6


def test_chunks_computed_apart_equal_the_whole():
    data = frame(40_000)
    columns = matrix(build("y ~ 0 + scale(x) + I(z - z.mean()) + poly(x, 2):z", data), 4096)
    np.testing.assert_allclose(columns[:, 0], (data.x - data.x.mean()) / data.x.std(), atol=1e-12)
    np.testing.assert_allclose(columns[:, 1], data.z - data.z.mean())
    with pytest.warns(UserWarning, match="depends on the other rows"):
        np.testing.assert_array_equal(
            matrix(build("y ~ x.rank()", data), 4096)[:, 1], data.x.rank()
        )


def test_absurd_requests_are_refused_with_their_size():
    data = frame(100_000).assign(g=np.arange(100_000))
    with pytest.raises(
        MemoryError, match=r"columns of 'C\(g\):C\(-g\)' would need .* GB.*\(1 \| g\)"
    ):
        build("y ~ C(g):C(-g) - 1", data)
    with pytest.raises(MemoryError, match="10,000,000,000 columns would need"):
        build_xy(sparse.csr_array((60, 10**10)), frame().y)
