"""A posterior made ready for chains: packed rows, assembled priors, and the way back to names."""

from dataclasses import dataclass

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import slot_of
from pglogit.distribution.streams.stream import new_stream
from pglogit.families import Family
from pglogit.mcmc.chain.state import FIRST_TURN, Chain, OwnParameter
from pglogit.mcmc.chain.trace import LOG_OWN, N_EXTRAS
from pglogit.mcmc.chain.tuning import MOVES, new_tuning
from pglogit.mcmc.draws import GroupDraws, Parameters
from pglogit.mcmc.gaussian.system import new_gaussian
from pglogit.mcmc.moves.independence import MOST_PROPOSALS
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.pattern import Pattern
from pglogit.mcmc.rows.query import Arrow, new_arrow, new_query
from pglogit.mcmc.rows.reduction import new_workspace
from pglogit.mcmc.rows.summary import Summary
from pglogit.mcmc.rows.wide import no_wide_rows, widen, with_room
from pglogit.mcmc.stores.barrier import Meeting
from pglogit.priors import Priors
from pglogit.priors.assembly import assemble, fresh_copy, group_scales
from pglogit.priors.state import FIRST_SCALE, FIXED
from pglogit.priors.structure import Structure


@dataclass(frozen=True)
class Quadratic:
    """An approximation to the log-likelihood. All chains read one, which the warm-up rewrites."""

    curvature: Arrow
    gradient: Floats
    centre: Floats


class Model:
    """What the chains of one fit share."""

    def __init__(
        self,
        family: Family,
        structure: Structure,
        priors: Priors,
        summary: Summary,
        layout: Layout,
        rows: Rows,
        pattern: Pattern,
        meeting: Meeting | None,
    ) -> None:
        self.family, self.structure, self.priors = family, structure, priors
        self.summary, self.layout, self.rows, self.meeting = summary, layout, rows, meeting
        self.pattern = pattern
        n_predictors, size = family.n_predictors, layout.size
        self.prior = assemble(
            priors, structure, n_predictors, layout.order, layout.centre, layout.starts
        )
        self.n_scales = self.prior.scales.size
        self.has_locals = bool((self.prior.kinds != FIXED).any())
        first_spread = summary.columns.spread[layout.order[0]]
        self.surrogate = Quadratic(
            new_arrow(layout, n_predictors * layout.width, layout.diagonal_metric),
            np.zeros(size),
            np.zeros(size),
        )
        self._wide = widen(rows, self.prior.anchor, first_spread) if layout.wide else no_wide_rows()
        estimated = priors.own.get(family.own_name or "")
        self._own = OwnParameter(
            slot_of(family.own_log_likelihood) if estimated else 0,
            summary.responses,
            summary.response_weights,
            np.array(estimated.log_density() if estimated else [], float),
        )

    @property
    def factor_work(self) -> float:
        """Roughly the nanoseconds that factoring the surrogate takes."""
        layout, met = self.layout, np.diff(self.pattern.starts)
        head = 0 if layout.diagonal_metric else layout.n_predictors * layout.width
        of_leaves = float(met @ met) if met.size else 0.03 * head**2 * layout.leaf_levels
        return 15.0 * layout.size + head**2 * (2.0 + 0.015 * head) + layout.leaf_terms * of_leaves

    def new_chain(self, seed: np.random.SeedSequence) -> Chain:
        """A chain at the origin, whose scales are yet to be set and applied."""
        layout, surrogate, has_scales = self.layout, self.surrogate, self.n_scales > 0
        query = new_query(layout, np.zeros((MOST_PROPOSALS + 1, layout.size)))
        return Chain(
            x=np.zeros(layout.size),
            scalars=np.array([self.family.log_own, np.nan]),
            prior=fresh_copy(self.prior),
            stream=new_stream(seed),
            own=self._own,
            rows=self.rows,
            wide=with_room(self._wide),
            meeting=self.meeting.address if self.meeting else 0,
            query=query,
            work=new_workspace(self.family, layout),
            conditional=new_gaussian(
                query.sums, query.gradient, query.points[0], self.pattern, has_scales
            ),
            surrogate=new_gaussian(
                surrogate.curvature, surrogate.gradient, surrogate.centre, self.pattern, has_scales
            ),
            vectors=np.zeros((3, layout.size)),
            numbers=np.zeros(MOST_PROPOSALS + 1),
            moments=np.zeros((3, layout.size)),
            tuning=new_tuning(self.n_scales),
            counters=np.zeros(FIRST_TURN + len(MOVES), np.int64),
            trace=np.zeros((0, 0)),
        )

    def new_trace(self, n_chains: int, n_draws: int) -> Floats:
        """Room for draws, as (chain, draw, number)."""
        return np.empty((n_chains, n_draws, self.layout.size + self.n_scales + N_EXTRAS))

    def parameters(self, trace: Floats) -> Parameters:
        """Name a trace's draws. It is overwritten, as the large arrays are views of it."""
        layout, (n_chains, n_draws, _), p = self.layout, trace.shape, self.layout.order.size
        shape = n_chains, n_draws, layout.n_predictors, p
        beta = trace[..., : layout.n_predictors * p].reshape(shape)
        for of_chain in beta:
            of_chain[..., 0] -= of_chain @ layout.centre
            if layout.n_dense < p:
                of_chain[..., layout.order] = of_chain.copy()
        groups = []
        for g, group in enumerate(self.structure.groups):
            terms, start = len(group.terms), layout.starts[g]
            effects = trace[..., start : start + terms * group.n_levels]
            effects = effects.reshape(n_chains, n_draws, terms, group.n_levels).swapaxes(2, 3)
            scales = trace[..., layout.size + self.prior.factors[g, FIRST_SCALE] :]
            groups.append(GroupDraws(effects, *group_scales(group, scales)))
        own = {name: np.exp(trace[..., LOG_OWN]) for name in self.priors.own}
        return Parameters(beta, own, tuple(groups))
