"""Expand the log-likelihood about the mode, and count what a step will cost."""

import math
from dataclasses import dataclass

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import slot_of
from pglogit.families.remainders.remainder import Remainder
from pglogit.mcmc.model import Model
from pglogit.mcmc.rows.packing import in_blocks
from pglogit.mcmc.rows.scope import in_full
from pglogit.mcmc.tall.free_scales import FACTORISATIONS_A_SCALE
from pglogit.mcmc.tall.step import Expansion
from pglogit.mcmc.tall.supply import Streams, WholeTable, visit
from pglogit.mcmc.tall.survey import Survey, Totals

_BEYOND_TYPICAL = 5.0  # by which the bounds' radius exceeds a typical point's
_MOST_READS = 0.25  # of a light row, in a typical step; reading a heavy one costs less
_STEPS_AHEAD = 1300  # of a chain, for each of a draw's steps
_LEAST_STREAM = 64  # rows
_MOST_STREAM_CELLS, _MOST_HEAVY_CELLS, _MOST_TABLE_CELLS = 2**21, 2**22, 2**24


def n_gaps(model: Model) -> int:
    """Those between cutpoints."""
    return model.layout.n_auxiliary * model.family.has_cutpoints


def surrogate_work(model: Model) -> float:
    """That of a proposal from the surrogate, or 0 where a fixed law of e serves in its place."""
    n_factorisations = 2 + FACTORISATIONS_A_SCALE * model.n_scales
    return n_factorisations * model.quadratics[0].scope.work * bool(model.n_scales + n_gaps(model))


@dataclass(frozen=True)
class Bounds:
    """The outcome of a survey. Work is in the layout's units."""

    model: Model
    survey: Survey
    totals: Totals
    cubes: float  # ‖e‖³ + ‖e′‖³ in a typical step

    @classmethod
    def around(cls, model: Model, remainder: Remainder, root: Floats) -> "Bounds":
        """For points whose e is about standard normal."""
        typical = math.sqrt(len(root) + 1.0)
        cubes, centre = 2.0 * typical**3, model.quadratics[0].centre.copy()
        reach = typical + _BEYOND_TYPICAL, _MOST_READS / cubes
        gaps = slice(centre.size - n_gaps(model), None)
        centre[gaps], root = np.exp(centre[gaps]), root.copy()
        root[:, gaps] *= centre[gaps]
        survey = Survey(remainder, centre, root, *reach, model.layout.designs[0], n_gaps(model))
        totals = Totals(*map(sum, zip(*visit(model, survey.add_up), strict=True)))  # type: ignore[arg-type]
        return cls(model, survey, totals, cubes)

    @property
    def reads(self) -> float:
        """Light rows in a typical step."""
        return self.cubes * self.totals.bound

    @property
    def pass_work(self) -> float:
        """That of scoring one point on all the rows, as they were merged."""
        return self.model.layout.pass_work * self.totals.n_rows / self.model.layout.n_rows

    @property
    def step_work(self) -> float:
        survey, n_predictors = self.survey, len(self.model.layout.predictors)
        remainder = 3.0 + n_predictors * (3.0 + 0.12 * survey.design.order.size)
        remainder += 1.5 * survey.n_placed
        read = 15.0 + 0.6 * survey.width + 2.0 * remainder
        if not self._is_copied:
            sweep = 15.0 + 0.1 * survey.centre.size**2
            read += sweep * self.totals.n_rows * survey.width / _MOST_STREAM_CELLS / 4.0
        fixed = 400.0 + 0.3 * survey.centre.size**2 + 10.0 * self.model.summary.responses.size
        fixed += surrogate_work(self.model)
        return fixed + self.totals.n_heavy * remainder + self.reads * read

    @property
    def saves_work(self) -> bool:
        """Whether a step costs less than a pass, with heavy rows that are few enough to copy."""
        is_small = self.totals.n_heavy * self.survey.width <= _MOST_HEAVY_CELLS
        return is_small and self.step_work < self.pass_work

    def stream_length(self, n_steps: int) -> float:
        """Enough for a chain's usual number of draws, of this many steps each."""
        wanted = _LEAST_STREAM + self.reads * n_steps * _STEPS_AHEAD
        return min(wanted, _MOST_STREAM_CELLS / self.survey.width)

    def bring_rows(self, n_chains: int, seed: int) -> WholeTable | Streams:
        if self._is_copied:
            return WholeTable(self.model, self.survey, n_chains)
        length = self.stream_length(2)
        return Streams(self.model, self.survey, self.totals.bound, n_chains, length, seed)

    @property
    def _is_copied(self) -> bool:
        """Whether the light rows are fewer than the streams would be, and few enough to hold."""
        n_light = self.totals.n_light
        is_small = n_light * self.survey.width <= _MOST_TABLE_CELLS
        return not self.reads or (is_small and n_light <= 8.0 * _STEPS_AHEAD * self.reads)

    def expansion(self, heavy: Floats, level: float, gradient: Floats) -> Expansion:
        """With the rows' log-likelihood at the centre, and its gradient in the effects."""
        survey, (quadratic,), n = self.survey, self.model.quadratics, self.model.layout.n_effects
        members, gradient = quadratic.scope.members, gradient.copy()
        hessian = np.zeros((gradient.size, gradient.size))
        hessian[np.ix_(members, members)] = -in_full(quadratic.curvature, quadratic.scope)
        gradient[n:], hessian[n:] = self.totals.slope, self.totals.coupling
        hessian[:, n:] = self.totals.coupling.T
        sizes = np.linalg.norm(survey.root, axis=0)  # as columns may have any unit
        return Expansion(
            centre=survey.centre,
            root=survey.root,
            whitener=np.linalg.inv(survey.root / sizes) / sizes[:, None],
            radius=survey.radius,
            level=level,
            gradient=gradient,
            curvature=0.5 * hessian,
            remainders=slot_of(survey.remainder.routine),
            n_leading=survey.design.order.size,
            n_placed=survey.n_placed,
            n_effects=survey.n_effects,
            n_gaps=survey.n_gaps,
            heavy=in_blocks(heavy),
            n_heavy=len(heavy),
            step_work=self.step_work,
            mean=np.zeros(gradient.size),
            degrees=10.0 * gradient.size + 40.0,  # so that the radii of proposals spread little
        )
