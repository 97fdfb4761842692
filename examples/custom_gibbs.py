"""A Gibbs sampler of your own: logistic regression in numba, on pglogit's scalar kernel."""

import numpy as np
import pandas as pd
from numba import njit

from pglogit import draw_polyagamma

PRIOR_SD = 10.0


@njit
def sample(rng, X, y, sweeps):
    """Alternate ω | β ~ PG(1, Xβ) and β | ω ~ N(P⁻¹Xᵀ(y - ½), P⁻¹), with P = XᵀΩX + I/10²."""
    n, p = X.shape
    beta, draws = np.zeros(p), np.empty((sweeps, p))
    score = (y - 0.5) @ X
    for sweep in range(sweeps):
        weighted, psi = X.copy(), X @ beta
        for i in range(n):
            weighted[i] *= draw_polyagamma(rng, 1.0, psi[i])
        precision = X.T @ weighted + np.eye(p) / PRIOR_SD**2
        noise = np.linalg.cholesky(precision) @ rng.standard_normal(p)
        beta = draws[sweep] = np.linalg.solve(precision, score + noise)
    return draws


voters = pd.read_csv("data/election.csv").assign(Intercept=1.0)
names = ["Intercept", "ideology", "age"]
X = np.ascontiguousarray(voters[names], dtype=float)
y = (voters["vote"] == "Dole").to_numpy(float)

draws = pd.DataFrame(sample(np.random.default_rng(1), X, y, 2500)[500:], columns=names)
print("Log odds of a vote for Dole")
print(draws.describe(percentiles=[0.025, 0.975]).T[["mean", "std", "2.5%", "97.5%"]].round(3))
