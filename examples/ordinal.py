"""An ordered response, from a table of frequencies: what makes tenants satisfied?"""

import pandas as pd

from pglogit import pg_ordinal

housing = pd.read_csv("data/housing.csv")
scale = ["low", "medium", "high"]
housing["influence"] = pd.Categorical(housing["influence"], scale)
formula = "satisfaction ~ influence + type + contact"
fit = pg_ordinal(formula, housing, order=scale, sample_weight="tenants", random_state=1)
print(fit)

print("\nHow a say in the management changes the chance of each answer:")
print(fit.marginal_effects(variables="influence")[["mean", "lower", "upper"]].round(3))

homes = pd.DataFrame({"type": ["tower", "terrace"], "influence": "low", "contact": "high"})
print("\nThe answers to expect of tenants with little say:")
print(pd.DataFrame(fit.predict_proba(homes), homes["type"], fit.classes_).round(2))
