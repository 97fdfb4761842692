"""Run the sampler again on a fit's rows, or on some of them, with its design and its priors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pglogit.design import Rows
from pglogit.mcmc import sample
from pglogit.mcmc.draws import Run
from pglogit.mcmc.observations import Chunk
from pglogit.mcmc.running.driver import Report
from pglogit.mcmc.settings import Settings
from pglogit.results.fit import Fit
from pglogit.results.posterior.convergence import worst_diagnostics


@dataclass(frozen=True)
class Subset:
    """Some of the rows, cut from the whole design matrix.

    So columns and levels mean what they did in the fit, also those that no chosen row has.
    """

    rows: Rows
    is_chosen: NDArray[np.bool_]

    def chunks(self) -> Iterator[Chunk]:
        done = 0
        for chunk in self.rows.chunks():
            own = self.is_chosen[done : (done := done + len(chunk.response))]
            if own.any():
                yield chunk.take(np.flatnonzero(own))


def refit(fit: Fit, rows: Rows | Subset, settings: Settings, purpose: str, report: Report) -> Run:
    """Each purpose has a random stream of its own, which is never that of the fit's draws."""
    settings = replace(settings, random_state=fit.generator("refit", purpose))
    parts = rows.chunks, fit.family, fit.design.outline, fit.priors
    return sample(*parts, settings, report, partial(worst_diagnostics, fit.design))
