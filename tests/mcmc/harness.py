"""One chain that runs exactly the moves asked for, and errors in Monte Carlo units."""

from contextlib import ExitStack
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from pglogit.compiled.routines import routine
from pglogit.families import Binomial, Family
from pglogit.mcmc import sample
from pglogit.mcmc.chain.state import Chain, Move, fill_normal
from pglogit.mcmc.chain.trace import Trace, new_recorder, record
from pglogit.mcmc.gaussian.coordinates import colour
from pglogit.mcmc.gaussian.factorisation import factorise
from pglogit.mcmc.landscape.survey import survey
from pglogit.mcmc.moves.centred import LOCAL_SCALES, SHARED_SCALES
from pglogit.mcmc.moves.gibbs import Sweep, augment, given_cutpoints
from pglogit.mcmc.moves.scale_jump import fit_jumps
from pglogit.mcmc.moves.scale_walk import choose_scales
from pglogit.mcmc.moves.trade import new_trade
from pglogit.mcmc.observations import Chunk, GroupColumns
from pglogit.mcmc.running.driver import run_here
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.preparation import prepare
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import find_mode
from pglogit.mcmc.warmup.plan import Repertoire
from pglogit.priors import PriorChoice
from pglogit.priors.outline import GroupShape, Outline, SmoothShape

LIMIT = 4.5  # Monte Carlo errors: a right sampler exceeds it about once in 100,000 comparisons


@routine
def wrong_gibbs(chain: Chain, sweep: Sweep) -> None:
    """The sweep with a classic slip: the Gaussian draw's noise is too small."""
    for conditional in sweep.conditionals:
        gaussian, noise = conditional.gaussian, conditional.e
        augment(chain, conditional.query)
        factorise(gaussian, gaussian.root, chain.prior)
        fill_normal(chain.stream, noise)
        for j in range(noise.size):
            noise[j] *= 0.85
        colour(gaussian, gaussian.root, noise, chain.x)


def _sweep(own, relaxation=0.0, collapses=False, run=None):
    own.sweep.state.relaxation = relaxation
    for conditional in own.sweep.state.conditionals if collapses else ():
        _propose_each(conditional.walk)
    return given_cutpoints(own.chain, [Move(run, own.sweep.state)]) if run else own.gibbs


def _propose_each(walk):
    choose_scales(walk, walk.scales, 1, np.inf)
    for step in walk.steps:
        step.size = 1.0


def _on_each_scope(own, moves):
    every = zip(own.model.moving, own.recentrings, moves, strict=True)
    return own.in_turn([(quadratic.scope, [*first, move]) for quadratic, first, move in every])


def _transport(own):
    for move in own.transports:
        _propose_each(move.state.walk)
    return _on_each_scope(own, own.transports)


def _jump(own):
    """Fitted to draws that are not the posterior's, which must not matter."""
    draws = np.random.default_rng(0).normal(-0.2, 0.8, (200, own.model.n_scales))
    draws += 0.2 * draws[:, :1]
    for move in own.transports:
        fit_jumps([move.state.jump], own.chain.prior, draws)
        move.state.jump.n_proposals = 2
    return _on_each_scope(own, own.transports)


def _trade(own):
    move = new_trade(own.chain, own.model.quadratics[0], 0, 0.4, own.tuning)
    move.state.step.size = 0.8
    return [move]


def _independence(own):
    own.independence.state.count = 3
    return [own.independence]


def _stretch(own):
    own.stretch.state.step.size = 0.5
    return [own.stretch]


MOVES = {
    "gibbs": _sweep,
    "relaxed": lambda own: _sweep(own, -0.7),
    "collapsed": lambda own: _sweep(own, -0.7, collapses=True),
    "wrong": lambda own: _sweep(own, run=wrong_gibbs),
    "independence": _independence,
    "hamiltonian": lambda own: _on_each_scope(own, own.paths),
    "slice": lambda own: [own.slices],
    "auxiliary": lambda own: [own.auxiliary_jumps],
    "sites": lambda own: given_cutpoints(own.chain, own.sites),
    "stretch": _stretch,
    "local": lambda own: [LOCAL_SCALES],
    "centred": lambda own: [SHARED_SCALES],
    "transport": _transport,
    "jump": _jump,
    "stretches": lambda own: _on_each_scope(own, own.own_stretches),
    "trade": _trade,
    "reference": lambda own: own.references,
    "leap": lambda own: own.leaps,
}


