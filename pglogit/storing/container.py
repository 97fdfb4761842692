"""Guards on a file as bytes and as HDF5, which can hang on damage or fill in what is missing."""

import hashlib
import math
import os
import re
from itertools import product
from pathlib import Path

import h5py

from pglogit.mcmc.memory import require_memory

# A file ends with this mark and the SHA-256 of all before it, where HDF5 does not look. The mark
# is an attribute's name too, so a file that has lost its end is still known to need one.
MARK = "pglogit_sha256"
_DIGEST_BYTES = 32
_MOST_COMPRESSION = 1032  # that of zlib
_ONLY_A_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"


def seal(path: Path) -> None:
    """Append the checksum, and see the file onto the disk."""
    with path.open("ab+") as file:
        file.write(MARK.encode())
        file.seek(0)
        file.write(hashlib.file_digest(file, "sha256").digest())
        file.flush()
        os.fsync(file.fileno())


def check_bytes(content: bytes) -> bool:
    """Refuse damage before HDF5 meets it, and say whether the file was sealed."""
    if is_sealed := content.rfind(MARK.encode()) >= 0:
        digest = hashlib.sha256(memoryview(content)[:-_DIGEST_BYTES]).digest()
        if digest != content[-_DIGEST_BYTES:]:
            raise ValueError("it does not match its checksum, so it has changed since it was saved")
    for heap in re.finditer(b"GCOL\x01", content):
        _check_heap(content, heap.start())
    return is_sealed


def _check_heap(content: bytes, start: int) -> None:
    """HDF5 keeps text in heaps, and steps through one for ever if an entry has no length."""

    def number(at: int, n_bytes: int) -> int:
        return int.from_bytes(content[at : at + n_bytes], "little")

    at, end = start + 16, start + number(start + 8, 8)
    while at + 16 <= end <= len(content):
        size, is_free = number(at + 8, 8), number(at, 2) == 0
        step = size if is_free else 16 + -(-size // 8) * 8
        if not 16 <= step <= end - at:
            raise ValueError("its heap of texts is broken")
        at += step


def check_contents(path: Path) -> None:
    """HDF5 lets a file point into other files or in circles, and declare values that it lacks."""
    n_bytes, seen = 0, set()
    with h5py.File(path, "r") as file:
        waiting = [file["/"]]
        while waiting:
            item = waiting.pop()
            if isinstance(item, h5py.Group):
                links = [item.get(name, getlink=True) for name in item]
                if item in seen or not all(isinstance(each, h5py.HardLink) for each in links):
                    raise ValueError(f"the group {item.name} has links")
                seen.add(item)
                waiting += item.values()
            elif isinstance(item, h5py.Dataset):
                if item.external or item.is_virtual:
                    raise ValueError(f"the values of {item.name} are in another file")
                if not _has_values(item):
                    raise ValueError(f"the values of {item.name} are missing")
                n_bytes += item.nbytes
    require_room(n_bytes, path)  # xarray reads the coordinates as it opens a file


def require_room(n_bytes: int, path: Path) -> None:
    """Refuse arrays that the file is too small to hold, or the machine."""
    if n_bytes > _MOST_COMPRESSION * path.stat().st_size:
        raise ValueError(f"its arrays claim {n_bytes:,} bytes")
    require_memory(n_bytes, "Its arrays", "")


def _has_values(array: h5py.Dataset) -> bool:
    if not array.size or _ONLY_A_DIMENSION in array.attrs.get("NAME", b""):
        return True
    if array.chunks is None:
        return bool(array.id.get_storage_size())
    starts = [range(0, size, step) for size, step in zip(array.shape, array.chunks, strict=True)]
    if array.id.get_num_chunks() != math.prod(map(len, starts)):
        return False
    # HDF5 reads past the end of a chunk that is too short for its values and their checksum.
    least = (not array.compression) * math.prod(array.chunks) * array.dtype.itemsize
    chunks = map(array.id.read_direct_chunk, product(*starts))
    return all(len(content) >= max(least, 1) + 4 * array.fletcher32 for _, content in chunks)
