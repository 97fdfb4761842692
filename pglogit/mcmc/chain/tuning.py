"""The settings of the moves, which only the warm-up changes, and their acceptance rates."""

import math
from typing import NamedTuple

import numpy as np

from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector

MOVES = ("independence", "hamiltonian", "stretch", "collapsed_scales", "transported_scales")
INDEPENDENCE, HAMILTONIAN, STRETCH, COLLAPSED, TRANSPORTED = range(len(MOVES))
SCALE_MOVES = [COLLAPSED, TRANSPORTED]
RELAXATION, PATH_LENGTH, OWN_CENTRE, OWN_SPREAD, OWN_WIDTH = range(5)  # the places in `settings`
_PATH_ACCEPTANCE, _WALK_ACCEPTANCE = 0.8, 0.35
_LONGEST_PATH_STEP = 3.0  # a normal posterior accepts any


class Tuning(NamedTuple):
    """A move has one step size, or one for each scale."""

    settings: Vector
    repeats: IntegerVector  # proposals a sweep, by move
    on_values: IntegerVector  # by scale: whether to step on its value, not on its logarithm
    steps: Matrix  # (move, scale)
    adaptations: Matrix  # how many each step size has had, or 0 while it is frozen
    chances: Matrix  # (sum and count, move) since the last draw was recorded


def new_tuning(n_scales: int) -> Tuning:
    """Frozen settings for the plain cycle."""
    shape = len(MOVES), max(n_scales, 1)
    return Tuning(
        settings=np.array([0.0, math.pi / 2, 0.0, 0.0, 1.0]),
        repeats=np.zeros(len(MOVES), np.int64),
        on_values=np.zeros(n_scales, np.int64),
        steps=np.full(shape, 0.5),
        adaptations=np.zeros(shape),
        chances=np.zeros((2, len(MOVES))),
    )


@routine
def note(tuning: Tuning, move: int, scale: int, log_ratio: float) -> None:
    """Count a proposal's chance and, in warm-up, nudge its step size (Robbins and Monro 1951)."""
    chance = math.exp(min(log_ratio, 0.0)) if log_ratio > -math.inf else 0.0
    tuning.chances[0, move] += chance
    tuning.chances[1, move] += 1.0
    count = tuning.adaptations[move, scale]
    if count > 0.0:
        target = _PATH_ACCEPTANCE if move == HAMILTONIAN else _WALK_ACCEPTANCE
        step = tuning.steps[move, scale] * math.exp(1.5 * (chance - target) / count**0.7)
        tuning.steps[move, scale] = min(step, _LONGEST_PATH_STEP) if move == HAMILTONIAN else step
        tuning.adaptations[move, scale] = count + 1.0
