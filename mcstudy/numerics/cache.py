"""Compiled kernels on disk, in a folder private to the user.

JAX's own cache needs a global setting, still traces every function, and writes entries in place. Here an
entry appears by a rename and carries a checksum, so workers can share the folder and a damaged entry is
simply compiled again.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

import jax
import jaxlib.version
import numpy as np
import platformdirs
from jax.experimental import serialize_executable
from jax.stages import Compiled
from jaxlib import lapack

from mcstudy.numerics import settings
from mcstudy.numerics.processor import processor
from mcstudy.storage.atomic import write_atomically

SIZE_LIMIT = 2**30
_PATIENCE_SECONDS = 60
_ENTRY = re.compile(r"[0-9a-f]{64}\.(kernel|link|lock)")  # the folder may hold files of the user's too
_LAPACK = "lapack_"


class Executable(NamedTuple):
    run: Compiled
    calls_lapack: bool

    @classmethod
    def of(cls, compiled: Compiled) -> "Executable":
        return cls(compiled, _LAPACK in (compiled.as_text() or ""))


def folder() -> Path | None:
    """None when the cache is off, or when others could write to it: an entry is code that we would run."""
    chosen = os.environ.get("MCSTUDY_CACHE", "").strip()
    if chosen.lower() in ("off", "0", "false", "no"):
        return None
    path = Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("mcstudy")
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = path.stat()
    except OSError:
        return None
    shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if shared else path


def executable(
    device: jax.Device,
    source: str | None,
    trace: Callable[[], str],
    compile_: Callable[[], Compiled],
    afresh: bool = False,
) -> Executable:
    """An executable, from the cache or else from `compile_`.

    Entries are named by their `trace`. A `source`, where there is one, names a link to that entry.
    `afresh` replaces both, whatever they hold.
    """
    directory = folder()
    if directory is None:
        return Executable.of(compile_())

    def digest(text: str) -> bytes:
        return hashlib.sha256(f"{_environment(device)} {settings.described()} {text}".encode()).digest()

    link = directory / f"{digest(source).hex()}.link" if source else None
    name = _read(link) if link and not afresh else None
    if link and not name:
        with _turn_at(link):
            if afresh or not (name := _read(link)):
                name = traced = digest(trace())
                _write(link, lambda: traced)
    name = name or digest(trace())
    path = directory / f"{name.hex()}.kernel"
    if not afresh and (found := _load(path, device)):
        return found
    with _turn_at(path):
        if not afresh and (found := _load(path, device)):
            return found
        compiled = compile_()
        _write(path, lambda: pickle.dumps(serialize_executable.serialize(compiled)))
    with contextlib.suppress(OSError):  # another process is evicting too
        _evict(directory)
    return Executable.of(compiled)


def _load(path: Path, device: jax.Device) -> Executable | None:
    if content := _read(path):
        with contextlib.suppress(Exception):  # whatever is wrong with an entry, compiling again mends it
            code, inputs, outputs = pickle.loads(content)
            if calls_lapack := _LAPACK.encode() in code:
                # JAX links LAPACK only as it lowers a call of it. Loaded code that calls it sooner crashes.
                lapack.prepare_lapack_call("potrf_ffi", np.float64)
            loaded = serialize_executable.deserialize_and_load(code, inputs, outputs, device.client, [device])
            return Executable(loaded, calls_lapack)
    return None


@contextlib.contextmanager
def _turn_at(path: Path) -> Iterator[None]:
    """One worker makes an entry, which leaves the others' cores to other kernels.

    The lock only saves time: a worker that cannot get it makes the entry too.
    """
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, ImportError):  # a file system, or a system, that has no locks
            _lock(held.enter_context(path.with_suffix(".lock").open("ab")))
        yield


def _lock(file: IO[bytes]) -> None:
    """Waits only while another process truly holds the lock. It is freed when the file closes or we die."""
    import fcntl

    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.05)


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return content[32:] if hashlib.sha256(content[32:]).digest() == content[:32] else None


def _write(path: Path, make: Callable[[], bytes]) -> None:
    # A full disk, or a kernel that calls back into Python, only means that nothing is kept.
    with contextlib.suppress(Exception):
        content = make()
        write_atomically(path, hashlib.sha256(content).digest() + content)


@functools.cache
def _environment(device: jax.Device) -> str:
    versions = platform.python_version(), jax.__version__, jaxlib.version.__version__
    hardware = processor(), device.device_kind, device.id, device.client.platform_version
    return f"{hardware} {versions} {os.environ.get('XLA_FLAGS')}"


def _evict(directory: Path) -> None:
    size = 0
    entries = [(path.stat(), path) for path in directory.iterdir() if _ENTRY.fullmatch(path.name)]
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        size += max(status.st_size, 4096)
        if size > SIZE_LIMIT:
            path.unlink()
