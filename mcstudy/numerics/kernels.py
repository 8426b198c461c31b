"""Compiled functions: float64 without a global setting, one compilation a shape, and a cache on disk."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from mcstudy.numerics import cache

# A CPU wants a batch that fills its vector registers and still fits in its cache.
CPU_LANES = 64
_KEPT_IN_MEMORY = 64
# YNNPACK's reductions are built for far larger arrays than ours.
_CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_experimental_ynn_fusion_type": ""}


def platform() -> str:
    return current_device().platform


def current_device() -> Any:
    """The device of the enclosing `jax.default_device`; otherwise the CPU, so no GPU is taken unasked."""
    chosen = jax.default_device.value or "cpu"
    return jax.devices(chosen)[0] if isinstance(chosen, str) else chosen


def lanes_for(problems: int) -> int:
    """How many problems one call takes. A GPU takes them all, rounded up so that shapes repeat."""
    return CPU_LANES if platform() == "cpu" else max(CPU_LANES, 1 << (problems - 1).bit_length())


def batches(count: int, lanes: int) -> np.ndarray:
    """The indices 0 … count − 1 in rows of `lanes`, the last row padded with repeats."""
    return np.minimum(np.arange(-(-count // lanes) * lanes), count - 1).reshape(-1, lanes)


def to_device(array: np.ndarray) -> jax.Array:
    with jax.enable_x64(True):
        return jax.device_put(array, current_device())


def bare_shapes(arrays: tuple) -> tuple:
    """What a kernel is traced on. From JAX 0.12, another's output brings a layout that differentiation refuses."""
    return jax.tree.map(lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype), arrays)


class Kernel:
    """A pure function `f(static, *arrays)`, compiled for each hashable `static` and each set of shapes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.compilations = 0
        self._lock = threading.Lock()
        self._executables: OrderedDict[Any, Any] = OrderedDict()

    def __call__(self, static: Any, *arrays: Any) -> Any:
        leaves, structure = jax.tree.flatten(arrays)
        shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        key = (static, structure, shapes, current_device())
        with jax.enable_x64(True):
            with self._lock:  # a worker with several threads still compiles once
                executable = self._executables.get(key)
                if executable is None:
                    executable = self._executables[key] = self._compile(static, arrays, f"{structure}{shapes}")
                    if len(self._executables) > _KEPT_IN_MEMORY:
                        self._executables.popitem(last=False)
            return executable(*arrays)

    def _compile(self, static: Any, arrays: tuple, shapes: str) -> Any:
        self.compilations += 1
        device = current_device()

        @functools.cache
        def lower() -> Any:
            with jax.default_device(device):
                return jax.jit(functools.partial(self.function, static)).lower(*bare_shapes(arrays))

        # Our own code is known by its source, which saves tracing it; a user's only by its trace.
        own = (module := self.function.__module__).startswith("mcstudy.")
        source = cache.fingerprint((module, self.function.__qualname__, static, shapes)) if own else None
        options = self._cpu_options() if device.platform == "cpu" else {}
        return cache.executable(
            device,
            source,
            # The text leaves out unused arguments and all structure, which an executable still insists on.
            trace=lambda: f"{options}{shapes}{lower().out_tree}{lower().as_text()}",
            compile_=lambda: lower().compile(options),
        )

    def _cpu_options(self) -> dict[str, Any]:
        older = {"xla_cpu_use_fusion_emitters": False}  # these emitters, since removed, compile in half the time
        return _CPU_OPTIONS | (older if jax.__version_info__ < (0, 11) else {})


class LongKernel(Kernel):
    """For work along long arrays, such as particles, which the older emitters do not vectorise."""

    def _cpu_options(self) -> dict[str, Any]:
        return _CPU_OPTIONS
