"""A field's range, where the data leave it to the prior."""

from collections.abc import Iterator

import numpy as np

from pglogit.priors.distributions.rho import LogNormal
from pglogit.results.posterior.names import qualified
from pglogit.results.warnings.evidence import Evidence, Finding

_MOST_SPREAD = 0.85  # of the log range, as a share of its prior's


def unknown_ranges(evidence: Evidence) -> Iterator[Finding]:
    """In a multinomial, it is enough that one category's is unknown."""
    fit = evidence.fit
    for design, draws in zip(fit.design.designs, fit.parameters.designs, strict=True):
        for group, own in zip(design.outline.groups, draws.groups, strict=True):
            prior = group.rho_prior
            if own.rho is None or not isinstance(prior, LogNormal):
                continue
            if np.log(own.rho).std(axis=(0, 1)).max() > _MOST_SPREAD * prior.sd:
                yield Finding(
                    f"The data say next to nothing of range_{qualified(design, group.name)}: its "
                    f"posterior is about as wide as its prior, around {prior.median:.3g}. The "
                    "field may be too weak, or its places too few. Do not report the range; the "
                    "prior decides how far predictions borrow from other places."
                )
