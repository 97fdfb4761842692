"""Write references.json from long NUTS runs, with models written in PyMC and no code of pglogit.

make bench-env
.venv-bench/bin/python -m tests.references.make_references
"""

import json

import arviz as az
import formulaic
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from tests.references import problems

CHAINS, TUNE = 4, 2000


def correlated_slopes():
    frame = problems.contraception()
    x = formulaic.model_matrix(problems.CONTRACEPTION_TERMS, frame)
    district, levels = pd.factorize(frame["district"])
    urban = (frame["urban"] == "Y").to_numpy(float)
    with pm.Model(coords={"coef": list(x.columns)}) as model:
        beta = pm.Normal("beta", 0, 10, dims="coef")
        sd = pm.HalfNormal("sd_district", 1, shape=2)
        # With two terms, LKJ(2) is a Beta(2, 2) stretched over (-1, 1).
        rho = pm.Deterministic("corr_district", 2 * pm.Beta("unit_rho", 2, 2) - 1)
        z = pm.Normal("z", shape=(2, len(levels)))
        intercepts = sd[0] * z[0]
        slopes = sd[1] * (rho * z[0] + pt.sqrt(1 - rho**2) * z[1])
        eta = x.to_numpy(float) @ beta + intercepts[district] + slopes[district] * urban
        pm.Bernoulli("y", logit_p=eta, observed=frame["use"] == "Y")
    return model


def student_t(slopes):
    return pm.StudentT("all", nu=3, mu=0, sigma=1, shape=1 + slopes)


def laplace(slopes):
    return with_intercept(pm.Laplace("slopes", 0, 0.5, shape=slopes))


def horseshoe(slopes, global_scale=0.1, slab_scale=2, slab_df=4):
    """The regularised horseshoe of Piironen and Vehtari (2017)."""
    tau = pm.HalfCauchy("tau", global_scale)
    local = pm.HalfCauchy("local", 1, shape=slopes)
    slab = pm.InverseGamma("slab", slab_df / 2, slab_df * slab_scale**2 / 2)
    variance = slab * (tau * local) ** 2 / (slab + (tau * local) ** 2)
    return with_intercept(pt.sqrt(variance) * pm.Normal("z", shape=slopes))


def with_intercept(slopes):
    return pt.concatenate([pm.Normal("intercept", 0, 5, shape=1), slopes])


def shrunk(prior):
    frame = problems.sparse_signals()
    x = formulaic.model_matrix(problems.SPARSE_TERMS, frame)
    with pm.Model(coords={"coef": list(x.columns)}) as model:
        beta = pm.Deterministic("beta", prior(x.shape[1] - 1), dims="coef")
        pm.Bernoulli("y", logit_p=x.to_numpy(float) @ beta, observed=frame["y"])
    return model


def reference(model, draws, target_accept):
    trace = nutpie.sample(
        nutpie.compile_pymc_model(model),
        draws=draws,
        tune=TUNE,
        chains=CHAINS,
        cores=1,
        seed=1,
        target_accept=target_accept,
        maxdepth=12,
        save_warmup=False,
        progress_bar=False,
    )
    run = {
        "sampler": f"nutpie {nutpie.__version__}, PyMC {pm.__version__}",
        "draws": CHAINS * draws,
        "target_accept": target_accept,
        "divergences": int(trace.sample_stats["diverging"].sum()),
        "worst_rhat": max(float(rhat.max()) for rhat in az.rhat(trace.posterior).values()),
    }
    print(run, flush=True)
    return {"run": run, "parameters": problems.summarise(trace.posterior)}


if __name__ == "__main__":
    references = {
        "student_t": reference(shrunk(student_t), 50_000, 0.95),
        "laplace": reference(shrunk(laplace), 50_000, 0.95),
        "horseshoe": reference(shrunk(horseshoe), 25_000, 0.999),
        "contraception": reference(correlated_slopes(), 10_000, 0.95),
    }
    problems.STORED.write_text(json.dumps(references, indent=1) + "\n")
