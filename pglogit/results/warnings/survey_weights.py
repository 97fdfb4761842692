"""Tell a survey's weights from the frequencies of a table."""

from collections.abc import Iterator

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.results.warnings.evidence import Evidence, Finding

_LEAST_FRACTIONAL_MEAN = 10.0
_LEAST_WHOLE_MEDIAN = 1000.0
_LEAST_RESPONDENTS = 100


def population_weights(evidence: Evidence) -> Iterator[Finding]:
    """Weights that count each respondent as many."""
    if "sample_weight" in evidence.fit.design.sources and are_population_weights(
        evidence.some_rows
    ):
        mean = np.mean(evidence.some_rows.vectors()["weight"])
        yield Finding(
            f"The weights average {mean:,.0f}, like a survey's population weights. A weight counts "
            f"as that many observations, so such weights make intervals about {np.sqrt(mean):,.0f} "
            "times too narrow. Unless they are frequencies, divide them by their mean."
        )


def observations(rows: Rows) -> Floats:
    """How many independent observations each row holds: its frequency, or in a survey one."""
    weight = rows.weight
    if weight is None or _is_fractional(weight).any() or are_population_weights(rows):
        return np.ones(rows.n_used)
    return np.round(weight)


def are_population_weights(rows: Rows) -> bool:
    """Whether weights are large, and either fractional or on rows that look like individuals."""
    weight = rows.weight
    if weight is None or weight.mean() < _LEAST_FRACTIONAL_MEAN:
        return False
    if _is_fractional(weight).mean() > 0.5:
        return True
    if rows.n_used < _LEAST_RESPONDENTS or np.median(weight) < _LEAST_WHOLE_MEDIAN:
        return False
    return _share_alone(rows) > 0.5


def _is_fractional(weight: Floats) -> np.ndarray:
    return np.abs(weight - np.round(weight)) > 1e-6 * np.minimum(weight, 1e3)


def _share_alone(rows: Rows) -> float:
    """The share of rows whose predictors no other row has. A table has a row for each outcome."""
    keys = []
    for chunk in rows.chunks():
        mix = np.sin(np.arange(1.0, chunk.matrix.shape[1] + 1) ** 2)
        key = (chunk.matrix * mix).sum(axis=1)
        keys.append(key + sum(np.sin(g + 1.0) * each.codes for g, each in enumerate(chunk.groups)))
    counts = np.unique(np.concatenate(keys), return_counts=True)[1]
    return np.count_nonzero(counts == 1) / rows.n_used
