"""Find the loose coefficients: those of rare columns that may change a row's η by a lot."""

from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.model import Model
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.scope import symmetric
from pglogit.mcmc.rows.subsets import rare_columns, take_rows
from pglogit.mcmc.setup.probe import Probe

_MOST_SHARE, _FEW_ROWS = 0.03, 16  # that a rare column reaches
_LEAST_SWING = 3.0  # of some row's η, for one conditional standard deviation
_WIDTHS = 2.0  # of that, in a direction: the mode understates a tail


class LooseColumn(NamedTuple):
    """A column, with those of the predictors in which its coefficient is loose."""

    rows: Rows
    places: list[int]  # in x
    directions: Floats  # each with the intercept, so that other rows keep their η


def find_loose(model: Model) -> list[LooseColumn]:
    """By the surrogate at the mode, which must have no scales to change it."""
    quadratic, found = model.quadratics[0], []
    if not model.rows or model.n_scales or model.has_locals or quadratic.scope.is_diagonal:
        return []
    curvature = symmetric(quadratic.curvature.border)
    most = max(_MOST_SHARE * model.rows.sizes.size, min(_FEW_ROWS, model.rows.sizes.size / 4))
    for d, structure in enumerate(model.structure.designs):
        for column in rare_columns(model.rows, d, most):
            if not column.place or (column.usual and not structure.has_intercept):
                continue
            places, directions, step = [], [], np.array([-column.usual, 1.0])
            for predictor in (each for each in model.layout.predictors if each.design == d):
                prior, at = model.prior.coefficients[predictor.number], [0, column.place]
                precision = (
                    prior.precision[column.place]
                    + prior.precision[0] * (prior.contrast[at] @ step) ** 2
                )
                precision += prior.joint[column.place, column.place] if prior.joint.size else 0.0
                at = [predictor.first + j for j in at]
                sd = (precision + max(step @ curvature[np.ix_(at, at)] @ step, 0.0)) ** -0.5
                if sd * column.reach > _LEAST_SWING:
                    places.append(at[1])
                    directions.append(np.bincount(at, _WIDTHS * sd * step, model.layout.size))
            if len(places) > 1:  # competing predictors hem each other in, unless all move
                directions.append(np.sum(directions, axis=0) / np.sqrt(len(places)))
            if places:
                found.append(
                    LooseColumn(take_rows(model.rows, column.rows), places, np.array(directions))
                )
    return found


def held_axes(probe: Probe, places: list[int], n_free: int) -> Floats:
    """Orthonormal rows that span the surrogate's first coordinates on which these places depend."""
    quadratic = probe.model.quadratics[0]
    points = probe.place(0, np.eye(n_free + 1, quadratic.n_coordinates, -1), quadratic.centre)
    return np.ascontiguousarray(np.linalg.qr((points[1:] - points[0])[:, places]).Q.T)
