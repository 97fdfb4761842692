"""Importing ArviZ where it cannot write its cache."""

import os
import subprocess
import sys
from pathlib import Path


def test_the_import_is_quiet_and_needs_no_writable_cache(tmp_path):
    blocked = tmp_path / "a file"
    blocked.touch()
    code = "import os, pglogit.results.inference_data.bridge as b\n"
    code += "b.arviz(); print(os.environ['XDG_CACHE_HOME'])"
    environment = {**os.environ, "XDG_CACHE_HOME": str(blocked), "MPLCONFIGDIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[3],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, f"{blocked}\n"), done.stderr
    assert "refactor" not in done.stderr
