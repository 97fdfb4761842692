"""A posterior made ready for chains: packed rows, assembled priors, and the way back to names."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import slot_of
from pglogit.distribution.streams.stream import new_stream
from pglogit.families import Family
from pglogit.mcmc.chain.state import AuxiliaryTerms, Chain
from pglogit.mcmc.chain.trace import Trace
from pglogit.mcmc.draws import GroupDraws, Parameters
from pglogit.mcmc.gaussian.surrogate import Quadratic
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, new_query
from pglogit.mcmc.rows.reduction import new_workspace
from pglogit.mcmc.rows.scope import Scope
from pglogit.mcmc.rows.summary import Summary
from pglogit.mcmc.rows.wide import WideRows, widen
from pglogit.mcmc.stores.barrier import Barrier
from pglogit.priors import Priors
from pglogit.priors.outline import GroupShape, Outline
from pglogit.priors.state.assembly import Places, assemble, fresh_copy, group_scales
from pglogit.priors.state.coefficients import FIXED
from pglogit.priors.state.effect_blocks import EffectBlock
from pglogit.priors.state.prior_state import PriorState


@dataclass
class Model:
    """What the chains of one fit share."""

    family: Family
    outline: Outline
    priors: Priors
    summary: Summary
    layout: Layout
    conditional_scopes: Sequence[Scope]  # of the Pólya-Gamma sweep, if the family has one
    coefficient_scopes: Sequence[Scope]  # by predictor, without group effects
    quadratics: Sequence[Quadratic]  # of the surrogates, on scopes that cover the effects
    rows: Rows | None  # where each chain reads them for itself
    barrier: Barrier | None  # otherwise

    @cached_property
    def prior(self) -> PriorState:
        """Each chain has a copy."""
        family, places = self.family, []
        for d, design in enumerate(self.layout.designs):
            own = [each for each in self.layout.predictors if each.design == d]
            groups = [[each.first_effect + s for s in design.group_starts[:-1]] for each in own]
            firsts, mixings = [each.first for each in own], [c.mixing for c in design.centrings]
            places.append(Places(design.order, design.centre, firsts, groups, mixings))
        cutpoints = (family.n_categories - 1, family.reference) if family.has_cutpoints else None
        return assemble(self.priors, self.outline, places, cutpoints)

    @property
    def n_scales(self) -> int:
        return self.prior.scales.size

    @cached_property
    def has_locals(self) -> bool:
        """Whether any coefficient has a scale to itself."""
        return any((each.kinds != FIXED).any() for each in self.prior.coefficients)

    @cached_property
    def wide_rows(self) -> WideRows:
        """The rows of a wide model, one by one."""
        assert self.rows
        return widen(self.rows, self.prior.coefficients[0].contrast)

    @property
    def pass_work(self) -> float:
        """Roughly the nanoseconds that the log-likelihood of one point takes, on merged rows."""
        share = self.rows.sizes.size / self.layout.n_rows if self.rows else 1.0
        return share * self.layout.pass_work + (self.barrier.trip_work if self.barrier else 0.0)

    @property
    def takes_turns(self) -> bool:
        """Whether competing predictors have surrogates of their own, and are read one at a time."""
        is_alone = len(self.quadratics[0].scope.parts) == 1
        return bool(self.rows) and self.family.n_predictors > 1 and is_alone

    @cached_property
    def moving(self) -> Sequence[Quadratic]:
        """The quadratics that the moves use. In turns, that of all coefficients has no part."""
        return [q for q in self.quadratics if not self.takes_turns or len(q.scope.parts) == 1]

    def scales_of(self, scope: Scope) -> list[int]:
        """The places of the scales that the prior of a scope's members depends on."""
        blocks = [self.prior.blocks[b] for b in scope.blocks]
        found = {b.first_scale + h for b in blocks for h in range(b.n_scales)}
        for prior in (self.prior.coefficients[part.predictor.number] for part in scope.parts):
            found |= {prior.log_global, prior.log_global + 1} if prior.log_locals.size else set()
        return sorted(found)

    def new_chain(self, seed: np.random.SeedSequence) -> Chain:
        """A chain at the origin, whose scales are yet to be set."""
        x, family = np.zeros(self.layout.size), self.family
        chain = Chain(
            x=x,
            prior=fresh_copy(self.prior),
            score=math.nan,
            stream=new_stream(seed),
            work=new_workspace(family, self.layout),
            terms=AuxiliaryTerms(
                of_responses=slot_of(family.response_terms) if family.auxiliary_name else 0,
                responses=self.summary.responses,
                weights=self.summary.response_weights,
            ),
            at_state=new_query(LOG_LIKELIHOOD, None, x[None]),
        )
        if self.barrier:  # so that counted work includes the round trips
            chain.work.row_work *= self.pass_work / self.layout.pass_work
        self.connect(chain)
        return chain

    def connect(self, chain: Chain) -> None:
        """Give a chain its way to the rows."""
        chain.rows, chain.barrier = self.rows or Rows(), self.barrier.address if self.barrier else 0

    def parameters(self, trace: Trace) -> Parameters:
        """Name a trace's draws. It is overwritten, as the large arrays are views of it."""
        first, *more = (self._of_design(d, trace) for d in range(len(self.layout.designs)))
        auxiliary = {}
        intercept = first.beta[:, :, 0, 0] if first.beta.size else np.zeros(first.beta.shape[:2])
        if name := self.family.auxiliary_name:
            coordinates = trace.x[..., self.layout.n_effects :]
            auxiliary[name] = self.family.named_auxiliary(coordinates, intercept)
        if self.family.has_cutpoints:
            intercept[...] = 0.0
        return replace(first, auxiliary=auxiliary, more=tuple(more))

    def blocks_of(self, d: int) -> Iterator[list[EffectBlock]]:
        """For each factor and then each smooth of a design, its block in each predictor."""
        counts = [len(each.groups) + len(each.smooths) for each in self.outline.designs]
        owners = [
            each.design for each in self.layout.predictors for _ in range(counts[each.design])
        ]
        blocks = [b for b, owner in zip(self.prior.blocks, owners, strict=True) if owner == d]
        return (blocks[b :: counts[d]] for b in range(counts[d]))

    def _of_design(self, d: int, trace: Trace) -> Parameters:
        layout, outline = self.layout.designs[d], self.outline.designs[d]
        own = [each for each in self.layout.predictors if each.design == d]

        def by_predictor(first: int, size: int) -> Floats:
            part = trace.x[..., first : first + len(own) * size]
            return part.reshape(*part.shape[:2], len(own), size)

        beta = by_predictor(own[0].first, layout.order.size)
        for of_chain in beta:
            of_chain[..., :1] -= (of_chain @ layout.centre)[..., None]
            if layout.n_dense < layout.order.size:
                of_chain[..., layout.order] = of_chain.copy()
        effects = by_predictor(own[0].first_effect, layout.group_starts[-1])
        scales = [
            np.stack(
                [trace.scales[..., b.first_scale :][..., : b.n_scales] for b in blocks], axis=2
            )
            for blocks in self.blocks_of(d)
        ]
        groups = tuple(
            _group_draws(group, effects[..., start:], own_scales, centring.mixing)
            for group, start, own_scales, centring in zip(
                outline.groups, layout.group_starts, scales, layout.centrings, strict=False
            )
        )
        shared = [own for group, own in zip(outline.groups, scales, strict=False) if group.smooth]
        sds = (
            sd for own in scales[len(groups) :] + shared for sd in np.moveaxis(np.exp(own), -1, 0)
        )
        return Parameters(beta, {}, groups, tuple(sds))


def _group_draws(group: GroupShape, effects: Floats, scales: Floats, mixing: Floats) -> GroupDraws:
    """Those of the terms as given, from the centred ones."""
    shape = *effects.shape[:3], len(group.terms), group.n_copies, group.n_levels
    copies = effects[..., : group.size].reshape(shape)
    effects = copies.sum(axis=-2) if group.n_copies > 1 else copies[..., 0, :]
    if group.smooth:
        sd = group.smooth.column_sds(np.exp(scales))
        return GroupDraws(effects.swapaxes(-1, -2), sd, sd[..., :0])
    for of_chain in effects if group.pairs else ():
        of_chain[...] = mixing @ of_chain
    return GroupDraws(effects.swapaxes(-1, -2), *group_scales(group, scales, mixing))
