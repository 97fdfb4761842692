"""Install the wheel, the sdist and the last commit by its git URL, and fit with each elsewhere.

The last one is then made read-only: first with a home folder for its caches, then without.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.read_only import block_caches, environment_with_home

ROOT = Path(__file__).parents[1]
PROGRAM = """
import sys
from pathlib import Path
import pandas as pd
import pglogit

package = Path(pglogit.__file__).parent
assert package.is_relative_to(sys.prefix), f"{package} is not the installed package"
assert (package / "py.typed").exists()
voters = pd.read_csv("election.csv")
fit = pglogit.pg_logit("vote ~ ideology + age", voters, random_state=1, progress=False)
slope = fit.idata_.posterior["beta"].sel(coef="ideology")
assert abs(slope.mean() - 1.186) < 0.25 * slope.std(), fit  # the maximum-likelihood slope
fit.save("fit.nc")
assert (pglogit.load("fit.nc").predict_proba(voters) == fit.predict_proba(voters)).all()
"""


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True)


def fit(what: str, python: Path, home: Path) -> None:
    with TemporaryDirectory() as folder:
        shutil.copy(ROOT / "data" / "election.csv", folder)
        start = time.perf_counter()
        environment = environment_with_home(home)
        subprocess.run([python, "-c", PROGRAM], cwd=folder, env=environment, check=True)
    print(f"ok: {what} ({time.perf_counter() - start:.0f} s)", flush=True)


def holds_kernels(folder: Path) -> bool:
    return any(folder.rglob("*.nbc"))


def main(scratch: Path) -> None:
    python, home = scratch / "venv/bin/python", scratch / "home"
    home.mkdir()
    run(sys.executable, "-m", "build", "--quiet", "--outdir", scratch, ROOT)
    run(sys.executable, "-m", "venv", scratch / "venv")
    pip = (python, "-m", "pip", "--quiet", "--disable-pip-version-check")
    sources = {
        "the wheel": next(scratch.glob("*.whl")),
        "the sdist": next(scratch.glob("*.tar.gz")),
        "the git URL": f"git+{ROOT.as_uri()}",
    }
    site = next(scratch.glob("venv/lib/*/site-packages"))
    for what, source in sources.items():
        if (site / "pglogit").exists():
            run(*pip, "uninstall", "--yes", "pglogit")
            shutil.rmtree(site / "pglogit", ignore_errors=True)  # pip leaves compiled kernels
        run(*pip, "install", source)
        fit(what, python, home)
        assert holds_kernels(site / "pglogit"), "no compiled kernel was kept beside the package"

    block_caches(site / "pglogit")
    fit("a read-only install", python, home)
    assert holds_kernels(home), "no compiled kernel was kept in the user's cache"
    shutil.rmtree(home)
    home.touch()
    fit("a read-only install, with no home folder", python, home)


if __name__ == "__main__":
    os.environ.pop("PYTHONPATH", None)  # or pip would take the checkout for an installed copy
    with TemporaryDirectory() as scratch:
        main(Path(scratch).resolve())
