"""Imitate an installation that its user may not write to."""

import os
import shutil
from pathlib import Path


def block_caches(package: Path) -> None:
    """Put a file where each cache folder would go. Unlike file modes, that stops root too."""
    for folder in {file.parent for file in package.rglob("*.py")}:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()


def environment_with_home(home: Path) -> dict[str, str]:
    """Give this process's environment, with `home` as the only place for a user's caches."""
    elsewhere = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "PYTHONPATH", "PYTHONPYCACHEPREFIX")
    kept = {name: value for name, value in os.environ.items() if name not in elsewhere}
    return kept | {"HOME": str(home)}
