"""One chain that runs exactly the moves asked for, and errors in Monte Carlo units."""

from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from pglogit.compiled.routines import routine
from pglogit.families import Binomial, Family
from pglogit.mcmc import sample
from pglogit.mcmc.chain import tuning
from pglogit.mcmc.chain.state import RECORDED, THIN, Chain, fill_normal
from pglogit.mcmc.chain.trace import record
from pglogit.mcmc.gaussian.algebra import colour, factorise
from pglogit.mcmc.gaussian.system import START, current_root
from pglogit.mcmc.moves.centred import local_scales, shared_scales
from pglogit.mcmc.moves.dispersion import slice_own
from pglogit.mcmc.moves.gibbs import augment, gibbs
from pglogit.mcmc.moves.hamiltonian import hamiltonian
from pglogit.mcmc.moves.independence import independence
from pglogit.mcmc.moves.site_by_site import site_by_site
from pglogit.mcmc.moves.stretch import stretch
from pglogit.mcmc.moves.transport import transport_scales
from pglogit.mcmc.moves.wide_gibbs import wide_gibbs
from pglogit.mcmc.observations import Chunk, GroupColumns
from pglogit.mcmc.running.driver import run_here
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.preparation import prepare
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import find_mode
from pglogit.priors import PriorChoice
from pglogit.priors.state import FIRST_SCALE
from pglogit.priors.structure import GroupShape, Structure

LIMIT = 4.5  # Monte Carlo errors: a right sampler exceeds it about once in 100,000 comparisons


@routine
def wrong_gibbs(chain: Chain) -> None:
    """The sweep with a classic slip: the Gaussian draw's noise is too small."""
    gaussian, noise = chain.conditional, chain.vectors[0]
    for k in range(chain.prior.precision.shape[0]):
        augment(chain, k)
        gaussian.flags[START] = k * chain.work.width
        factorise(gaussian, current_root(gaussian), chain.prior)
        fill_normal(chain.stream, noise)
        for j in range(noise.size):
            noise[j] *= 0.85
        colour(gaussian, current_root(gaussian), noise, chain.x)


MOVES = {
    "gibbs": gibbs,
    "relaxed": gibbs,
    "collapsed": gibbs,
    "wrong": wrong_gibbs,
    "wide": wide_gibbs,
    "relaxed-wide": wide_gibbs,
    "independence": independence,
    "hamiltonian": hamiltonian,
    "slice": slice_own,
    "sites": site_by_site,
    "stretch": stretch,
    "local": local_scales,
    "centred": shared_scales,
    "transport": transport_scales,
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
    groups: tuple = ()  # of (codes, values, blocks)
    has_intercept: bool = True

    @property
    def chunk(self):
        rest = (self.response, self.trials, self.offset, self.weight)
        arrays = (None if each is None else np.asarray(each, float) for each in rest)
        groups = tuple(GroupColumns(codes, values) for codes, values, _ in self.groups)
        return Chunk(self.matrix, *arrays, groups)

    @property
    def structure(self):
        groups = tuple(
            GroupShape(f"g{g}", codes.max() + 1, tuple(f"t{t}" for t in range(len(blocks))), blocks)
            for g, (codes, _, blocks) in enumerate(self.groups)
        )
        names = tuple(f"x{j}" for j in range(self.matrix.shape[1]))
        return Structure(names, self.has_intercept, {}, groups)

    def sample(self, **settings):
        settings = Settings(**{"random_state": 0, **settings})
        return sample(lambda: [self.chunk], self.family, self.structure, self.choice, settings)

    def model(self):
        parts = self.family, self.structure, self.choice, Settings()
        return prepare(lambda: [self.chunk], *parts, ExitStack())


def intercepts(codes):
    return np.asarray(codes), np.ones((len(codes), 1)), (0,)


def internal_design(problem, layout):
    """The dense matrix that takes one predictor's part of x to η."""
    matrix = problem.matrix.toarray() if sparse.issparse(problem.matrix) else problem.matrix
    design = np.zeros((len(matrix), layout.size // layout.n_predictors))
    design[:, : layout.order.size] = matrix[:, layout.order] - layout.centre
    for start, (codes, values, _) in zip(layout.starts, problem.groups, strict=True):
        for t, column in enumerate(values.T):
            design[np.arange(codes.size), start + t * (codes.max() + 1) + codes] = column
    return design


class Walker:
    """A chain at the mode, with the moves in a string such as "relaxed hamiltonian"."""

    def __init__(self, problem, plan, n_draws, seed=0):
        names, self.model = plan.split(), problem.model()
        self.moves = [*(MOVES[name] for name in names), record]
        self.trace = self.model.new_trace(1, n_draws)
        chain = self.model.new_chain(np.random.SeedSequence(seed))._replace(trace=self.trace[0])
        mode = find_mode(Probe(self.model, chain))
        chain.counters[[RECORDED, THIN]] = 0, 1
        settings, repeats = chain.tuning.settings, chain.tuning.repeats
        settings[tuning.RELAXATION] = -0.7 * ("relaxed" in plan or "collapsed" in plan)
        if self.model.family.own_name:
            settings[[tuning.OWN_CENTRE, tuning.OWN_SPREAD]] = mode.own, 1.5 * mode.own_spread
        repeats[:] = 3, 1, 1, self.model.n_scales * ("collapsed" in names), self.model.n_scales
        chain.tuning.steps[tuning.SCALE_MOVES] = 1.0
        chain.tuning.on_values[self.model.prior.factors[:, FIRST_SCALE]] = True
        self.chain = chain

    def sweep(self, count=1):
        run_here(self.model, self.chain, self.moves, count)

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
