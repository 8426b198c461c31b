"""glibc's allocator, in the processes that are mcstudy's own: the command line and local workers.

By default it gives every block over 32 MB back to the system. XLA asks for its working memory anew in every call,
so a long panel's gradient would spend half its time on page faults.
"""

import ctypes
import os
import platform

# Each variable's value, and its number for `mallopt`. Only the first arena can hold a block of any size.
_SETTINGS = {"MALLOC_ARENA_MAX": (1, -8), "MALLOC_MMAP_MAX_": (0, -4), "MALLOC_TRIM_THRESHOLD_": (2**29, -1)}


def keeping_environment() -> dict[str, str]:
    """For a process that is yet to start. What the user has set stays."""
    return {name: os.environ.get(name, str(value)) for name, (value, _) in _SETTINGS.items()}


def keep_freed_memory() -> None:
    """For this process, before it has other threads."""
    if platform.libc_ver()[0] == "glibc":
        for name in _SETTINGS.keys() - os.environ.keys():
            value, number = _SETTINGS[name]
            ctypes.CDLL(None).mallopt(number, value)
