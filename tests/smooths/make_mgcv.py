"""Write mgcv.json from REML fits. It needs R with mgcv and jsonlite.

python -m tests.smooths.make_mgcv
"""

import json
import subprocess
import tempfile
from pathlib import Path

from tests.smooths import problems

# Unconditional errors allow for the uncertainty of the smoothing parameters, to first order.
SCRIPT = """
data <- read.csv("data.csv", stringsAsFactors=TRUE)
fit <- mgcv::gam({model}, family={family}, data=data, method="REML")
at <- predict(fit, read.csv("grid.csv"), se.fit=TRUE)
wider <- predict(fit, read.csv("grid.csv"), se.fit=TRUE, unconditional=TRUE)
cat(jsonlite::toJSON(digits=5, auto_unbox=TRUE, list(
    mgcv=format(packageVersion("mgcv")), edf=I(summary(fit)$edf),
    eta=as.vector(at$fit), se=as.vector(at$se.fit), unconditional=as.vector(wider$se.fit)
)))
"""


def reference(problem):
    script = "library(mgcv)" + SCRIPT.format(model=problem.in_r, family=problem.family)
    with tempfile.TemporaryDirectory() as folder:
        problem.data.to_csv(Path(folder, "data.csv"), index=False)
        problem.grid.to_csv(Path(folder, "grid.csv"), index=False)
        Path(folder, "fit.R").write_text(script)
        return json.loads(subprocess.check_output(["Rscript", "fit.R"], cwd=folder))


if __name__ == "__main__":
    every = problems.PROBLEMS | problems.AKIN
    references = {name: reference(make()) for name, make in every.items()}
    problems.OF_MGCV.write_text(json.dumps(references, indent=1) + "\n")
