"""The clock that ages are measured by. Nobody can set it, and it outlasts a restart of the program."""

import functools
import secrets
import sys
import time
from pathlib import Path


def uptime_s() -> float:
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)  # Unlike time.monotonic, it counts time spent suspended.
    return time.monotonic()


@functools.cache
def boot_id() -> int:
    """Two uptimes can be compared only if they share this."""
    try:
        return int(Path("/proc/sys/kernel/random/boot_id").read_text().replace("-", "")[:12], 16)
    except (OSError, ValueError):
        return secrets.randbits(48)
