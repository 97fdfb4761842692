"""Put a finished file in the place of another, which on Windows fails while that one is open."""

import gc
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

_WAITS = (0.0, 0.1, 0.3, 0.6)  # seconds; virus scanners and indexers hold a file only briefly


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a draft beside the target to write, so that a failure leaves the old file whole."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: the folder {target.parent} does not exist")
    draft = target.with_name(f".{uuid4().hex}.tmp")
    try:
        yield draft
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        _rename(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _rename(draft: Path, target: Path) -> None:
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
