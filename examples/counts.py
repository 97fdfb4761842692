"""Counts with exposure: how often are ships damaged, for each month in service?"""

import pandas as pd

from pglogit import pg_poisson

ships = pd.read_csv("data/ships.csv")
formula = "incidents ~ type + C(built) + period + offset(log(months))"
fit = pg_poisson(formula, ships, random_state=1)
print(fit)

print("\nRate ratios, against ships of type A built in 1960-64 and at sea before 1975:")
ratios = fit.summary(exponentiate=True).drop("Intercept")
print(ratios[["mean", "lower", "upper"]].round(2))

fleets = pd.DataFrame({"type": list("ABCDE"), "built": 1975, "period": "1975-79", "months": 5000})
print("\nIncidents to expect in 5,000 months of service, with a 90% predictive interval:")
interval = fit.predict_interval(fleets, kind="response", prob=0.9)
print(fleets.assign(expected=fit.predict(fleets)).join(interval).round(1))