@dataclass(frozen=True)
class Problem:
    matrix: object
    response: object
    family: Family = field(default_factory=Binomial)
    choice: PriorChoice = field(default_factory=PriorChoice)
    trials: object = None
    offset: object = None
    weight: object = None
    groups: tuple = ()  # of (codes, values, blocks), and perhaps a LevelStructure
    has_intercept: bool = True
    smooths: tuple = ()  # of ranges of columns
    zero: "Problem | None" = None  # the designs of further parts
    dispersion: "Problem | None" = None

    @property
    def more(self):
        return {name: own for name in ("dispersion", "zero") if (own := getattr(self, name))}

    @property
    def designs(self):
        return self, *self.more.values()

    @property
    def chunk(self):
        rest = (self.response, self.trials, self.offset, self.weight)
        arrays = (None if each is None else np.asarray(each, float) for each in rest)
        groups = tuple(GroupColumns(*group[:2]) for group in self.groups)
        more = tuple(replace(own, response=self.response).chunk for own in self.more.values())
        return Chunk(self.matrix, *arrays, groups, more)

    @property
    def outline(self):
        groups = tuple(
            GroupShape(f"g{g}", codes.max() + 1, tuple(f"t{t}" for t in range(len(rest[0]))), *rest)
            for g, (codes, _, *rest) in enumerate(self.groups)
        )
        names = tuple(f"x{j}" for j in range(self.matrix.shape[1]))
        smooths = tuple(SmoothShape(f"s{s}", columns) for s, columns in enumerate(self.smooths))
        more = tuple(replace(own.outline, name=name) for name, own in self.more.items())
        return Outline(names, self.has_intercept, {}, groups, smooths=smooths, more=more)

    def sample(self, **settings):
        settings = Settings(**{"random_state": 0, **settings})
        return sample(lambda: [self.chunk], self.family, self.outline, self.choice, settings)

    def model(self):
        parts = self.family, self.outline, self.choice, Settings()
        return prepare(lambda: [self.chunk], *parts, ExitStack())


def intercepts(codes):
    return np.asarray(codes), np.ones((len(codes), 1)), (0,)


def internal_design(problem, layout):
    """The dense array that takes x to η, as (row, predictor, x)."""
    n = problem.matrix.shape[0]
    design = np.zeros((n, len(layout.predictors), layout.size))
    for predictor in layout.predictors:
        own, at = problem.designs[predictor.design], layout.designs[predictor.design]
        matrix = own.matrix.toarray() if sparse.issparse(own.matrix) else own.matrix
        out = design[:, predictor.number]
        out[:, predictor.first : predictor.first + at.order.size] = matrix[:, at.order] - at.centre
        for g, (codes, values, *_) in enumerate(own.groups):
            first = predictor.first_effect + at.group_starts[g]
            centred = values @ at.centrings[g].mixing
            for t, column in enumerate(np.repeat(centred, at.n_copies[g], axis=1).T):
                out[np.arange(n), first + t * (codes.max() + 1) + codes] = column
    return design


def probe_of(model):
    return Probe(model, model.new_chain(np.random.SeedSequence(0)))


class Walker:
    """A chain at the mode, with the moves in a string such as "relaxed hamiltonian"."""

    def __init__(self, problem, plan, n_draws):
        self.model = problem.model()
        probe = probe_of(self.model)
        self.chain = probe.chain
        mode, routes = survey(probe, find_mode(probe)) if "leap" in plan else (find_mode(probe), [])
        assert routes or "leap" not in plan
        self.chain.x[:] = mode.x
        own = Repertoire(self.model, self.chain, "slice" not in plan, routes)
        self.trace = Trace.empty([self.chain], n_draws, [])
        self.moves = [move for name in plan.split() for move in MOVES[name](own)]
        self.moves.append(Move(record, new_recorder(self.trace, 0, [], 1)))

    def sweep(self, count=1):
        run_here(self.chain, self.moves, count)

    def parameters(self):
        return self.model.parameters(self.trace)


def walk(problem, plan, n_draws=100_000):
    walker = Walker(problem, plan, n_draws)
    walker.sweep(n_draws)
    return walker.parameters()


def mean_and_error(series, n_batches=100):
    """By batch means, with the series along the first axis."""
    batches = np.mean(np.split(np.asarray(series, float), n_batches), axis=1)
    return batches.mean(axis=0), batches.std(axis=0, ddof=1) / np.sqrt(n_batches)
