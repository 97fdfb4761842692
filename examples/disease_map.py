"""A disease map: where in North Carolina was the risk of sudden infant death high?"""

import pandas as pd

from pglogit import BYM2, pg_poisson

counties = pd.read_csv("data/sids.csv")
borders = BYM2(pd.read_csv("data/sids_neighbours.csv"))
formula = "deaths ~ 1 + offset(log(births)) + (1 | county)"
fit = pg_poisson(formula, counties, group_structure={"county": borders}, random_state=1)
print(fit)

# A small county's own rate is mostly noise, so its estimate leans on its neighbours'.
per_thousand = counties.assign(births=1000)
risks = counties[["county", "births"]].assign(
    observed=1000 * counties["deaths"] / counties["births"],
    estimated=fit.predict(per_thousand),
    p_raised=(fit.idata_.posterior["u_county"] > 0)
    .mean(["chain", "draw", "county_term"])
    .sel(county_level=list(counties["county"])),
)
print("\nDeaths for each 1,000 births, and the probability of a raised risk:")
print(risks.nlargest(8, "estimated").round(2).to_string(index=False))

# A county without data is still on the map, and is predicted from those around it.
left_out = counties["county"].isin(["Robeson", "Wilkes"])
fit = pg_poisson(formula, counties[~left_out], group_structure={"county": borders}, random_state=1)
print("\nTwo counties, predicted without their own deaths:")
print(risks[left_out][["county", "observed"]].join(fit.predict_interval(per_thousand)).round(2))
