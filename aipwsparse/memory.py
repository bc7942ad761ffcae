"""Refuse work that cannot fit, before its memory is taken."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from aipwsparse.errors import InputError

_ALWAYS_ALLOWED = 50e6  # too small to be worth asking the system
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
# By the controller that is named there: none in version 2 of cgroups, and "memory" in version 1.
_LIMIT_FILES = {"": "memory.max", "memory": "memory.limit_in_bytes"}


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    if n_bytes > _ALWAYS_ALLOWED and n_bytes > (free := available_memory()):
        raise InputError(
            f"{what} would need about {format_size(n_bytes)} of memory, "
            f"and {format_size(free)} is available. {remedy}"
        )


def format_size(n_bytes: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9)):
        if n_bytes >= size:
            return f"{n_bytes / size:,.1f} {unit}"
    return f"{n_bytes / 1e6:,.0f} MB"


def available_memory() -> float:
    """The least of free memory, a container's limit and the process's address-space limit."""
    limits = [_kilobytes("/proc/meminfo", "MemAvailable") or _physical_memory()]
    limits += [limit - _kilobytes("/proc/self/status", "VmRSS") for limit in _cgroup_limits()]
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(cap - _kilobytes("/proc/self/status", "VmSize"))
    return max(min(limits), 0.0)


def _cgroup_limits() -> Iterator[int]:
    """Those of the process's group and of each one above it, as a batch scheduler sets them."""
    entries = re.findall(r"^\d+:([^:]*):(.*)$", _read(_OWN_CGROUPS), re.MULTILINE)
    groups = {name: path for names, path in entries for name in names.split(",")}
    for controller, file in _LIMIT_FILES.items():
        own = Path(groups.get(controller, "").lstrip("/"))
        for group in (own, *own.parents):
            if (text := _read(_CGROUPS / controller / group / file).strip()).isdigit():
                yield int(text)


def _physical_memory() -> float:
    if sys.platform == "win32":
        # MEMORYSTATUSEX is eight 64-bit words. It starts with its own size, and then the memory's.
        status = (ctypes.c_uint64 * 8)(64)
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else float("inf")
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (ValueError, OSError):
        return float("inf")  # better to try than to refuse on a guess


def _kilobytes(path: str, field: str) -> float:
    found = re.search(rf"^{field}:\s+(\d+) kB", _read(path), re.MULTILINE)
    return 1024.0 * int(found[1]) if found else 0.0


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""
