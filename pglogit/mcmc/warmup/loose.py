"""Find the loose coefficients: those of rare columns that may change a row's η by a lot."""

from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.rows.packing import Rows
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
    """By the surrogate at the mode, which must have no scales to change it."""
    model, found = probe.model, []
    if (
        not model.rows
        or model.n_scales
        or model.has_locals
        or model.quadratics[0].scope.is_diagonal
    ):
        return []
    most = max(_MOST_SHARE * model.rows.sizes.size, min(_FEW_ROWS, model.rows.sizes.size / 4))
    columns = [
        (d, column)
        for d, outline in enumerate(model.outline.designs)
        for column in rare_columns(model.rows, d, most)
        if column.place and (outline.has_intercept or not column.usual)
    ]
    if not columns:
        return []
    root = probe.root(model.quadratics[0].n_coordinates, model.quadratics[0].centre)
    if root.shape[0] != root.shape[1]:
        return []
    to_standard, variances = np.linalg.inv(root), (root * root).sum(axis=0)
    for d, column in columns:
        firsts = np.array([each.first for each in model.layout.predictors if each.design == d])
        places = firsts + column.place
        steps = to_standard[places] - column.usual * to_standard[firsts]
        precision = steps @ steps.T
        sds = precision.diagonal() ** -0.5
        is_loose = sds * column.reach > _LEAST_SWING
        inflation = variances[places] / np.linalg.inv(precision).diagonal()
        if not is_loose.any() or inflation[is_loose].max() > _MOST_INFLATION:
            continue
        directions = np.zeros((is_loose.sum(), model.layout.size))
        for direction, k in zip(directions, np.flatnonzero(is_loose), strict=True):
            direction[[firsts[k], places[k]]] = _WIDTHS * sds[k] * np.array([-column.usual, 1.0])
        if len(directions) > 1:  # competing predictors hem each other in, unless all move
            directions = np.vstack([directions, directions.sum(axis=0) / len(directions) ** 0.5])
        rows = take_rows(model.rows, column.rows)
        found.append(LooseColumn(rows, places[is_loose].tolist(), directions))
    return found


def held_axes(probe: Probe, places: list[int], n_free: int) -> Floats:
    """Orthonormal rows that span the surrogate's first coordinates on which these places depend."""
    root = probe.root(n_free, probe.model.quadratics[0].centre)
    return np.ascontiguousarray(np.linalg.qr(root[:, places]).Q.T)
