"""Separation in an ordinal model, where the cutpoints draw apart as the coefficients grow.

The search before sampling holds their gaps fixed. Here each of a few draws is tried as a direction
that sorts the categories, so a finding is certain, though a narrow one may be missed.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.results.fit import Fit
from pglogit.results.warnings.evidence import Evidence, Finding

_DRAWS_TRIED = 64
_CLEAR = 2.0  # posterior sds from zero


def aliasing(evidence: Evidence) -> Iterator[Finding]:
    """Columns that repeat others."""
    if aliased := evidence.run.aliased:
        yield Finding(
            f"Aliased columns: {evidence.names(aliased)}. Each is a linear "
            "combination of earlier columns, to within rounding, so the prior decides how their "
            "coefficients share the effect. Drop them or, if a variable's mean is over 100,000 "
            "times its spread, centre it."
        )


def separation(evidence: Evidence) -> Iterator[Finding]:
    """Columns along which the likelihood rises for ever."""
    fit = evidence.fit
    if separated := evidence.unexplained(evidence.run.separated or _sorting(fit, evidence.rows)):
        d = next(d for d in range(len(fit.family.parts)) if separated[-1] in evidence.columns_of(d))
        cause = fit.family.parts[d].when_separated
        yield Finding(
            f"Separation along {evidence.names(separated)}: {cause}, so the "
            "likelihood has no maximum and the prior decides how large these coefficients are. "
            f"Look at prior_, and set {evidence.prior_options(separated)} to what you believe."
        )


def _sorting(fit: Fit, rows: Any) -> list[int]:
    """The columns that put `Rows`, or those on a cluster, in the order of their categories."""
    design, n_labels = fit.design, len(fit.design.response.labels)
    if not design.response.is_ordered or n_labels < 3 or rows.n_used <= design.n_unpenalised:
        return []
    beta = fit.parameters.beta.reshape(-1, len(design.layout.names)).copy()
    beta[:, design.n_unpenalised :] = 0.0
    tried = np.vstack([beta.mean(axis=0), beta[:: max(1, len(beta) // _DRAWS_TRIED)]])
    of_rows = partial(_ends, tried.T, n_labels)
    ends = of_rows(rows) if isinstance(rows, Rows) else np.max(rows.map(of_rows), axis=0)
    if not _is_sorted(ends).any() or np.isfinite(ends[0, :, 0]).sum() < 2:
        return []
    shown = beta[:, 1 : design.n_unpenalised]
    with np.errstate(divide="ignore", invalid="ignore"):
        clarity = np.abs(shown.mean(axis=0)) / shown.std(axis=0)
    return (1 + np.flatnonzero(clarity >= min(_CLEAR, clarity.max(initial=0.0)))).tolist()


def _ends(directions: Floats, n_labels: int, rows: Rows) -> Floats:
    """The greatest score and minus the least, as (2, category, direction), until none can sort."""
    ends = np.full((2, n_labels, directions.shape[1]), -np.inf)
    for chunk in rows.chunks(1024):
        scores = chunk.matrix @ directions
        for code in np.unique(chunk.response):
            own = scores[chunk.response == code]
            ends[:, int(code)] = np.maximum(ends[:, int(code)], [own.max(axis=0), -own.min(axis=0)])
        if not _is_in_order(ends).any():
            break
    return ends


def _is_in_order(ends: Floats) -> Any:
    """For each direction: whether no row scores above one of a higher category."""
    return (np.maximum.accumulate(ends[0])[:-1] <= -ends[1, 1:]).all(axis=0)


def _is_sorted(ends: Floats) -> np.ndarray:
    return _is_in_order(ends) & (ends[0].max(axis=0) > -ends[1].max(axis=0))
