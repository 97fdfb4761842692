"""Binomial counts: which dose kills half of the beetles, and how sure is that?"""

import numpy as np
import pandas as pd
from scipy.special import logit

from pglogit import pg_logit

beetles = pd.read_csv("data/beetles.csv")
fit = pg_logit("killed ~ log_dose", beetles, trials="beetles", random_state=1)
print(fit)

# A function of the coefficients, applied to every draw, has its own posterior.
beta = fit.idata_.posterior["beta"]
intercept, slope = beta.sel(coef="Intercept"), beta.sel(coef="log_dose")
print()
for share in (0.5, 0.9):
    dose = 10 ** ((logit(share) - intercept) / slope)
    lower, median, upper = np.quantile(dose, [0.025, 0.5, 0.975])
    print(f"The dose that kills {share:.0%} is {median:.1f} mg/l ({lower:.1f} to {upper:.1f}).")

print("\nDeaths observed, expected, and in 95% of repeated experiments:")
repeated = fit.predict_interval(beetles, kind="response")
print(beetles.assign(expected=fit.predict(beetles)).join(repeated).round(2))
