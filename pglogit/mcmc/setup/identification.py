"""Find the coefficients that the data do not determine, and that the prior therefore does."""

from functools import partial

import numpy as np
from scipy import linalg, sparse

from pglogit.compiled.jit import Floats
from pglogit.mcmc.rows.query import symmetric
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import Mode, climb
from pglogit.priors.defaults import ALIASED

_MOST_ITERATIONS = 40


def diagnose(probe: Probe, mode: Mode) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The design matrix's aliased and separated columns. The surrogate is left at the mode."""
    model = probe.model
    order = model.layout.order
    if model.has_locals and order.size > model.layout.n_rows:
        return (), ()  # the user has chosen shrinkage for that very reason
    if model.layout.wide:
        return _aliased_when_wide(probe), ()
    gram, back = probe.design_gram(), np.argsort(order)
    is_aliased = _is_aliased(gram[np.ix_(back, back)])
    separated: tuple[int, ...] = ()
    if not (model.layout.diagonal_metric or is_aliased.all()):
        is_separated = _is_separated(probe, mode, gram, np.flatnonzero(~is_aliased[order]))
        separated = tuple(sorted(order[is_separated].tolist()))
        probe.fit_surrogate(mode.x[None], np.array([mode.own]))
    return tuple(np.flatnonzero(is_aliased).tolist()), separated


def _is_aliased(gram: Floats) -> np.ndarray:
    """Cholesky's method without pivoting, so that the later of two columns takes the blame."""
    sizes = np.sqrt(gram.diagonal())
    sizes = np.where(sizes > 0.0, sizes, 1.0)
    root, aliased = gram / np.outer(sizes, sizes), np.zeros(len(gram), bool)
    for j in range(len(gram)):
        column = root[j:, j] - root[j:, :j] @ root[j, :j]
        aliased[j] = column[0] < ALIASED
        root[j:, j] = 0.0 if aliased[j] else column / np.sqrt(column[0])
    return aliased


def _aliased_when_wide(probe: Probe) -> tuple[int, ...]:
    """Keep a basis of the columns so far, which is full after about as many as there are rows."""
    wide, order = probe.chain.wide, probe.model.layout.order
    n, n_dense = len(wide.dense) - 1, wide.dense.shape[1]
    scattered = sparse.csr_array((wide.entries, wide.columns, wide.starts), (n + 1, order.size))
    by_column, basis, rank, aliased = scattered[:n].T.tocsr(), np.zeros((n, n)), 0, []
    for column, j in enumerate(np.argsort(order)):
        if rank < n:
            values = wide.dense[:n, j] if j < n_dense else by_column[[j]].toarray()[0]
            rest = values - (basis[:rank] @ values) @ basis[:rank]
            if rest @ rest > ALIASED * (values @ values):
                rest -= (basis[:rank] @ rest) @ basis[:rank]
                basis[rank], rank = rest / np.linalg.norm(rest), rank + 1
                continue
        aliased.append(column)
    return tuple(aliased)


def _is_separated(probe: Probe, mode: Mode, gram: Floats, free: np.ndarray) -> np.ndarray:
    """Run Newton's method without the prior, and with the group effects held.

    Near a maximum its steps vanish. Where the likelihood only levels off, each step gains about
    a third of the last, and still moves the η of some row by about 1.
    """
    layout, surrogate, x = probe.model.layout, probe.model.surrogate, mode.x
    at = (np.arange(layout.n_predictors)[:, None] * layout.width + free).ravel()
    height, found = probe.log_likelihood(x, mode.own), np.zeros(len(gram), bool)
    gain, mean_size = np.inf, probe.model.summary.columns.weight / layout.n_rows
    for _ in range(_MOST_ITERATIONS):
        curvature = symmetric(surrogate.curvature.head[np.ix_(at, at)])
        sizes = np.sqrt(np.maximum(curvature.diagonal(), 1e-300))
        curvature = curvature / np.outer(sizes, sizes) + 1e-13 * at.size * np.eye(at.size)
        try:
            root = linalg.cho_factor(curvature, check_finite=False)
        except linalg.LinAlgError:
            break
        step = np.zeros(x.size)
        step[at] = (
            linalg.cho_solve(root, surrogate.gradient[at] / sizes, check_finite=False) / sizes
        )
        slopes = step[: layout.n_predictors * layout.width].reshape(layout.n_predictors, -1)
        slopes = slopes[:, : len(gram)]
        if not np.vdot(slopes @ gram, slopes) > 0.01 * min(mean_size, 1.0):
            break
        before, gain = gain, float(step @ surrogate.gradient)
        if 0.1 * before < gain < 1e-5:
            reach = np.abs(slopes).max(axis=0) * np.sqrt(gram.diagonal())
            found = reach > 0.05 * reach.max()
            # Centring alone ties the intercept to every slope.
            found[0] &= not (probe.model.structure.has_intercept and found[1:].any())
            break
        x, height = climb(partial(probe.log_likelihood, own=mode.own), x, step, height)
        probe.fit_surrogate(x[None], np.array([mode.own]))
    return found
