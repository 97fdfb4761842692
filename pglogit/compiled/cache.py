"""Machine code on disk, under names made from everything that it was compiled from.

No name depends on a path or a time, so the cache can be copied. There is no index to fall out of
step: an entry is one file with its checksum, which is either whole and current or passed over.
"""

import hashlib
import inspect
import os
import pickle
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from pglogit\.([\w.]+) import", re.MULTILINE)
_TOOLS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_HASH_LENGTH = 20
_VERSIONS_KEPT = 6  # of one function, since several installations may share a folder
_PROBE_BYTES = 4096  # an empty file can be made on a full disk

unsaved: list[str] = []  # the files that this process could not write


def folders() -> list[Path]:
    """Where to look, in order. A folder that cannot be written to is still read."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "pglogit")]
    return [_PACKAGE / "__pycache__", Path(user_cache_dir("numba", False), "pglogit")]


def writable_folder() -> Path | None:
    """Where new code goes, if there is such a place."""
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # Not tempfile, which tries 2**31 names in a folder that Windows denies.
            _write(folder, bytes(_PROBE_BYTES))
            return folder
    return None


def note_sources(function: Any) -> str | None:
    """Hash what a function is made from. Call it on import, before an upgrade changes the files."""
    return _sources_hash(Path(inspect.getfile(function)))


class CodeCache(NullCache):
    """What a dispatcher asks for one function's code."""

    def __init__(self, function: Any) -> None:
        self.function = function
        self._sources = note_sources(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._sources is None:
            return None
        name = self._file_name(signature, context)
        for folder in folders():
            with suppress(Exception):  # whatever is wrong with a file, compiling mends it
                content = (folder / name).read_bytes()
                checksum, code = content[:_HASH_LENGTH], content[_HASH_LENGTH:]
                if checksum.decode() == _hash(name.encode() + code):
                    rtsys.initialize(context)  # all that loading needs of numba's slow set-up
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._sources is None or result.library.has_dynamic_globals:
            return
        name, code = self._file_name(signature, result.target_context), dumps(result._reduce())
        unsaved.append(name)
        if (folder := writable_folder()) is None:
            return
        with suppress(OSError):  # a full disk only costs a compilation next time
            _write(folder, _hash(name.encode() + code).encode() + code, name)
            unsaved.remove(name)
            versions = folder.glob(name.rpartition("-")[0] + "-*")
            for old in sorted(versions, key=os.path.getmtime)[:-_VERSIONS_KEPT]:
                old.unlink()

    def _file_name(self, signature: Any, context: Any) -> str:
        """The function, a hash of its types and the machine, and a hash of the sources."""
        function, settings = self.function, numba.config
        role = (
            (function.__module__, function.__qualname__, str(signature)),
            [dumps(cell.cell_contents) for cell in function.__closure__ or ()],
            (_TOOLS, context.codegen().magic_tuple(), settings.OPT, settings.BOUNDSCHECK),
            settings.USING_SVML,  # a library that the next machine may lack
        )
        version = self._sources, function.__code__.co_firstlineno
        hashes = (_hash(repr(part).encode()) for part in (role, version))
        return "-".join([function.__name__.strip("<>"), *hashes]) + ".nbc"


def _write(folder: Path, content: bytes, name: str | None = None) -> None:
    """Write a file whole or not at all. Without a name, only find out whether that can be done."""
    draft = folder / f"{uuid4().hex}.tmp"
    try:
        draft.write_bytes(content)
        if name:
            draft.replace(folder / name)
    finally:
        draft.unlink(missing_ok=True)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_HASH_LENGTH]


@cache
def _sources_hash(file: Path) -> str | None:
    """Hash a file and the modules of the package that it imports, however indirectly."""
    found, waiting = {}, [file]
    try:
        while waiting:
            if (path := waiting.pop()) not in found:
                found[path], imported = _read(path)
                waiting += imported
    except OSError:  # code from a prompt, or an installation without sources
        return None
    return _hash("".join(sorted(found.values())).encode())


@cache
def _read(file: Path) -> tuple[str, list[Path]]:
    source = file.read_bytes()
    return _hash(source), [_file_of(name.decode()) for name in _IMPORT.findall(source)]


@cache
def _file_of(module: str) -> Path:
    path = _PACKAGE.joinpath(*module.split("."))
    return package if (package := path / "__init__.py").is_file() else path.with_suffix(".py")
