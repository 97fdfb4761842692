"""Group effects: does a drug cure infections, given that clinics differ?"""

import pandas as pd

from pglogit import pg_logit

trial = pd.read_csv("data/clinics.csv")
fit = pg_logit("cured ~ treatment + (1 | clinic)", trial, trials="patients", random_state=1)
print(fit)

log_odds_ratio = fit.idata_.posterior["beta"].sel(coef="treatment[T.drug]")
print(f"\nThe probability that the drug helps is {float((log_odds_ratio > 0).mean()):.3f}.")

# Small clinics are pulled towards the others. An unseen one may be like any of them.
treated = trial[trial["treatment"] == "drug"].set_index("clinic")
clinics = pd.DataFrame({"clinic": [*treated.index, "unseen"], "treatment": "drug"})
clinics["observed"] = clinics["clinic"].map(treated["cured"] / treated["patients"])
clinics["estimated"] = fit.predict_proba(clinics)[:, 1]
print("\nThe share that the drug cures at each clinic:")
print(clinics.join(fit.predict_interval(clinics)).round(2).to_string(na_rep=""))
