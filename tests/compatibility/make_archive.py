"""Record a release: its signatures, its saved fits and pickles, and the answers that they gave.

An archive is made once and never rewritten. From the root of this repository:

    PYTHONPATH=<a checkout of the release> python tests/compatibility/make_archive.py
"""

import json
import pickle
import sys
import warnings
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_LZMA, ZipFile

import joblib

import pglogit

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[2]))  # pglogit is already imported
    from tests.compatibility import cases

    warnings.simplefilter("ignore")
    libraries = {name: version(name) for name in ("arviz", "numpy", "pandas", "scipy", "xarray")}
    record = {"python": sys.version_info[:2], "libraries": libraries, "fits": {}}
    record["signatures"], others = cases.signatures(), {**cases.others(), "prior_": {}}
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, fit in cases.fits():
            fit.note = "the user's own"
            if name == "inflated":  # before `idata_` is first used, and with no rows
                others["fresh"] = pickle.loads(pickle.dumps(fit))
                fit.save(folder / "without_data.nc", include_data=False)
            fit.idata_.add_groups(constant_data={"dose": [1.0, 2.0]})
            if name not in cases.NO_FILE:
                fit.save(folder / f"{name}.nc")
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(fit))
            if name in ("groups", "sparse", "structures"):  # it differs only in its arrays
                joblib.dump(fit, folder / f"{name}.joblib")
            others["prior_"][name] = fit.prior_
            record["fits"][name] = {"prior_": repr(fit.prior_), **cases.answers(name, fit)}
        others["loaded"] = pglogit.load(folder / "function.nc", context=cases.CONTEXT)
        for name, value in others.items():
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
            joblib.dump(value, folder / f"{name}.joblib")
        (folder / "record.json").write_text(json.dumps(record))
        target = Path(__file__).with_name(f"release_{pglogit.__version__}.zip")
        with ZipFile(target, "x", ZIP_LZMA) as archive:
            for file in sorted(folder.iterdir()):
                archive.write(file, file.name)
