"""Change a saved fit and mend its checksum, so that the guards behind that are reached."""

from contextlib import contextmanager

import h5py

from pglogit.results.container import MARK, seal


@contextmanager
def forging(path):
    with h5py.File(path, "r+") as file:
        yield file
    seal(path)


def resealed(path, content):
    path.write_bytes(content[: content.rindex(MARK.encode())])
    seal(path)
    return path
