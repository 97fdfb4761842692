"""A Pólya-Gamma sweep once in many draws."""

from pglogit.compiled.routines import routine
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain
from pglogit.mcmc.moves.gibbs import Sweep, gibbs


class Schedule(Struct):
    sweep: Sweep
    interval: int
    count: int


@routine
def gibbs_at_intervals(chain: Chain, schedule: Schedule) -> None:
    """It owes nothing to the expansion, and so frees a chain that is held up in a tail."""
    if schedule.count % schedule.interval == 0:
        gibbs(chain, schedule.sweep)
    schedule.count += 1
