"""Three categories: what tells Democrats, Independents and Republicans apart?"""

import arviz as az
import pandas as pd

from pglogit import pg_multinomial

voters = pd.read_csv("data/election.csv")
fit = pg_multinomial(
    "party ~ ideology + age + income", voters, reference="Independent", random_state=1
)
print(fit)

print("\nThe change in each party's probability, were everyone conservative and not liberal:")
print(fit.marginal_effects(variables={"ideology": (2, 6)}).round(3))

smaller = pg_multinomial("party ~ ideology", voters, random_state=1)
print("\nDo age and income help to predict a respondent who was left out?")
comparison = az.compare({"with them": fit.loo(), "without": smaller.loo()})
print(comparison[["rank", "elpd_diff", "dse"]].round(1))

grouped = pg_multinomial("party ~ ideology + (1 | income)", voters, random_state=1)
print("\nHow much the 24 income brackets differ, in log odds against the Democrats:")
print(grouped.summary().filter(like="sd_", axis=0)[["mean", "lower", "upper"]].round(2))
