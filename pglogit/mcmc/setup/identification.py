"""Find the coefficients that the data do not determine, and that the prior therefore does."""

import numpy as np
from scipy import linalg, sparse

from pglogit.compiled.jit import Floats, Integers
from pglogit.mcmc.rows.query import CURVATURE, DESIGN, LOG_LIKELIHOOD
from pglogit.mcmc.rows.scope import Scope, symmetric
from pglogit.mcmc.rows.wide import WideRows
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.scopes import Scopes
from pglogit.mcmc.setup.start import Mode, climb
from pglogit.priors.defaults.residuals import ALIASED

_MOST_ITERATIONS = 40
_MULTIPLES = np.r_[0.0, 256.0 * 4.0 ** np.arange(18)]  # of a step
_NOTICEABLE, _STEEP = 1e-3, 10.0  # changes in the log-likelihood
_MOST_SEARCHED = 1500  # coefficients of several predictors, for separation


def diagnose(probe: Probe, mode: Mode) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The aliased and the separated columns, counted through the designs in turn."""
    model, layout = probe.model, probe.model.layout
    if model.has_locals and layout.designs[0].order.size > layout.n_rows:
        return (), ()  # the user has chosen shrinkage for that very reason
    if layout.wide:
        return _aliased_when_wide(model.wide_rows, layout.designs[0].order), ()
    aliased, separated, before = list[int](), list[int](), 0
    for d, (design, outline) in enumerate(zip(layout.designs, model.outline.designs, strict=True)):
        scopes = [each for each in model.coefficient_scopes if each.parts[0].predictor.design == d]
        gram = symmetric(probe.ask(DESIGN, scopes[0], np.zeros((0, layout.size))).sums.border)
        columns = np.array(outline.unpenalised, int)
        places = np.argsort(design.order)[columns]
        is_aliased = aliased_in(gram[np.ix_(places, places)])
        aliased += (before + columns[is_aliased]).tolist()
        is_large = len(scopes) > 1 and len(scopes) * len(gram) > _MOST_SEARCHED
        if not (is_large or is_aliased.all()):
            is_separated = _is_separated(probe, mode, d, gram, np.sort(places[~is_aliased]))
            separated += sorted((before + design.order[is_separated]).tolist())
        before += len(gram)
    return tuple(aliased), tuple(separated)


def aliased_in(gram: Floats, least_share: float = ALIASED) -> np.ndarray:
    """Cholesky's method without pivoting, so that the later of two columns takes the blame."""
    sizes = np.sqrt(gram.diagonal())
    sizes = np.where(sizes > 0.0, sizes, 1.0)
    root, aliased = gram / np.outer(sizes, sizes), np.zeros(len(gram), bool)
    for j in range(len(gram)):
        column = root[j:, j] - root[j:, :j] @ root[j, :j]
        aliased[j] = column[0] < least_share
        root[j:, j] = 0.0 if aliased[j] else column / np.sqrt(column[0])
    return aliased


def _aliased_when_wide(wide: WideRows, order: Integers) -> tuple[int, ...]:
    """Keep a basis of the columns so far, which is full after about as many as there are rows."""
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


def _is_separated(probe: Probe, mode: Mode, d: int, gram: Floats, free: Integers) -> np.ndarray:
    """Run Newton's method on one design's coefficients, without their prior.

    Near a maximum its steps vanish. Where the likelihood only levels off, each step gains about
    a third of the last, and still moves the η of some row by about 1, or in a thin tail by 0.1.
    """
    model, layout, x = probe.model, probe.model.layout, mode.x
    predictors = [each for each in layout.predictors if each.design == d]
    scope = model.coefficient_scopes[predictors[0].number]
    if len(predictors) > 1:
        scopes = Scopes(layout, model.outline, model.family.is_separable)
        scope = scopes.of_coefficients(predictors)
    at = (np.arange(len(predictors))[:, None] * len(gram) + free).ravel()

    def log_likelihood(point: Floats) -> float:
        return float(probe.ask(LOG_LIKELIHOOD, None, point[None]).values[0])

    gain = np.inf
    unit = min(model.summary.columns.weight / layout.n_rows, 1.0)  # of the log-likelihood
    for _ in range(_MOST_ITERATIONS if free.size else 0):
        query = probe.ask(CURVATURE, scope, x[None])
        curvature, gradient = (
            symmetric(query.sums.border)[np.ix_(at, at)],
            query.gradient[scope.members[at]],
        )
        sizes = np.sqrt(np.maximum(curvature.diagonal(), 1e-300))
        curvature = curvature / np.outer(sizes, sizes) + 1e-13 * at.size * np.eye(at.size)
        try:
            root = linalg.cho_factor(curvature, check_finite=False)
        except linalg.LinAlgError:
            break
        step = np.zeros(x.size)
        step[scope.members[at]] = (
            linalg.cho_solve(root, gradient / sizes, check_finite=False) / sizes
        )
        slopes = step[scope.members].reshape(len(predictors), -1)
        if not np.vdot(slopes @ gram, slopes) > 1e-3 * unit:
            break
        before, gain = gain, float(step @ query.gradient)
        if 0.1 * before < gain < 1e-5 * unit:
            reach = np.abs(slopes).max(axis=0) * np.sqrt(gram.diagonal())
            found = reach > 0.05 * reach.max()
            # Centring alone ties the intercept to every slope.
            found[0] &= not (model.outline.designs[d].has_intercept and found[1:].any())
            has_outlier = _with_outliers(probe, x, scope, slopes * found, gram, unit)
            if not has_outlier.any():
                return found
            return _is_separated(probe, mode, d, gram, free[~has_outlier[free]])
        x = climb(log_likelihood, x, step, log_likelihood(x))[0]
    return np.zeros(len(gram), bool)


def _with_outliers(
    probe: Probe, x: Floats, scope: Scope, slopes: Floats, gram: Floats, unit: float
) -> np.ndarray:
    """The columns along which only a far outlier's likelihood levels off.

    The other rows barely move in a step, but tell after very many. Along a column that separates,
    the likelihood never changes again, or falls steeply for want of the other columns.
    """
    centre = probe.model.layout.designs[scope.parts[0].predictor.design].centre

    def changes_late(chosen: np.ndarray) -> bool:
        own, step = slopes * chosen, np.zeros(x.size)
        own[:, 0] += own @ centre
        step[scope.members] = own.ravel()
        heights = probe.ask(LOG_LIKELIHOOD, None, x + np.outer(_MULTIPLES, step)).values
        moved = np.sqrt(probe.model.summary.columns.weight * abs(np.vdot(own @ gram, own)))
        rounding = 1e-15 * moved * _MULTIPLES + 1e-13 * abs(heights[0])
        has_changed = ~(np.abs(heights - heights[0]) <= _NOTICEABLE * unit + rounding)
        return bool(has_changed.any() and heights[0] - heights[1] < _STEEP * unit)

    found = np.count_nonzero(slopes, axis=0) > 0
    if not changes_late(found):
        return np.zeros_like(found)
    places = np.arange(found.size)
    return np.array([found[j] and changes_late(places == j) for j in places])
