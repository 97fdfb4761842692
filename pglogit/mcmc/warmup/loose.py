"""Find the loose coefficients: those of rare columns that may change a row's η by a lot."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from pglogit.compiled.jit import Floats, Integers
from pglogit.mcmc.rows.layout import Predictor
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.scope import symmetric
from pglogit.mcmc.rows.subsets import RareColumn, rare_columns, take_rows
from pglogit.mcmc.setup.probe import Probe

_MOST_SHARE, _FEW_ROWS = 0.03, 16  # that a rare column reaches
_LEAST_SWING = 3.0  # of some row's η, for one conditional standard deviation
_MOST_INFLATION = 2.0  # of its variance by other columns, which its steps leave where they are
_LEAST_TIE = 0.5  # the correlation from which two columns move together
_LEAST_EIGENVALUE = 1e-10  # of their correlations, below which rounding takes over
_WIDTHS = 2.0  # of that, in a direction: the mode understates a tail


class Bundle(NamedTuple):
    """Rare columns that stand in for each other, in the predictors where they are loose."""

    rows: Rows
    places: list[int]  # in x
    directions: Floats  # each with the intercept, so that other rows keep their η


def find_loose(probe: Probe) -> list[Bundle]:
    """By the surrogate at the mode that has all the coefficients."""
    model, scope = probe.model, probe.model.quadratics[-1].scope
    if not model.rows or scope.is_diagonal or len(scope.parts) < len(model.layout.predictors):
        return []
    most = max(_MOST_SHARE * model.rows.sizes.size, min(_FEW_ROWS, model.rows.sizes.size / 4))
    found: list[Bundle] = []
    for d, outline in enumerate(model.outline.designs):
        columns = [
            column
            for column in rare_columns(model.rows, d, most)
            if column.place
            and (outline.has_intercept or not column.usual)
            and model.layout.designs[d].order[column.place] in outline.unpenalised
        ]
        if columns:
            found += _bundles(probe, model.rows, d, columns, most)
    return found


def _bundles(
    probe: Probe, rows: Rows, design: int, columns: list[RareColumn], most: float
) -> Iterator[Bundle]:
    model, number = probe.model, len(probe.model.quadratics) - 1
    own = [each for each in model.layout.predictors if each.design == design]
    firsts = np.array([each.first for each in own])[:, None]
    places = firsts + [column.place for column in columns]  # (predictor, column)
    usual, reach = np.array([(column.usual, column.reach) for column in columns]).T
    precision = _precision(probe, own, places, usual)
    sds = np.einsum("kjkj->kj", precision).clip(1e-300) ** -0.5
    ties = np.abs(np.einsum("kikj,ki,kj->kij", precision, sds, sds)).max(axis=0) > _LEAST_TIE
    labels, swings = connected_components(ties)[1], sds * reach > _LEAST_SWING
    for label in np.unique(labels[swings.any(axis=0)]):
        chosen = np.flatnonzero(labels == label)
        reached = np.unique(np.concatenate([columns[j].rows for j in chosen]))
        loose, widths = np.flatnonzero(swings[:, chosen].any(axis=1)), sds[:, chosen].ravel()
        within, held = precision[:, chosen][..., chosen], places[loose][:, chosen]
        scaled = within.reshape(widths.size, -1) * np.outer(widths, widths)
        if reached.size > most or not np.linalg.eigvalsh(scaled)[0] > _LEAST_EIGENVALUE:
            continue
        given_others = (np.linalg.inv(scaled).diagonal() * widths**2).reshape(len(own), -1)
        units = np.equal.outer(held.ravel(), range(model.layout.size)).astype(float)
        variances = (probe.follow(number, units) * units).sum(axis=1) ** 2
        if (variances / given_others[loose].ravel()).max() > _MOST_INFLATION:
            continue
        directions = np.zeros((*held.shape, model.layout.size))
        for steps, at, k in zip(directions, held, loose, strict=True):
            steps[:, at] = _WIDTHS * np.linalg.cholesky(np.linalg.inv(within[k, :, k])).T
            steps[:, own[k].first] = -steps[:, at] @ usual[chosen]
        # Competing predictors hem each other in, unless all move.
        together = [directions.sum(axis=0) / loose.size**0.5] * (loose.size > 1)
        yield Bundle(
            take_rows(rows, reached), held.ravel().tolist(), np.vstack([*directions, *together])
        )


def _precision(probe: Probe, own: list[Predictor], places: Integers, usual: Floats) -> Floats:
    """Of these coefficients, each moving with its intercept: (predictor, column) twice over."""
    quadratic, n_columns = probe.model.quadratics[-1], places.shape[1]
    scope, intercepts = quadratic.scope, np.repeat([each.first for each in own], n_columns)
    curvature = symmetric(quadratic.curvature.border[scope.n_sparse :])
    at, first = (scope.places[each] - scope.n_sparse for each in (places.ravel(), intercepts))
    shifts = np.tile(usual, len(own))
    half = curvature[:, at] - shifts * curvature[:, first]
    precision = (half[at] - shifts[:, None] * half[first]).reshape(*places.shape, *places.shape)
    for k, predictor in enumerate(own):
        prior, columns = (
            probe.chain.prior.coefficients[predictor.number],
            places[k] - predictor.first,
        )
        precision[k, :, k] += np.diag(prior.precision[columns])
        if prior.joint.size:
            precision[k, :, k] += prior.joint[np.ix_(columns, columns)]
    return precision
