"""How many cores this process may keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# Where each version of cgroups is mounted, and the files that hold a quota and its period
_HIERARCHIES = {"": ("cpu.max",), "cpu": ("cpu.cfs_quota_us", "cpu.cfs_period_us")}


def usable_cores(root: Path = Path("/")) -> int:
    """A container sees all of its host's cores, and is throttled if it uses more than its quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_quotas(root)])


def _quotas(root: Path) -> Iterator[int]:
    """Those of this process's group and of the groups above it, in cores, rounded up."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        group = PurePosixPath(path.lstrip("/"))
        for mount in _HIERARCHIES.keys() & controllers.split(","):
            for folder in (root / "sys/fs/cgroup" / mount / g for g in (group, *group.parents)):
                with suppress(OSError, ValueError):  # no such file, or no quota
                    texts = ((folder / name).read_text() for name in _HIERARCHIES[mount])
                    quota, period = map(int, " ".join(texts).split())
                    if quota > 0:
                        yield math.ceil(quota / period)
