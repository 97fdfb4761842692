"""Poststratification: each state's share of high earners, from a small and skewed poll.

The workers of the 2000 US census sample stand for the population, so the answer is known.
"""

import numpy as np
import pandas as pd

from pglogit import pg_logit

census = pd.read_csv("data/workers.csv")

# Poll them, with graduates four times as likely to answer as the others.
rng = np.random.default_rng(0)
chance = np.where(census["education"] == "degree", 0.12, 0.03)
yes = rng.binomial(census["high_earners"], chance)
no = rng.binomial(census["workers"] - census["high_earners"], chance)
poll = census[["state", "education"]].assign(yes=yes, asked=yes + no)

fit = pg_logit("yes ~ education + (1 | state)", poll, trials="asked", random_state=0)

truth = census["high_earners"].sum() / census["workers"].sum()
print(f"Of {poll['asked'].sum():,} who answered, {yes.sum() / poll['asked'].sum():.3f} earn over")
print(f"$1,000 a week. The true share is {truth:.3f}. Weighted by the census, the model gives:")
print(fit.average_predictions(census, weights="workers").round(3))

states = fit.average_predictions(census, by="state", weights="workers")[["mean", "lower", "upper"]]
totals = census.assign(yes=yes, asked=yes + no).groupby("state").sum(numeric_only=True)
states["poll"] = totals["yes"] / totals["asked"]
states["truth"] = totals["high_earners"] / totals["workers"]
print("\nThe five largest states:")
print(states.loc[totals["workers"].nlargest(5).index].round(2))

errors = states[["poll", "mean"]].sub(states["truth"], axis=0).abs().mean()
print(f"\nA state's mean error is {errors['poll']:.3f} in the poll, and {errors['mean']:.3f} here.")
