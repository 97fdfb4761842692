"""The observed responses beside replicated ones: a rootogram of counts, or a calibration plot."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.distribution.arguments import Seed
from pglogit.mcmc.observations import Chunk
from pglogit.results.effects.strata import row_sizes
from pglogit.results.fit import Fit
from pglogit.results.plots.axes import literal, panels
from pglogit.results.posterior.summary import tail_probabilities
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.printout import modelled_quantity
from pglogit.results.refits import Subset
from pglogit.results.warnings.survey_weights import observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELLS = 2e7  # rows × draws
_LEAST_DRAWS, _MOST_DRAWS = 100, 1000
_MOST_COPIES = 2e5  # of rows with weights
_MOST_BARS, _MOST_TICKS = 30, 16
_MOST_BINS, _TRIALS_A_BIN = 10, 20
_ROWS_FOR_BINS = 2000
_ROUNDING = 1.0 + 1e-12


class Calibration(NamedTuple):
    """For one class, in bins of its predicted probability."""

    predicted: Floats
    observed: Floats
    bounds: Floats  # (2, bin): of the share in replicated data


def check_plot(fit: Fit, prob: float, random_state: Seed, ax: "Axes | None") -> "Axes":
    """The plot that suits the response."""
    tails, replicas = tail_probabilities(prob), _Replicas(fit, random_state)
    ax = panels(ax, 1, (6.4, 4.4))[0]
    draw = _draw_rootogram if fit.design.response.is_count else _draw_calibration
    draw(ax, replicas, tails, f"{100 * prob:g}% of replicated data")
    return ax


class _Replicas:
    """Responses simulated for the training rows, each as often as it was observed."""

    def __init__(self, fit: Fit, random_state: Seed) -> None:
        self.fit, self.rows = fit, fit.training_rows()
        self._rng = fit.generator("check", random_state=random_state)
        copies = observations(self.rows)
        unit = max(1.0, copies.sum() / _MOST_COPIES)
        self._copies = np.ceil(copies / unit).astype(int)
        n_draws = _CELLS / max(copies.sum() / unit, self.rows.n_used)
        self.predictor = Predictor(fit, fit.thinning(np.clip(n_draws, _LEAST_DRAWS, _MOST_DRAWS)))

    def __iter__(self) -> Iterator[tuple[Chunk, Floats, np.ndarray]]:
        """Each block, its η, and its responses as (draw, row)."""
        predictor = self.predictor
        for _, block, eta in predictor.blocks(self):
            drawn = self.fit.family.draw(self._rng, eta, block.trials, predictor.auxiliary)
            yield block, eta, drawn

    def some_rows(self) -> Subset:
        """Enough of them to place the bins."""
        return Subset(self.rows, self._rng.permutation(self.rows.n_used) < _ROWS_FOR_BINS)

    def chunks(self) -> Iterator[Chunk]:
        done = 0
        for chunk in self.rows.chunks():
            copies = self._copies[done : (done := done + len(chunk.response))]
            shared = replace(chunk, weight=chunk.weights / copies)
            places = np.repeat(np.arange(len(copies)), copies)
            for start in range(0, len(places), size := max(len(copies), 1024)):
                yield shared.take(places[start : start + size])


def _tally(bins: np.ndarray, values: Floats, n_bins: int) -> Floats:
    """Sums of values, as (draw, bin), where `bins` is (draw, row)."""
    cells = bins + n_bins * np.arange(len(bins))[:, None]
    sums = np.bincount(
        cells.ravel(), np.broadcast_to(values, bins.shape).ravel(), len(bins) * n_bins
    )
    return sums.reshape(-1, n_bins).astype(float)


def _draw_rootogram(ax: "Axes", replicas: _Replicas, tails: list[float], band: str) -> None:
    from matplotlib.ticker import MaxNLocator

    rows = replicas.rows
    starts = _bar_starts(rows.response, row_sizes(rows))

    def frequencies(counts: np.ndarray, weights: Floats) -> Floats:
        return _tally(np.searchsorted(starts, counts, "right") - 1, weights, len(starts))

    observed = frequencies(rows.response[None], row_sizes(rows))[0]
    replicated = reduce(np.add, (frequencies(y, block.weights) for block, _, y in replicas))
    x = np.arange(len(starts))
    ax.bar(x, observed, color="0.82", label="observed")
    ax.vlines(x, *np.quantile(replicated, tails, axis=0), color="C0", label=band)
    ax.plot(x, replicated.mean(axis=0), "o", color="C0", markersize=4, label="expected")
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    top = ax.get_ylim()[1]
    ax.set_yticks(
        np.square(MaxNLocator(8, steps=[1, 2, 5], integer=True).tick_values(0, np.sqrt(top)))
    )
    labels = [
        f"{a:.0f}" if b == a + 1 else f"{a:.0f}+" if b == np.inf else f"{a:.0f}-{b - 1:.0f}"
        for a, b in zip(starts, [*starts[1:], np.inf], strict=True)
    ]
    shown = x[:: -(-len(x) // _MOST_TICKS)]
    shown[-1] = x[-1]
    is_long = max(map(len, labels)) > 3
    ax.set_xticks(shown, [labels[i] for i in shown], rotation=60 * is_long)
    name = literal(rows.design.response.name)
    name += " (some bars pool several counts)" * bool((np.diff(starts) > 1).any())
    ax.set(ylim=(0, top), xlabel=name, ylabel="frequency, on a square-root scale")
    ax.set_title("Rootogram: the bars should end within the intervals", fontsize="medium")
    ax.legend(fontsize="small")


def _bar_starts(counts: Floats, weights: Floats) -> Floats:
    """The least count of each bar. Zero has a bar of its own, and the last is open."""
    least, most = np.floor([counts.min(), counts.max()])
    if most < _MOST_BARS:
        return np.arange(most + 2)
    most = max(_quantiles(counts, weights, np.array([0.999]))[0], least + _MOST_BARS)
    return np.union1d([0, 1], np.geomspace(max(least, 1), most + 1, _MOST_BARS).round())


def _quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return values[order[np.searchsorted(below, shares * below[-1])]]


def _draw_calibration(ax: "Axes", replicas: _Replicas, tails: list[float], band: str) -> None:
    response, curves = replicas.rows.design.response, _calibrations(replicas, tails)
    ax.axline((0.5, 0.5), slope=1, color="0.6", linewidth=0.8, linestyle="--")
    for colour, code in enumerate(np.argsort(response.order) if len(curves) > 1 else [0]):
        x, y, bounds = curves[code]
        label = response.coded_labels[code] if len(curves) > 1 else "observed"
        ax.vlines(x, *bounds, color=f"C{colour}", alpha=0.3, linewidth=5)
        ax.plot(x, y, "o", color=f"C{colour}", markersize=4.5, label=literal(str(label)))
    ends = np.concatenate([[*each.predicted, *each.observed, *each.bounds.flat] for each in curves])
    limits = np.array([ends.min(), ends.max()]) + np.array([-0.04, 0.04]) * (np.ptp(ends) or 1.0)
    ax.set(xlim=limits, ylim=limits, ylabel="observed share")
    ax.set_xlabel(literal(f"predicted {modelled_quantity(replicas.fit)}"))
    ax.set_title(
        f"Calibration: the points should lie on the bars,\nwhich hold {band}", fontsize="medium"
    )
    if len(curves) > 1:
        ax.legend(fontsize="small", loc="upper left")


def _calibrations(replicas: _Replicas, tails: list[float]) -> list[Calibration]:
    """By the code of each category, or of the modelled class alone.

    Each draw bins the rows by its own probabilities. The posterior means of a model with many
    effects follow the responses, so bins of those would make a right model look wrong.
    """
    rows, predictor = replicas.rows, replicas.predictor
    response = rows.design.response

    def by_class(block: Chunk, eta: Floats) -> Floats:
        return np.atleast_3d(predictor.mean(block, eta))

    def successes(outcome: np.ndarray, code: int) -> np.ndarray:
        return outcome == code if response.has_categories else outcome

    some = replicas.some_rows()
    chances = np.concatenate([by_class(b, eta) for _, b, eta in predictor.blocks(some)], axis=1)
    edges = [_bin_edges(each, row_sizes(rows), some) for each in np.moveaxis(chances, -1, 0)]
    n_bins = edges[0].shape[1] + 1
    sums = np.zeros((len(edges), 4, predictor.n_draws, n_bins))
    for block, eta, drawn in replicas:
        for code, chance in enumerate(np.moveaxis(by_class(block, eta), -1, 0)):
            bins = (chance > edges[code].T[..., None]).sum(axis=0)
            counts = (block.weights * successes(each, code) for each in (block.response, drawn))
            terms = block.sizes, block.sizes * chance, *counts
            sums[code] += [_tally(bins, term, n_bins) for term in terms]
    return [_calibration(each[..., np.median(each[0], axis=0) > 0], tails) for each in sums]


def _calibration(sums: Floats, tails: list[float]) -> Calibration:
    size, predicted, observed, replicated = sums
    x, y = (each.sum(axis=0) / size.sum(axis=0) for each in (predicted, observed))
    with np.errstate(invalid="ignore"):  # a bin may be empty in some draws
        noise = np.nanquantile((replicated - predicted) / size, tails, axis=0)
    return Calibration(x, y, np.clip(x + noise, 0.0, 1.0))


def _bin_edges(chances: Floats, sizes: Floats, some: Subset) -> Floats:
    """For each draw, the tops of bins of about equal size. Equal rows share a bin."""
    n_bins = int(np.clip(sizes.sum() / _TRIALS_A_BIN, 2, _MOST_BINS))
    shares, sizes = np.arange(1, n_bins) / n_bins, sizes[some.is_chosen]
    return np.array([_quantiles(each, sizes, shares) for each in chances]) * _ROUNDING
