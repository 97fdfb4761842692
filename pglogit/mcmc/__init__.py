"""The Gibbs sweep, the moves that are composed with it, and the driver that runs chains."""

from pglogit.mcmc.forward import draw_prior
from pglogit.mcmc.sampling import resume, sample

__all__ = ["draw_prior", "resume", "sample"]
