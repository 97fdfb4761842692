"""Refuse a request that cannot fit in memory, before anything is allocated for it."""

import os
import sys
from contextlib import suppress
from pathlib import Path

_ALWAYS_FITS = 2**26
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(n_bytes: float, what: str, way_out: str) -> None:
    """Raise a MemoryError, "<what> would need <size>, ... <way_out>", unless the bytes fit."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := available_memory()):
        raise MemoryError(
            f"{what} would need {_in_words(n_bytes)}, and {_in_words(free)} is available. {way_out}"
        )


def available_memory() -> float:
    """The least of the machine's free memory and what a container or ulimit leaves."""
    bounds = [2.0**40]  # where the system does not tell, absurd requests are still refused
    with suppress(AttributeError, OSError, ValueError):
        bounds[0] = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if sys.platform == "linux":
        import resource

        with suppress(OSError, IndexError):
            bounds.append(_field("/proc/meminfo", "MemAvailable"))
            address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
            if address_space != resource.RLIM_INFINITY:
                bounds.append(address_space - _field("/proc/self/status", "VmSize"))
        for path in _CGROUP_LIMITS:
            with suppress(OSError, ValueError, IndexError):  # no such file, or "max"
                bounds.append(int(Path(path).read_text()) - _field("/proc/self/status", "VmRSS"))
    return max(min(bounds), 0.0)


def _field(path: str, name: str) -> float:
    return 1024.0 * int(Path(path).read_text().split(f"{name}:")[1].split()[0])


def _in_words(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:,.0f} MB"
