"""Put a finished file in the place of another, which on Windows fails while that one is open."""

import gc
import time
from pathlib import Path

_WAITS = (0.0, 0.1, 0.3, 0.6)  # seconds; virus scanners and indexers hold a file only briefly


def replace_file(draft: Path, target: Path) -> None:
    """Rename the draft. If the target stays locked, keep both files, and say where the new is."""
    for wait in _WAITS:
        time.sleep(wait)
        try:
            draft.replace(target)
        except PermissionError as error:
            if target.is_dir():
                raise
            refusal = error
            gc.collect()  # xarray closes a file once nothing refers to its contents
        else:
            return
    spare = target.with_name(f"{target.stem}-{draft.stem.strip('.')[:8]}{target.suffix}")
    draft.replace(spare)
    raise PermissionError(
        f"{target} cannot be replaced, as it is open or protected. It is unchanged, and this fit "
        f"was saved as {spare}. ArviZ keeps a file open while its result is in use: delete that "
        "result or close the other program, and save again. pglogit.load keeps no file open."
    ) from refusal
