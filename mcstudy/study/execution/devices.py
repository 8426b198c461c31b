"""CPUs and GPUs: finding them, giving each to one worker, and sizing batches to their memory."""

import itertools
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcstudy.numerics.memory import power_of_two
from mcstudy.numerics.xla_options import harmless_flags
from mcstudy.problems import InputError

if TYPE_CHECKING:
    from jaxlib.xla_client import Device

DEVICES = ("cpu", "gpu")
GPU_SHARD = 16_384

_INSTALL = "Install NVIDIA's driver and `pip install 'mcstudy[cuda]'`, or use --device cpu."
_PLATFORMS = {
    # CUDA's plug-in asks the driver for its version as it loads, even when its backend is not to start.
    "cpu": {"JAX_PLATFORMS": "cpu", "JAX_PLATFORM_NAME": "", "JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1"},
    "gpu": {"JAX_PLATFORMS": "", "JAX_PLATFORM_NAME": ""},
}
# The general filter's gradient keeps a covariance a date, which this allows for. Running out halves a batch.
_BYTES_A_CELL = 400
_CPU_CELLS = 8_000_000


def find_device(kind: str) -> "Device":
    """This process's first device of that kind. There is no falling back."""
    from mcstudy.numerics.backends import first_device, start_without_gpus

    if kind == "cpu" and _is_a_workers_process():
        start_without_gpus()
    return first_device(kind)


def _is_a_workers_process() -> bool:
    """Workers can also be threads of the user's own process, whose GPUs are not ours to leave out."""
    distributed = sys.modules.get("distributed")
    try:
        return distributed is not None and bool(distributed.get_worker().nanny or "distributed.cli" in sys.modules)
    except ValueError:  # not in a task
        return False


def own_environment(kind: str) -> dict[str, str]:
    """The variables for a process that is ours alone, which must be set before it imports JAX."""
    flags = {"XLA_FLAGS": harmless_flags(os.environ["XLA_FLAGS"])} if "XLA_FLAGS" in os.environ else {}
    return flags | {"JAX_DISABLE_MOST_OPTIMIZATIONS": "0"} | _PLATFORMS[kind]


def take_over_process(kind: str) -> None:
    os.environ.update(own_environment(kind))


def device_asked(arguments: Sequence[str]) -> str:
    """From a command line not yet parsed, since a user's plug-in may start JAX as soon as it is."""
    words = [word for argument in arguments for word in argument.lower().split("=", 1)]
    return "gpu" if ("--device", "gpu") in itertools.pairwise(words) else "cpu"


def visible_gpus() -> list[str]:
    """The GPUs that this process may use, found without starting CUDA in it."""
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    if listed is None and (tool := shutil.which("nvidia-smi")):
        asked = subprocess.run([tool, "--query-gpu=uuid", "--format=csv,noheader"], capture_output=True, text=True)
        listed = asked.stdout if asked.returncode == 0 else ""
    gpus = (listed or "").replace(",", " ").split()
    return gpus[: gpus.index("-1")] if "-1" in gpus else gpus


def worker_environments(kind: str, workers: int | None, usual_cpu_workers: int) -> list[dict[str, str]]:
    """One set of environment variables for each local worker."""
    one_thread = dict.fromkeys(("PJRT_NPROC", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    if kind == "cpu":
        return [one_thread | own_environment(kind)] * (workers or usual_cpu_workers)
    gpus = visible_gpus()
    if not gpus:
        raise InputError(f"--device gpu: this machine has no GPU that CUDA can see. {_INSTALL}")
    if workers and workers > len(gpus):
        raise InputError(
            f"--workers {workers}: each worker needs a GPU, and there are {len(gpus)}. Ask for fewer."
        )
    shared = one_thread | own_environment(kind) | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    return [shared | {"CUDA_VISIBLE_DEVICES": gpu} for gpu in gpus[:workers]]


def batch_that_fits(device: "Device", cells: int) -> int:
    """How many panels of so many `cells` to hold at once: a power of two, so that shapes repeat."""
    limit = (device.memory_stats() or {}).get("bytes_limit")
    room = (limit // _BYTES_A_CELL if limit else _CPU_CELLS) // cells
    return power_of_two(room)
