"""Step sizes, which only the warm-up changes, and acceptance rates."""

import math
from collections import defaultdict

from pglogit.compiled.routines import routine
from pglogit.compiled.structs import Struct

WALK_ACCEPTANCE = 0.35


class Tally(Struct):
    """One kind of move's proposals since the last draw was recorded."""

    chances: float  # of acceptance, added up
    count: float


class Step(Struct):
    """A step size, and the acceptance rate that it aims at."""

    size: float
    most: float
    target: float
    n_adapted: float  # 0 while it is frozen
    tally: Tally


class Tuning:
    """One chain's step sizes and tallies. All chains make theirs in the same order."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.tallies: dict[str, Tally] = defaultdict(Tally)

    def new_step(
        self, name: str, size: float, target: float = WALK_ACCEPTANCE, most: float = math.inf
    ) -> Step:
        """A frozen step size, whose proposals count under this name."""
        self.steps.append(Step(size=size, most=most, target=target, tally=self.tallies[name]))
        return self.steps[-1]


@routine
def count_proposal(tally: Tally, log_ratio: float) -> float:
    """Add up a proposal's chance of acceptance, and give it."""
    chance = math.exp(min(log_ratio, 0.0)) if log_ratio > -math.inf else 0.0
    tally.chances += chance
    tally.count += 1.0
    return chance


@routine
def adapt(step: Step, log_ratio: float) -> None:
    """Count a proposal and, in warm-up, nudge its step size (Robbins and Monro 1951)."""
    chance = count_proposal(step.tally, log_ratio)
    if step.n_adapted > 0.0:
        change = math.exp(1.5 * (chance - step.target) / step.n_adapted**0.7)
        step.size = min(step.size * change, step.most)
        step.n_adapted += 1.0
