"""Run the sampler again on a fit's rows, or on some of them, with its design and its priors."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pglogit.design import Rows
from pglogit.mcmc import sample
from pglogit.mcmc.draws import Run
from pglogit.mcmc.observations import Chunk
from pglogit.mcmc.sampling import Report
from pglogit.mcmc.settings import Settings
from pglogit.results.fit import Fit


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
    return sample(rows.chunks, fit.family, fit.design.outline, fit.priors, settings, report)


def joined(earlier: Any, later: Any) -> Any:
    """Two sets of `Parameters`, or of any part of them, one after the other in each chain."""
    if isinstance(earlier, np.ndarray):
        return np.concatenate([earlier, later], axis=1)
    if isinstance(earlier, tuple):
        return tuple(map(joined, earlier, later))
    if isinstance(earlier, dict):
        return {name: joined(values, later[name]) for name, values in earlier.items()}
    if is_dataclass(earlier):
        names = (each.name for each in fields(earlier))
        return type(later)(*(joined(getattr(earlier, n), getattr(later, n)) for n in names))
    return earlier
