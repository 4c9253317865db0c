"""Finds out how much more memory this process can have, on its machine and in its container."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class _CgroupFiles(NamedTuple):
    """Names where one version of Linux's control groups keeps its figures for memory."""

    mount: str
    limit: str
    usage: str
    cache_keys: str  # The keys in memory.stat of cached files, which give way when room is needed.


_CGROUP_FILES = {  # By the controller's name in /proc/self/cgroup. Version 2 has none.
    "": _CgroupFiles("sys/fs/cgroup", "memory.max", "memory.current", "(?:in)?active_file"),
    "memory": _CgroupFiles(
        "sys/fs/cgroup/memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_(?:in)?active_file",
    ),
}


def free_bytes(root: Path = Path("/")) -> int | None:
    """Returns the memory that can be had with no swapping, or None if the system does not say."""
    figures = []
    with suppress(OSError):
        meminfo = (root / "proc/meminfo").read_text()
        figures += [int(kb) << 10 for kb in re.findall(r"MemAvailable:\s+(\d+)", meminfo)]
    with suppress(OSError):
        figures += _free_in_cgroups(root)
    return max(min(figures), 0) if figures else None


def _free_in_cgroups(root: Path) -> Iterator[int]:
    """Yields the room under each limit of this process's control group, and of those above it."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controller, name = line.split(":", 2)
        if files := _CGROUP_FILES.get(controller):
            group = Path(name.lstrip("/"))
            for folder in (root / files.mount / level for level in (group, *group.parents)):
                with suppress(OSError, ValueError):  # With no limit, the file says "max".
                    limit = int((folder / files.limit).read_text())
                    usage = int((folder / files.usage).read_text())
                    stat = (folder / "memory.stat").read_text()
                    cached = re.findall(rf"^{files.cache_keys} (\d+)", stat, re.MULTILINE)
                    yield limit - usage + sum(map(int, cached))
