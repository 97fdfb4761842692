"""Smooths: when did British coal mines become safer, and where do brambles grow?"""

import numpy as np
import pandas as pd

from pglogit import pg_negbin, pg_poisson

coal = pd.read_csv("data/coal.csv")
fit = pg_poisson("disasters ~ s(year)", coal, random_state=1)
print(fit)
fit.plot_effect("year").figure.savefig("disasters.png")

print("\nThe change in explosions a year, from 1870 to 1900:")
print(fit.marginal_effects(variables={"year": (1870, 1900)}).round(2))

# Any feature of the curve, found in every draw, has its own posterior.
rates = fit.predict_draws(coal)
falls = rates[:, :-10] - rates[:, 10:]
lower, median, upper = np.quantile(coal["year"].to_numpy()[falls.argmax(axis=1)], [0.1, 0.5, 0.9])
print(f"\nThe decade of steepest fall began in {median:.0f} (80%: {lower:.0f} to {upper:.0f}).\n")

brambles = pd.read_csv("data/brambles.csv")
fit = pg_negbin("canes ~ s(x, y, k=60)", brambles, random_state=1)
print(fit)
fit.plot_effect(("x", "y")).figure.savefig("brambles.png")
