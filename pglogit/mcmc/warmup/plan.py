"""The moves of one sweep, in order."""

from pglogit.mcmc.model import Model
from pglogit.mcmc.moves.centred import local_scales, shared_scales
from pglogit.mcmc.moves.dispersion import slice_own
from pglogit.mcmc.moves.gibbs import gibbs
from pglogit.mcmc.moves.hamiltonian import hamiltonian
from pglogit.mcmc.moves.independence import independence
from pglogit.mcmc.moves.site_by_site import site_by_site
from pglogit.mcmc.moves.stretch import stretch
from pglogit.mcmc.moves.transport import transport_scales
from pglogit.mcmc.moves.wide_gibbs import wide_gibbs
from pglogit.mcmc.running.driver import Moves


def plain(model: Model) -> Moves:
    """The Gibbs cycle, with a conditional update for every other parameter."""
    return [wide_gibbs if model.layout.wide else gibbs, *_conditionals(model)]


def with_independence(slices_own: bool) -> Moves:
    """For a posterior that is close to normal."""
    return [gibbs, independence, *[slice_own] * slices_own]


def with_paths(model: Model, n_rounds: int = 1) -> Moves:
    """For any posterior: one sweep, then rounds of the moves that end in a Hamiltonian path."""
    sites = [site_by_site] * (model.prior.log_locals.size > 0)
    transport = [stretch, transport_scales] * (model.n_scales > 0)
    each_round = [*sites, *_conditionals(model), *transport, hamiltonian]
    return [plain(model)[0], *each_round * n_rounds]


def in_words(moves: Moves) -> str:
    """The moves' names, with how often a sweep runs them."""
    counts = {move.__name__: moves.count(move) for move in moves}
    return ", ".join(name + f" ×{count}" * (count > 1) for name, count in counts.items())


def _conditionals(model: Model) -> Moves:
    return [
        *[local_scales] * model.has_locals,
        *[shared_scales] * (model.n_scales > 0),
        *[slice_own] * (model.family.own_name is not None),
    ]
