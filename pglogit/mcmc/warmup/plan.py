"""Which moves a sweep runs, and each chain's instances of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pglogit.mcmc.chain.state import Chain, Move
from pglogit.mcmc.chain.tuning import Tuning
from pglogit.mcmc.gaussian.surrogate import Surrogate, new_surrogate
from pglogit.mcmc.landscape.route import Route
from pglogit.mcmc.model import Model
from pglogit.mcmc.moves.auxiliary import new_auxiliary_jumps, new_slices
from pglogit.mcmc.moves.centred import LOCAL_SCALES, SHARED_SCALES
from pglogit.mcmc.moves.competition import new_visits
from pglogit.mcmc.moves.gibbs import gibbs, given_cutpoints, new_gibbs
from pglogit.mcmc.moves.hamiltonian import new_hamiltonian
from pglogit.mcmc.moves.independence import new_independence
from pglogit.mcmc.moves.recentring import new_recentring
from pglogit.mcmc.moves.reference import new_reference
from pglogit.mcmc.moves.scale_jump import new_jump
from pglogit.mcmc.moves.scale_walk import ScaleWalk, chosen_scales, new_walk
from pglogit.mcmc.moves.site_by_site import new_site_by_site
from pglogit.mcmc.moves.stretch import new_stretch
from pglogit.mcmc.moves.transport import new_transport
from pglogit.mcmc.moves.wide_gibbs import new_wide_gibbs
from pglogit.mcmc.rows.scope import Scope
from pglogit.mcmc.running.driver import Job
from pglogit.mcmc.setup.scopes import LEAST_COMPETING


@dataclass(frozen=True)
class Plan:
    """A Pólya-Gamma sweep where the family has one, then rounds of other moves.

    Each round has the conditional updates of the scales and, unless another move covers them, of
    the auxiliary parameters.
    """

    sweeps: bool = True
    n_rounds: int = 1
    n_turns: Mapping[int, int] = field(default_factory=dict)  # rounds within a predictor's visit
    independence: bool = False
    sites: bool = False
    stretch: bool = False
    transport: bool = False
    paths: bool = False
    auxiliary_jumps: bool = False  # in place of slice steps
    leaps: bool = True  # along the routes, if there are any
    sweep_period: int = 1  # the Pólya-Gamma sweep runs once in so many
    scale_period: int = 1  # and so do the other moves on the scales
    n_times: int = 1  # that all this is done for a draw


class Repertoire:
    """One chain's moves, each made when a plan first asks for it."""

    def __init__(
        self, model: Model, chain: Chain, moves_auxiliary: bool, routes: Sequence[Route] = ()
    ) -> None:
        self.model, self.chain, self.tuning = model, chain, Tuning()
        self.loose: list[Move] = []  # for the coefficients that paths hold
        self.trades: list[Move] = []
        self._moves_auxiliary = moves_auxiliary  # together with the effects
        self._routes = routes

    def job(self, plan: Plan) -> Job:
        """The chain with the moves of one sweep."""
        moves = [m._replace(period=plan.sweep_period) for m in self.gibbs] if plan.sweeps else []
        moves += self._round(plan) * plan.n_rounds
        return Job(self.chain, moves * plan.n_times, self.tuning)

    @property
    def gibbs(self) -> list[Move]:
        """The Pólya-Gamma sweep, scope by scope."""
        if not self.model.family.is_conjugate:
            return []
        if self.model.layout.wide:
            return given_cutpoints(self.chain, [self.sweep])
        by_scope = zip(self.model.conditional_scopes, self.conditionals, strict=True)
        return given_cutpoints(self.chain, self.in_turn([(s, [move]) for s, move in by_scope]))

    @property
    def conditionals(self) -> list[Move]:
        """The sweep's draw of each scope, as a move of its own."""
        state = self.sweep.state
        return [Move(gibbs, state.replace(conditionals=[each])) for each in state.conditionals]

    def _round(self, plan: Plan) -> list[Move]:
        def of_scales(move: Move, is_wanted: object) -> list[Move]:
            return [move._replace(period=plan.scale_period)] if is_wanted else []

        model, by_scope = self.model, []
        moves = given_cutpoints(self.chain, self.sites if plan.sites else [])
        moves += [LOCAL_SCALES] * model.has_locals + of_scales(SHARED_SCALES, model.n_scales)
        is_covered = self._moves_auxiliary and (plan.independence or plan.paths)
        if model.layout.n_auxiliary and not is_covered:
            moves += [self.auxiliary_jumps if plan.auxiliary_jumps else self.slices]
        moves += self.loose + self.trades + (self.leaps if plan.leaps else [])
        moves += of_scales(self.stretch, True) if plan.stretch else []
        for number, quadratic in enumerate(model.moving if plan.transport or plan.paths else ()):
            own = [self.own_stretches[number]] if plan.stretch and model.takes_turns else []
            if plan.transport:
                transport = self.transports[number]
                own += of_scales(transport, chosen_scales(transport.state.walk))
            own += [self.paths[number]] if plan.paths else []
            if own:
                n_turns = plan.n_turns.get(quadratic.scope.parts[0].predictor.number, 1)
                by_scope.append((quadratic.scope, [*self.recentrings[number], *own * n_turns]))
        moves += self.in_turn(by_scope) + (self.references if plan.paths else [])
        return moves + ([self.independence] if plan.independence else [])

    def in_turn(self, by_scope: Sequence[tuple[Scope, list[Move]]]) -> list[Move]:
        """The moves of some scopes. Those on one of many competing predictors read it alone."""
        are_many = self.model.rows and self.model.family.n_predictors >= LEAST_COMPETING
        can_visit = are_many or self.model.takes_turns
        visited, others = defaultdict[int, list[Move]](list), list[Move]()
        for scope, moves in by_scope:
            is_alone = can_visit and len(scope.parts) == 1
            (visited[scope.parts[0].predictor.number] if is_alone else others).extend(moves)
        if not visited:
            return others
        starts, end = self._visits
        return [*(m for k, start in enumerate(starts) for m in (start, *visited[k])), end, *others]

    @cached_property
    def _visits(self) -> tuple[list[Move], Move]:
        return new_visits(self.chain)

    @cached_property
    def references(self) -> list[Move]:
        """Rare references need several steps, which cost little beside many predictors' visits."""
        model, n_steps = self.model, 1 + self.model.family.n_predictors // 5
        scopes = [q.scope for q in model.moving if q.scope.parts[0].predictor.number == 0]
        return [
            new_reference(self.chain, self._visits[0][0].state, scope, n_steps)
            for scope in scopes * model.takes_turns
        ]

    @property
    def collapsed_walks(self) -> list[tuple[ScaleWalk, Scope]]:
        """Those of the sweep, each with its scope."""
        if self.model.layout.wide or not self.model.family.is_conjugate:
            return []
        return [(each.walk, each.gaussian.scope) for each in self.sweep.state.conditionals]

    @property
    def transported_walks(self) -> list[tuple[ScaleWalk, Scope]]:
        """Those of the transport, each with its scope."""
        return [(m.state.walk, m.state.surrogate.gaussian.scope) for m in self.transports]

    @cached_property
    def sweep(self) -> Move:
        model, scopes = self.model, self.model.conditional_scopes
        if model.layout.wide:
            spread = model.summary.columns.spread[model.layout.designs[0].order[0]]
            return new_wide_gibbs(self.chain, model.wide_rows, scopes, spread)
        return new_gibbs(self.chain, scopes, [self._walk(s, "collapsed_scales") for s in scopes])

    @cached_property
    def sites(self) -> list[Move]:
        scopes = zip(self.model.coefficient_scopes, self.model.prior.coefficients, strict=True)
        return [new_site_by_site(self.chain, s) for s, prior in scopes if prior.log_locals.size]

    @cached_property
    def leaps(self) -> list[Move]:
        return [route.new_leap(self.chain, self.tuning) for route in self._routes]

    @cached_property
    def slices(self) -> Move:
        return new_slices(self.model.quadratics[0].directions)

    @cached_property
    def auxiliary_jumps(self) -> Move:
        return new_auxiliary_jumps(self.model.quadratics[0], self.tuning)

    @cached_property
    def stretch(self) -> Move:
        every = np.arange(self.model.layout.n_effects), np.arange(self.model.n_scales)
        return new_stretch(self.chain, self.tuning, self.model.layout.n_rows, *every)

    @cached_property
    def own_stretches(self) -> list[Move]:
        """By scope, where the predictors take turns. A horseshoe's scales are no one's own."""
        moves, owners = [], self.chain.prior.owners
        for scope in (quadratic.scope for quadratic in self.model.moving):
            scales = np.array([h for h in self.model.scales_of(scope) if owners[h] >= 0], np.int64)
            places = np.sort(scope.members.astype(np.int64))
            moves.append(new_stretch(self.chain, self.tuning, places.size, places, scales))
        return moves

    @cached_property
    def surrogates(self) -> list[Surrogate]:
        return [new_surrogate(each, self.chain.prior) for each in self.model.moving]

    @cached_property
    def recentrings(self) -> list[list[Move]]:
        return list(map(new_recentring, self.surrogates, self.model.moving))

    @cached_property
    def transports(self) -> list[Move]:
        moves, tally = [], self.tuning.tallies["transported_scales"]
        for each in self.surrogates:
            walk = self._walk(each.gaussian.scope, "transported_scales")
            moves.append(new_transport(each, walk, new_jump(self.chain.prior, walk.scales, tally)))
        return moves

    @cached_property
    def paths(self) -> list[Move]:
        return [
            new_hamiltonian(each, self.tuning, self._moves_auxiliary) for each in self.surrogates
        ]

    @cached_property
    def independence(self) -> Move:
        return new_independence(self.surrogates[0], self.tuning, self._moves_auxiliary)

    def _walk(self, scope: Scope, name: str) -> ScaleWalk:
        return new_walk(self.chain.prior, self.model.scales_of(scope), self.tuning, name)


def in_words(moves: Sequence[Move], n_times: int = 1) -> str:
    """The moves' names, with how often a sweep runs them, if it goes through them so many times."""
    counts = defaultdict[str, float](float)
    for move in (move for move in moves if not move.run.__name__.startswith("_")):
        counts[move.run.__name__] += n_times / move.period
    return ", ".join(name + f" x{n:.3g}" * (abs(n - 1) > 1e-9) for name, n in counts.items())
