"""Write nuts.json from a long NUTS run. Of pglogit it uses the basis alone.

make bench-env
.venv-bench/bin/python -m tests.smooths.make_nuts
"""

import json

import arviz as az
import numpy as np
import nutpie
import pymc as pm

from pglogit.design.terms.splines import learn_curve
from tests.references.problems import _moments
from tests.smooths import problems

CHAINS, DRAWS, TARGET_ACCEPT = 4, 5000, 0.99


def two_curves():
    frame = problems.election()
    with pm.Model() as model:
        eta = pm.Normal("Intercept", 0, 10)
        for name in problems.NUTS_VARIABLES:
            x = frame[[name]].to_numpy(float)
            basis = learn_curve(x, 10)(x)
            sd = pm.HalfStudentT(f"sd_{name}", nu=3, sigma=2.5)
            bend = sd * (basis @ pm.Normal(f"z_{name}", shape=basis.shape[1]))
            eta = eta + pm.Normal(name, 0, 10) * x[:, 0] + bend
        pm.Deterministic("eta", eta[::80])
        pm.Bernoulli("y", logit_p=eta, observed=frame["vote"] == "Dole")
    return model


if __name__ == "__main__":
    trace = nutpie.sample(
        nutpie.compile_pymc_model(two_curves()),
        draws=DRAWS,
        tune=1000,
        chains=CHAINS,
        cores=1,
        seed=1,
        target_accept=TARGET_ACCEPT,
        save_warmup=False,
        progress_bar=False,
    )
    posterior = trace.posterior
    draws = {name: posterior[name].values for name in ("Intercept", *problems.NUTS_VARIABLES)}
    for name in problems.NUTS_VARIABLES:
        draws[f"sd of s({name})"] = posterior[f"sd_{name}"].values
    draws |= {f"eta[{i}]": eta for i, eta in enumerate(np.moveaxis(posterior["eta"].values, 2, 0))}
    run = {
        "sampler": f"nutpie {nutpie.__version__}, PyMC {pm.__version__}",
        "draws": CHAINS * DRAWS,
        "target_accept": TARGET_ACCEPT,
        "divergences": int(trace.sample_stats["diverging"].sum()),
        "worst_rhat": max(float(az.rhat(values)) for values in draws.values()),
    }
    stored = {"run": run, "parameters": {name: _moments(values) for name, values in draws.items()}}
    problems.OF_NUTS.write_text(json.dumps(stored, indent=1) + "\n")
