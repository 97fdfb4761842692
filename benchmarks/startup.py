"""What a new process pays for its first fit: with nothing compiled, and with the code on disk.

Each row starts from a new copy of the package, so none gains from the kernels of another. The
read-only copy keeps its kernels in the user's cache folder.
"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.read_only import block_caches, environment_with_home
from benchmarks.report import machine, print_header, print_row

ROOT = Path(__file__).parents[1]
LOGIT = ("pg_logit", "election", "vote ~ ideology + age + education")
FITS = {
    "logit": LOGIT,
    "negbin": ("pg_negbin", "ships", "incidents ~ type + period + offset(log(months))"),
    "multinomial": ("pg_multinomial", "election", "party ~ ideology + age + education"),
    "groups": ("pg_logit", "clinics", "cbind(cured, patients - cured) ~ treatment + (1 | clinic)"),
    "read-only": LOGIT,
}
LATER_PROCESSES = 3
PROGRAM = """
import time
start = time.perf_counter()
import pandas as pd
from pglogit import {function}
imported = time.perf_counter()
{function}({formula!r}, pd.read_csv({data!r}), random_state=1, progress=False)
print([imported - start, time.perf_counter() - imported])
"""


def import_and_fit_seconds(name: str, folder: Path) -> list[float]:
    """Time a new process, which finds the copy of the package in its working folder."""
    function, data, formula = FITS[name]
    program = PROGRAM.format(function=function, data=f"{ROOT}/data/{data}.csv", formula=formula)
    command = [sys.executable, "-W", "ignore::FutureWarning", "-c", program]
    printed = subprocess.check_output(command, cwd=folder, env=environment_with_home(folder))
    return json.loads(printed)


def first_and_later(name: str, folder: Path) -> list[float]:
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "pglogit", folder / "pglogit", ignore=ignored)
    if name == "read-only":
        block_caches(package)
    first = import_and_fit_seconds(name, folder)
    later = [import_and_fit_seconds(name, folder) for _ in range(LATER_PROCESSES)]
    return [*first, *sorted(later, key=sum)[LATER_PROCESSES // 2]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fits", nargs="*", metavar="FIT", help=f"of {', '.join(FITS)}")
    names = parser.parse_args().fits or FITS
    if unknown := set(names) - set(FITS):
        parser.error(f"no fit is named {', '.join(sorted(unknown))}")
    print(machine("arviz"))
    print_header(
        ["fit", "first: imports, s", "first: fit, s", "later: imports, s", "later: fit, s"]
    )
    for name in names:
        with TemporaryDirectory() as folder:
            print_row([name, *first_and_later(name, Path(folder))])
