"""A prevalence map: from tests in 90 villages to the whole district, with its uncertainty.

The survey is simulated, so that the map can be set beside the truth. It left out the north-east.
"""

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from scipy.special import expit

from pglogit import Matern, pg_logit


def prevalence(places):
    river = places["north"] - 30 - 12 * np.sin(places["east"] / 15)
    return expit(-2.5 + 2.8 * np.exp(-((river / 14) ** 2)))


rng = np.random.default_rng(1)
villages = pd.DataFrame(rng.uniform(0, [100, 70], (200, 2)), columns=["east", "north"])  # in km
villages = villages.query("east < 65 or north < 30")[:90]
villages = villages.assign(place=[f"village {i}" for i in range(90)], tested=40)
villages["positive"] = rng.binomial(villages["tested"], prevalence(villages))

east, north = np.meshgrid(np.linspace(0, 100, 34), np.linspace(0, 70, 24))
grid = pd.DataFrame({"east": east.ravel(), "north": north.ravel()})
grid["place"] = [f"cell {i}" for i in grid.index]

# The coordinates list the grid too. Places without data cost the fit nothing.
field = Matern(pd.concat([villages, grid]).set_index("place")[["east", "north"]])
formula = "positive | trials(tested) ~ (1 | place)"
fit = pg_logit(formula, villages, group_structure={"place": field}, draws=500, random_state=1)
print(fit)

draws = np.asarray(fit.predict_draws(grid.assign(tested=1)))
lower, upper = np.quantile(draws, [0.05, 0.95], axis=0)
print(f"\nThe 90% intervals hold the truth in {prevalence(grid).between(lower, upper).mean():.0%}.")
share = (draws > 0.3).mean(axis=1)
print("The share of the district above 30%:", np.quantile(share, [0.05, 0.5, 0.95]).round(2))

maps = {
    "True prevalence": (prevalence(grid), "viridis", 0.7),
    "Estimated prevalence": (draws.mean(axis=0), "viridis", 0.7),
    "Width of the 90% interval": (upper - lower, "magma", None),
    "Probability that it is above 30%": ((draws > 0.3).mean(axis=0), "RdBu_r", 1.0),
}
figure, axes = plt.subplots(2, 2, figsize=(10, 6.5), sharex=True, sharey=True, layout="constrained")
for ax, (title, (values, colours, top)) in zip(axes.flat, maps.items(), strict=True):
    cells = np.reshape(values, east.shape)
    figure.colorbar(ax.pcolormesh(east, north, cells, cmap=colours, vmin=0, vmax=top), shrink=0.8)
    ax.scatter("east", "north", data=villages, s=10, color="white", edgecolor="black", lw=0.5)
    ax.set(title=title, aspect="equal")
figure.supxlabel("east, km")
figure.supylabel("north, km")
figure.savefig("prevalence_map.png")
plt.close(figure)
