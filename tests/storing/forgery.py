"""Change a saved fit and mend its checksum, so that the guards behind that are reached."""

from contextlib import contextmanager
from zlib import crc32

import h5py

from pglogit.storing.container import MARK, seal


@contextmanager
def forging(path):
    with h5py.File(path, "r+") as file:
        yield file
    seal(path)


def resealed(path, content):
    path.write_bytes(content[: content.rindex(MARK.encode())])
    seal(path)
    return path


def edit_model(path, old, new, mend_checksum=True):
    with forging(path) as file:
        assert old in file.attrs["pglogit_model"]
        file.attrs["pglogit_model"] = file.attrs["pglogit_model"].replace(old, new)
        if mend_checksum:
            file.attrs["pglogit_model_crc32"] = crc32(file.attrs["pglogit_model"].encode())
