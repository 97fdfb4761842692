"""The linear predictors and the mean response of every draw, a block of rows at a time."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.design.terms.response import Response
from pglogit.families import PARTS
from pglogit.families.parts import Target
from pglogit.mcmc.draws import Parameters
from pglogit.mcmc.observations import Chunk, GroupColumns
from pglogit.mcmc.settings import Settings
from pglogit.results.fit import Fit
from pglogit.results.predictions.linear_predictor import Linear, stacked

_CELLS_AT_ONCE = 1 << 17  # rows × draws × predictors
_LEAST_ROWS = 16


class Chunked(Protocol):
    """`Rows`, or others that are made from them."""

    def chunks(self) -> Iterator[Chunk]: ...


class Predictor:
    """Evaluate η for the draws of all chains, stacked: the posterior's, unless others are given."""

    def __init__(
        self,
        fit: Fit,
        thin: int = 1,
        *,
        groups: bool = True,
        part: str | None = None,
        parameters: Parameters | None = None,
    ) -> None:
        Settings(thin=thin)  # checks it
        self.fit, self.has_groups, self.part = fit, groups, part
        self._parameters = draws = parameters or fit.parameters
        self.family, designs, _, self._held = target_of(fit, part)
        self.response = response_of(fit, part)
        self.linears = [Linear(fit, d, draws.designs[d], thin, groups) for d in designs]
        name = self.family.auxiliary_name
        self.auxiliary = stacked(draws.auxiliary[name], thin) if name else None
        self.n_chains, self.n_draws = len(draws.beta), self.linears[0].n_draws
        self._draws_new_levels = True

    def lacks_mean(self, rows: Rows) -> bool:
        """Whether some row is a count in a new level, whose posterior mean need not exist.

        Given the scale sd, exp(u) averages exp(sd²/2), which outgrows the tail of sd's posterior.
        """
        if not self.has_groups or self.family.is_bounded:
            return False
        return any(any(rows.new_levels(each.number)) for each in self.linears)

    @cached_property
    def over_new_levels(self) -> "Predictor":
        """The same, but the mean is averaged over all the effects that a new level could have."""
        averaging = copy(self)
        averaging._draws_new_levels = False
        return averaging

    def thinned(self, thin: int) -> "Predictor":
        draws = self._parameters
        return Predictor(self.fit, thin, groups=self.has_groups, part=self.part, parameters=draws)

    def sketch(self) -> "Predictor":
        """A few draws of each chain: enough to see how η depends on a variable."""
        return self.thinned(max(1, self._parameters.beta.shape[1] // 2))

    def in_new_level(self, block: Chunk) -> np.ndarray:
        """Which rows are in a level that the fit has not seen."""
        return np.any([each.in_new_level(block.designs[each.number]) for each in self.linears], 0)

    def blocks(self, rows: Chunked) -> Iterator[tuple[slice, Chunk, Floats]]:
        """Yield each block's place among the used rows, its data, and its η."""
        done = 0
        for block in self.cut(rows):
            place = slice(done, done := done + len(block.response))
            yield place, block, self.eta(block)

    def cut(self, rows: Chunked) -> Iterator[Chunk]:
        """Cut rows into blocks whose η stays in cache."""
        width = max(len(self.linears), len(self.response.labels) - 1)
        size = max(_LEAST_ROWS, _CELLS_AT_ONCE // (width * self.n_draws))
        for chunk in rows.chunks():
            for start in range(0, len(chunk.response), size):
                yield chunk.take(slice(start, start + size))

    def eta(self, block: Chunk) -> Floats:
        """The η of one block, as (draw, row, predictor)."""
        return self._joined(self._by_design(block.designs), self._held)

    def change(self, low: Chunk, high: Chunk) -> Floats:
        """The η of `high` less that of `low`, the same rows, without the rounding of either."""
        moved = list(map(_difference, low.designs, high.designs))
        return self._joined(self._by_design(moved), [0.0] * len(self._held))

    def mean(self, block: Chunk, eta: Floats) -> Floats:
        """The expected response of one trial: (draw, row), or (draw, row, category)."""
        if self._draws_new_levels:
            return self.family.mean(eta, self.auxiliary)
        parts = [each.new_variance(block.designs[each.number]) for each in self.linears]
        variance = self._joined(parts, [0.0] * len(self._held))
        return self.family.mean_over_normals(eta, variance, self.auxiliary)

    def log_likelihood(self, block: Chunk, eta: Floats) -> Floats:
        """Each row's normalised log density, times its weight: (draw, row)."""
        density = self.family.log_density(block.response, eta, block.trials, self.auxiliary)
        return density if block.weight is None else density * block.weight

    def mean_change(self, block: Chunk, low: Chunk, high: Chunk) -> Floats:
        """The mean of `high` less that of `low`, which lie close on either side of `block`."""
        eta, change = self.eta(block), self.change(low, high)
        return self.mean(high, eta + change / 2) - self.mean(low, eta - change / 2)

    def _by_design(self, blocks: Sequence[Chunk]) -> list[Floats]:
        return [each.eta(blocks[each.number], self._draws_new_levels) for each in self.linears]

    def _joined(self, by_design: list[Floats], held: Sequence[float]) -> Floats:
        """The family's predictors, with constants for those that the target does not read."""
        columns = [*by_design, *(np.full_like(by_design[0], value) for value in held)]
        joined = np.concatenate(columns, axis=1) if len(columns) > 1 else columns[0]
        return joined.transpose(2, 0, 1)


def target_of(fit: Fit, part: str | None) -> Target:
    """What a prediction is of."""
    if part is None:
        return Target(fit.family, tuple(range(len(fit.design.designs))), "")
    options = [f"{option}=" for option, each in PARTS.items() if part in each.targets]
    if not options:
        names = dict.fromkeys(repr(name) for each in PARTS.values() for name in each.targets)
        raise ValueError(f"part must be {', '.join(names)} or None; got {part!r}")
    if part not in fit.family.targets:
        raise ValueError(f"part={part!r} needs a model with {' or '.join(options)}")
    return fit.family.targets[part]


def response_of(fit: Fit, part: str | None) -> Response:
    """The response that gives a prediction its shape. A further part is one number in each row."""
    response = fit.design.response
    if 0 in target_of(fit, part).designs:
        return response
    return replace(response, kind="count", labels=(), order=())


def _difference(low: Chunk, high: Chunk) -> Chunk:
    offset = None if low.offset is None or high.offset is None else high.offset - low.offset
    pairs = zip(low.groups, high.groups, strict=True)
    groups = tuple(GroupColumns(a.codes, b.values - a.values, a.new_levels) for a, b in pairs)
    return Chunk(high.matrix - low.matrix, low.response, offset=offset, groups=groups)
