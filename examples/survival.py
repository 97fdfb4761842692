"""Discrete-time survival: does 6-MP lengthen remissions of leukaemia?

With a row for each week at risk, the complementary log-log link gives proportional hazards.
"""

import pandas as pd

from pglogit import pg_logit

patients = pd.read_csv("data/remission.csv")
weeks = patients.loc[patients.index.repeat(patients.weeks)]
weeks = weeks.assign(week=weeks.groupby(level=0).cumcount() + 1)
weeks = weeks.assign(relapse=weeks.relapsed * (weeks.week == weeks.weeks))  # censored: all 0

fit = pg_logit("relapse ~ treatment + s(week, k=5)", weeks, link="cloglog", random_state=1)
print(fit)

ratio = fit.summary(exponentiate=True).loc["treatment[T.control]"]
print(f"\nHazard ratio without the drug: {ratio['median']:.1f}", end=" ")
print(f"({ratio['lower']:.1f} to {ratio['upper']:.1f})")
for treatment in ("6-MP", "control"):
    hazards = fit.predict_draws(pd.DataFrame({"treatment": treatment, "week": range(1, 13)}))
    survival = pd.Series((1 - hazards).prod(axis=1))
    low, middle, high = survival.quantile([0.025, 0.5, 0.975])
    print(f"Still in remission at 12 weeks, {treatment}: {middle:.2f} ({low:.2f} to {high:.2f})")
