"""Find the loose coefficients: those of rare columns that may change a row's η by a lot."""

from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.scope import symmetric
from pglogit.mcmc.rows.subsets import rare_columns, take_rows
from pglogit.mcmc.setup.probe import Probe

_MOST_SHARE, _FEW_ROWS = 0.03, 16  # that a rare column reaches
_LEAST_SWING = 3.0  # of some row's η, for one conditional standard deviation
_MOST_INFLATION = 2.0  # of its variance by other columns, which its steps leave where they are
_WIDTHS = 2.0  # of that, in a direction: the mode understates a tail


class LooseColumn(NamedTuple):
    """A column, with those of the predictors in which its coefficient is loose."""

    rows: Rows
    places: list[int]  # in x
    directions: Floats  # each with the intercept, so that other rows keep their η


def find_loose(probe: Probe) -> list[LooseColumn]:
    """By the surrogate at the mode that has all the coefficients."""
    model, number, found = probe.model, len(probe.model.quadratics) - 1, []
    quadratic, scope = model.quadratics[number], model.quadratics[number].scope
    if not model.rows or scope.is_diagonal or len(scope.parts) < len(model.layout.predictors):
        return []
    most = max(_MOST_SHARE * model.rows.sizes.size, min(_FEW_ROWS, model.rows.sizes.size / 4))
    columns = [
        (d, column)
        for d, outline in enumerate(model.outline.designs)
        for column in rare_columns(model.rows, d, most)
        if column.place
        and (outline.has_intercept or not column.usual)
        and model.layout.designs[d].order[column.place] in outline.unpenalised
    ]
    if not columns:
        return []
    curvature = symmetric(quadratic.curvature.border[scope.n_sparse :])
    for d, column in columns:
        own = [each for each in model.layout.predictors if each.design == d]
        firsts = np.array([each.first for each in own])
        places, units = firsts + column.place, np.zeros((len(own), model.layout.size))
        units[range(len(own)), places] = 1.0
        steps = units - column.usual * np.roll(units, -column.place, axis=1)
        steps = steps[:, scope.members[scope.n_sparse :]]
        prior, j = probe.chain.prior.coefficients[own[0].number], column.place
        of_prior = prior.precision[j] + (prior.joint[j, j] if prior.joint.size else 0.0)
        precision = steps @ curvature @ steps.T + of_prior * np.eye(len(own))
        sds = precision.diagonal() ** -0.5
        if not (is_loose := sds * column.reach > _LEAST_SWING).any():
            continue
        variances = (probe.follow(number, units) * units).sum(axis=1) ** 2
        if (variances / np.linalg.inv(precision).diagonal())[is_loose].max() > _MOST_INFLATION:
            continue
        directions = np.zeros((is_loose.sum(), model.layout.size))
        for direction, k in zip(directions, np.flatnonzero(is_loose), strict=True):
            direction[[firsts[k], places[k]]] = _WIDTHS * sds[k] * np.array([-column.usual, 1.0])
        if len(directions) > 1:  # competing predictors hem each other in, unless all move
            directions = np.vstack([directions, directions.sum(axis=0) / len(directions) ** 0.5])
        rows = take_rows(model.rows, column.rows)
        found.append(LooseColumn(rows, places[is_loose].tolist(), directions))
    return found
