"""What a whole script takes in a new process: with nothing compiled, and with the code on disk.

Each script reads a file, fits and prints, beside the same script on statsmodels. Each row starts
from a new copy of the package, so none gains from the kernels of another. The read-only copy keeps
its kernels in the user's cache folder, and the compiled one has run `python -m pglogit compile`
and then been copied, as into an image.
"""

import argparse
import compileall
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.read_only import block_caches, environment_with_home
from benchmarks.report import Table, chosen, machine

ROOT = Path(__file__).parents[1]
VOTE = "ideology + age + income"
# The data, our call, and the nearest call of statsmodels' formula interface.
LOGIT = (
    "election",
    f"pg_logit('vote ~ {VOTE}', data)",
    f"logit('I(1 * (vote == \"Dole\")) ~ {VOTE}', data)",
)
FITS = {
    "logit": LOGIT,
    "negbin": (
        "ships",
        "pg_negbin('incidents ~ type + period + offset(log(months))', data)",
        "negativebinomial('incidents ~ type + period', data, exposure=data.months)",
    ),
    "multinomial": (
        "election",
        f"pg_multinomial('party ~ {VOTE}', data)",
        f"mnlogit('pick ~ {VOTE}', data.assign(pick=pd.factorize(data.party)[0]))",
    ),
    "groups": (
        "clinics",
        "pg_logit('cbind(cured, patients - cured) ~ treatment + (1 | clinic)', data)",
        "logit('I(cured / patients) ~ treatment + C(clinic)', data)",
    ),
    "read-only": LOGIT,
    "compiled": LOGIT,
}
LATER_PROCESSES = 3
OURS = "import pandas as pd, pglogit; data = pd.read_csv({!r}); print(pglogit.{})"
THEIRS = (
    "import pandas as pd, statsmodels.formula.api as smf; data = pd.read_csv({!r}); "
    "print(smf.{}.fit().summary())"
)


def seconds(folder: Path, *arguments: str) -> float:
    """Time a new process, which finds the copy of the package in its working folder."""
    command, start = [sys.executable, *arguments], perf_counter()
    done = subprocess.run(
        command, cwd=folder, env=environment_with_home(folder), capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return perf_counter() - start


def install(name: str, folder: Path) -> None:
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "pglogit", folder / "pglogit", ignore=ignored)
    if name == "read-only":
        block_caches(package)
    else:
        compileall.compile_dir(package, quiet=1)  # as pip does
    if name == "compiled":
        print(
            f"Compiling took {seconds(folder, '-m', 'pglogit', 'compile'):.1f} s", file=sys.stderr
        )
        shutil.copytree(folder, folder / "image", copy_function=shutil.copyfile)


def first_and_later(name: str, folder: Path) -> list[float]:
    install(name, folder)
    folder = folder / "image" if name == "compiled" else folder
    data, our_call, their_call = FITS[name]
    file = str(ROOT / "data" / f"{data}.csv")
    scripts = OURS.format(file, our_call), THEIRS.format(file, their_call)
    first = seconds(folder, "-c", scripts[0])
    turns = [[seconds(folder, "-c", script) for script in scripts] for _ in range(LATER_PROCESSES)]
    ours, theirs = map(median, zip(*turns, strict=True))
    return [first, ours, theirs, ours / theirs]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fits", nargs="*", metavar="FIT", help=f"of {', '.join(FITS)}")
    names = chosen(parser, parser.parse_args().fits, list(FITS))
    print(machine("statsmodels"))
    columns = ["fit", "first, s", "later, s", "statsmodels, s", "later / statsmodels"]
    table = Table("startup", columns)
    for name in names:
        with TemporaryDirectory() as folder:
            table.add(name, *first_and_later(name, Path(folder)))
