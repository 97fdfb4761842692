"""Counts with many zeros: does the price of care keep people from a doctor, or only thin visits?"""

import pandas as pd

from pglogit import pg_negbin

people = pd.read_csv("data/visits.csv")
terms = "I(coinsurance / 100) + diseases + health"
fit = pg_negbin(f"visits ~ {terms}", people, hurdle=f"~ {terms}", random_state=1)
print(fit)

paying = {"coinsurance": (0, 95)}
questions = {"zero": "the chance of no visit", "count": "visits of those who go", None: "visits"}
print("\nPaying 95% of the cost, against free care, changes")
for part, question in questions.items():
    effect = fit.marginal_effects(variables=paying, part=part, thin=4).iloc[0]
    print(f"  {question} by {effect['mean']:.2f} ({effect['lower']:.2f} to {effect['upper']:.2f})")
