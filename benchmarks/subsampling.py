"""What the subsampled step reads and accepts, how near `lp` is, and the time that it saves."""

import argparse
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.cases import CASES
from benchmarks.frames import from_r
from benchmarks.large_cases import LARGE_CASES, LargeCase
from benchmarks.large_fits import formula_of, grouped_frame, quiet_fit
from benchmarks.processes import warm
from benchmarks.report import Table, chosen, machine
from benchmarks.scale import least_ess
from pglogit.mcmc.going_on import Chains
from pglogit.mcmc.setup.probe import set_scales
from pglogit.mcmc.tall.trial import Trial


def _diamonds() -> pd.DataFrame:
    stones = from_r("ggplot2::diamonds")()
    clarities = ["I1", "SI2", "SI1", "VS2", "VS1", "VVS2", "VVS1", "IF"]
    return stones.assign(clarity=pd.Categorical(stones["clarity"], clarities, ordered=True))


_FLIGHTS, _GROUPED = from_r("nycflights13::flights", "arr_delay"), partial(grouped_frame, 10**6, 5)
PROBLEMS: dict[str, Any] = {
    **{name: CASES[name] for name in ("wells", "nmes", "rare")},
    **{name: LARGE_CASES[name] for name in ("party", "votes", "fertility", "million")},
    "diamonds": LargeCase("ordinal", "clarity ~ log(price) + log(carat) + depth", _diamonds),
    "flights": LargeCase(
        "logit",
        "I(arr_delay > 15) ~ s(dep_time) + air_time + (1 | carrier) + (1 | month)",
        _FLIGHTS,
    ),
    "levels": LargeCase("logit", formula_of(grouped_frame(1, 5), "g"), partial(_GROUPED, g=10**4)),
}


def look_inside(fit: Any) -> list[float]:
    """The figures of the step's trial, and `lp` against the log posterior at some draws."""
    trials, found, tune, draw = [], [], Trial.tune, Chains.draw

    def watched_tune(trial: Trial) -> bool:
        trials.append(trial)
        return tune(trial)

    def watched_draw(chains: Chains, *arguments: Any) -> Any:
        batch, some = draw(chains, *arguments)
        probe, bounds, errors = trials[0]._probe, trials[0].bounds, []
        for x, scales, lp in zip(some.x[0], some.scales[0], some.log_posterior[0], strict=True):
            set_scales(probe.chain, scales)
            errors.append(lp - probe.log_posterior(x))
        accepted, error = batch.stats["acceptance_subsampled"].mean(), np.hypot.reduce(errors)
        found[:] = some.x.shape[2], accepted, round(bounds.reads), bounds.totals.n_heavy
        found.extend([error / len(errors) ** 0.5, batch.stats["lp"].std()])
        return batch, some

    with patch.object(Trial, "tune", watched_tune), patch.object(Chains, "draw", watched_draw):
        fit()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(PROBLEMS)}")
    parser.add_argument("--without", action="store_true", help="time fits without the step too")
    arguments = parser.parse_args()
    print(machine())
    columns = ["data", "rows", "parameters", "accepted", "sampled rows a step", "heavy rows"]
    columns += ["error of lp", "sd of lp", "fit, s", "ESS", "without, s", "ESS without"]
    table = Table("subsampling", columns)
    for name in chosen(parser, arguments.cases, list(PROBLEMS)):
        case, frame = PROBLEMS[name], PROBLEMS[name].frame()
        fit = partial(quiet_fit, case.formula, frame, case.family)
        figures, timed, without = look_inside(fit), warm(fit), [None, None]
        if arguments.without:
            with patch("pglogit.mcmc.sampling.tall_jobs", return_value=[]):
                slow = warm(fit)
            without = [slow.seconds, least_ess(slow.result)]
        table.add(name, len(frame), *figures, timed.seconds, least_ess(timed.result), *without)


if __name__ == "__main__":
    main()
