"""What a check is given, and what it gives back."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from pglogit.design import Rows
from pglogit.mcmc.draws import Run, combined
from pglogit.mcmc.settings import Settings
from pglogit.priors import PriorChoice
from pglogit.results.fit import Fit
from pglogit.results.posterior.names import column_labels
from pglogit.results.predictions.predictor import Predictor

Piece = TypeVar("Piece")
_NAMES_SHOWN = 8
_ROWS_FETCHED = 20_000


class Finding(NamedTuple):
    """Something that a user must know before trusting a fit, with what to do about it."""

    message: str
    explains: Collection[int] = ()  # columns that it leaves to the prior, which need no more words
    category: type[Warning] = UserWarning


@dataclass(frozen=True)
class Evidence:
    """A fit that has just been made. Its columns are counted through the designs in turn."""

    fit: Fit
    rows: Any  # `Rows`, or those on a cluster
    run: Run
    choice: PriorChoice
    settings: Settings  # with the number of draws that the whole fit should have
    explained: set[int] = field(default_factory=set)  # by the findings so far

    def over_rows(self, function: Callable[[Rows], Piece]) -> list[Piece]:
        """The function's value on each partition of the rows."""
        return [function(self.rows)] if isinstance(self.rows, Rows) else self.rows.map(function)

    @cached_property
    def some_rows(self) -> Rows:
        """The rows, or a random sample of those on a cluster."""
        return self.rows if isinstance(self.rows, Rows) else self.rows.sample(_ROWS_FETCHED)

    def predictor(self, n_draws: int, part: str | None = None) -> Predictor:
        """One that holds about so many draws and no others, as it may have to go to a cluster."""
        draws, thin = self.fit.parameters, self.fit.thinning(n_draws)
        few = combined(lambda own, _: own[:, ::thin], draws, draws)
        return Predictor(replace(self.fit, parameters=few), part=part)

    def columns_of(self, design: int) -> range:
        widths = [len(each.layout.names) for each in self.fit.design.designs]
        return range(sum(widths[:design]), sum(widths[: design + 1]))

    def unexplained(self, columns: Iterable[int]) -> list[int]:
        return sorted(set(columns) - self.explained)

    def names(self, columns: Sequence[int]) -> str:
        labels, rest = column_labels(self.fit.design), len(columns) - _NAMES_SHOWN
        shown = ", ".join(labels[j] for j in columns[:_NAMES_SHOWN])
        return shown + (f" and {rest:,} more" if rest > 0 else "")

    def prior_options(self, columns: Sequence[int]) -> str:
        """The options that set these columns' priors."""
        return " and ".join(
            f"{design.name}_prior=".lstrip("_")
            for d, design in enumerate(self.fit.design.designs)
            if any(j in self.columns_of(d) for j in columns)
        )
