"""How much memory there is to work in. Importing this does not import JAX."""

import contextlib
import os
from pathlib import Path
from typing import NamedTuple

_ON_A_CPU = 400_000_000  # what a batch may take where one lane does not need more, so that every core can have one
_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


class Room(NamedTuple):
    """The bytes that a batch should keep to, the `most` there are, and whether the device wants `wide` work."""

    working: int
    most: int
    wide: bool = False


def host_room() -> Room:
    """The machine's memory, or its container's."""
    found = []
    with contextlib.suppress(AttributeError, ValueError, OSError):  # not on Windows
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _LIMITS:
        with contextlib.suppress(OSError, ValueError):
            found.append(int(Path(path).read_text("ascii")))
    return Room(_ON_A_CPU, min(found, default=2**62))


def power_of_two(most: int) -> int:
    """The largest that is at most so much, and at least 1. Sizes are such, so that shapes repeat."""
    return 1 << (max(int(most), 1).bit_length() - 1)
