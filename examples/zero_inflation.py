"""Excess zeros: in how many passages did Madison have no use for the word "may"?"""

import pandas as pd

from pglogit import pg_poisson

table = pd.read_csv("data/federalist.csv")
fit = pg_poisson("may ~ 1", table, zero_inflation="~ 1", sample_weight="blocks", random_state=1)
print(fit)

passage = table[:1]
for part, meaning in {"zero": "Share of such passages", "count": "Uses in any other"}.items():
    lower, upper = fit.predict_interval(passage, part=part).iloc[0]
    print(f"\n{meaning}: {fit.predict(passage, part=part)[0]:.2f} ({lower:.2f} to {upper:.2f})")

simulated = pd.Series(fit.predict_draws(passage, kind="response")[:, 0])
expected = table["may"].map(simulated.value_counts(normalize=True)).fillna(0)
print(table.assign(expected=(expected * table["blocks"].sum()).round(1)).to_string(index=False))
