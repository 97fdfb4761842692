"""Who expected to vote for Dole in 1996? Run this from the root of the checkout."""

import pandas as pd

from pglogit import pg_logit

voters = pd.read_csv("data/election.csv")
fit = pg_logit("vote ~ ideology + age + education + income", voters, random_state=1)
print(fit)

print("\nAverage change in the probability of a vote for Dole, per unit:")
print(fit.marginal_effects().round(4))

typical = pd.DataFrame({"ideology": [2, 4, 6], "age": 45, "education": 4, "income": 17})
print("\nA liberal, a moderate and a conservative, otherwise alike:")
print(typical.assign(p_dole=fit.predict_proba(typical)[:, 1]).round(3))
