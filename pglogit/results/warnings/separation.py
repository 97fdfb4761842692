"""Coefficients that the data do not determine, most of which the sampler's set-up has found."""

from collections.abc import Iterator

from pglogit.results.warnings.evidence import Evidence, Finding
from pglogit.results.warnings.sorting import sorting_columns


def aliasing(evidence: Evidence) -> Iterator[Finding]:
    """Columns that repeat others."""
    if aliased := evidence.run.aliased:
        yield Finding(
            f"Aliased columns: {evidence.names(aliased)}. Each is a linear "
            "combination of earlier columns, to within rounding, so the prior decides how their "
            "coefficients share the effect. Drop them or, if a variable's mean is over 100,000 "
            "times its spread, centre it."
        )


def separation(evidence: Evidence) -> Iterator[Finding]:
    """Columns along which the likelihood rises for ever, with a finding for each cause."""
    by_cause: dict[str, list[int]] = {}
    for d, part in enumerate(evidence.fit.family.parts):
        own = evidence.columns_of(d)
        found = [j for j in evidence.run.separated if j in own]
        if not found and evidence.unexplained(own):
            found = [own[j] for j in sorting_columns(evidence, d)]
        if separated := evidence.unexplained(found):
            by_cause.setdefault(part.when_separated, []).extend(separated)
    for cause, separated in by_cause.items():
        yield Finding(
            f"Separation along {evidence.names(separated)}: {cause}, so the "
            "likelihood has no maximum and the prior decides how large these coefficients are. "
            f"Look at prior_, and set {evidence.prior_options(separated)} to what you believe.",
            separated,
        )
