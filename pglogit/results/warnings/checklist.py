"""The one list of checks that every fit goes through, whatever its family."""

from collections.abc import Callable, Iterable

from pglogit.results.warnings.basis_size import small_bases
from pglogit.results.warnings.convergence import convergence
from pglogit.results.warnings.counts import (
    fractional_counts,
    overdispersion,
    single_trials,
    unlogged_exposure,
)
from pglogit.results.warnings.evidence import Evidence, Finding
from pglogit.results.warnings.excess_zeros import idle_parts
from pglogit.results.warnings.origins import far_origins
from pglogit.results.warnings.prior_pull import prior_pull
from pglogit.results.warnings.ranges import unknown_ranges
from pglogit.results.warnings.separation import aliasing, separation
from pglogit.results.warnings.survey_weights import population_weights

# A check that knows why the prior decides a column comes before those that only see that it does.
CHECKS: tuple[Callable[[Evidence], Iterable[Finding]], ...] = (
    small_bases,
    overdispersion,
    idle_parts,
    single_trials,
    fractional_counts,
    unlogged_exposure,
    far_origins,
    aliasing,
    separation,
    prior_pull,
    unknown_ranges,
    population_weights,
    convergence,
)


def examine(evidence: Evidence) -> list[Finding]:
    """What all the checks find."""
    findings = []
    for check in CHECKS:
        for finding in check(evidence):
            findings.append(finding)
            evidence.explained.update(finding.explains)
    return findings
