"""The free memory is the least that the machine and each control group above the process have."""

import pytest

from dm16x_bridge.realtime.free_memory import free_bytes

MACHINE = {"proc/meminfo": "MemTotal: 9000 kB\nMemFree: 10 kB\nMemAvailable:     300 kB\n"}
VERSION_2 = {
    "proc/self/cgroup": "0::/system.slice/bridge.service\n",
    "sys/fs/cgroup/system.slice/bridge.service/memory.max": "max\n",
    "sys/fs/cgroup/system.slice/memory.max": "9000\n",
    "sys/fs/cgroup/system.slice/memory.current": "8000\n",
    "sys/fs/cgroup/system.slice/memory.stat": "file 90\ninactive_file 20\nactive_file 3\n",
}
VERSION_1_IN_A_CONTAINER = {  # Only the container's own group is mounted.
    "proc/self/cgroup": "5:cpu,cpuacct:/docker/1\n4:memory:/docker/1\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "9000\n",
    "sys/fs/cgroup/memory/memory.usage_in_bytes": "7000\n",
    "sys/fs/cgroup/memory/memory.stat": "inactive_file 1\ntotal_inactive_file 50\n",
}


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, None),
        (MACHINE, 300 * 1024),
        (MACHINE | VERSION_2, 1023),
        (MACHINE | VERSION_1_IN_A_CONTAINER, 2050),
    ],
)
def test_the_tightest_limit_counts_and_cached_files_are_free(tmp_path, files, free):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_bytes(tmp_path) == free
