"""Compiled functions: untouched by the user's settings, one compilation a shape, and a cache on disk."""

import contextlib
import dataclasses
import functools
import threading
import time
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Concatenate, Generic, NamedTuple, ParamSpec, TypeVar

import jax
from jax.errors import JaxRuntimeError
from jax.stages import Lowered

from mcstudy.identity.kernels import source_of
from mcstudy.numerics import cache, compiling, xla_options
from mcstudy.numerics.background import is_in_background, stop_if_abandoned
from mcstudy.numerics.settings import call_settings, current_device, own_settings
from mcstudy.numerics.trees import Tree, map_arrays

Static = TypeVar("Static")
Arrays = ParamSpec("Arrays")
Result = TypeVar("Result")

_KEPT_IN_MEMORY = 64
# A batched call of LAPACK holds one of XLA's threads while it waits for the others. Several at once can hold all.
_lapack = threading.RLock()
_seconds: ContextVar[defaultdict[str, float] | None] = ContextVar("seconds_in_kernels", default=None)


@contextlib.contextmanager
def seconds_in_kernels() -> Iterator[dict[str, float]]:
    """Sums the time that this thread spends inside executables, by kernel. Compiling is not counted.

    Every call is waited for meanwhile, so nothing that the host does is hidden behind a kernel.
    """
    seconds: defaultdict[str, float] = defaultdict(float)
    token = _seconds.set(seconds)
    try:
        yield seconds
    finally:
        _seconds.reset(token)


def bare_shapes(arrays: Tree) -> Tree:
    """What a kernel is traced on. From JAX 0.12, another's output brings a layout that differentiation refuses."""
    return map_arrays(lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype), arrays)


@dataclasses.dataclass
class _Code:
    executable: cache.Executable
    trusted: bool = False  # it has run, or no cache had a part in it


class _Call(NamedTuple):
    static: object
    device: object
    code: _Code


class Kernel(Generic[Static, Arrays, Result]):
    """A pure function `f(static, *arrays)`, compiled for each hashable `static` and each set of shapes.

    A caller may pass NumPy arrays, also inside records. The function sees JAX arrays, and returns them.
    A failure of XLA's is raised as a `MachineFault`, unless it is for want of memory.
    """

    _cpu_options = xla_options.ON_A_CPU | xla_options.OLDER_EMITTERS | xla_options.QUICK_TO_COMPILE
    _waits = True  # XLA runs in the background, and reports a failure only to whoever waits

    def __init__(self, function: Callable[Concatenate[Static, Arrays], Result]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.compilations = 0
        self._last: _Call | None = None
        self._lock = threading.Lock()
        self._turns: dict[object, threading.Lock] = {}
        self._executables: OrderedDict[object, _Code] = OrderedDict()

    def __call__(self, static: Static, /, *arrays: Arrays.args, **named: Arrays.kwargs) -> Result:
        if named:
            raise TypeError("a kernel takes its arrays by position")
        stop_if_abandoned()
        last, device = self._last, current_device()
        try:
            if last and last.static is static and last.device is device:
                try:  # a search's calls repeat, and describing their arrays would take longer than running them
                    return self._run(last.code, arrays, self._waits)
                except TypeError:  # the executable has checked the shapes, and they are others
                    pass
            leaves, structure = jax.tree.flatten(arrays)
            key = (static, structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves), device)
            code = self._executables.get(key) or self._new_code(key, static, arrays)
            if code.trusted:
                self._last = None if self._waits else _Call(static, device, code)
                return self._run(code, arrays, self._waits)
            return self._try_out(code, static, arrays)
        except JaxRuntimeError as error:
            if compiling.is_the_kernels_fault(error):
                raise compiling.machine_fault(self.function.__name__, error) from error
            raise

    def _new_code(self, key: object, static: Static, arrays: tuple[object, ...]) -> _Code:
        """Threads compile each shape once, and different shapes at the same time."""
        with self._lock:
            turn = self._turns.setdefault(key, threading.Lock())
        with turn:
            code = self._executables.get(key) or _Code(self._compile(static, arrays))
            with self._lock:
                self._executables[key] = code
                self._turns.pop(key, None)
                if len(self._executables) > _KEPT_IN_MEMORY:
                    self._executables.popitem(last=False)
        return code

    def _run(self, code: _Code, arrays: tuple[object, ...], wait: bool) -> Result:
        if not code.executable.calls_lapack:
            return self._execute(code, arrays, wait)
        if is_in_background():
            jax.block_until_ready(arrays)  # so that other threads need not wait for these too
        with _lapack:
            return self._execute(code, arrays, wait=True)

    def _execute(self, code: _Code, arrays: tuple[object, ...], wait: bool) -> Result:
        seconds = _seconds.get()
        with call_settings():
            began = time.perf_counter()
            result: Result = code.executable.run(*arrays)
        if wait or seconds is not None:
            for array in jax.tree.leaves(result):
                array.block_until_ready()
        if seconds is not None:
            seconds[self.function.__name__] += time.perf_counter() - began
        return result

    def _try_out(self, code: _Code, static: Static, arrays: tuple[object, ...]) -> Result:
        """An entry of the cache can load well, and fail only when it is called."""
        try:
            result = self._run(code, arrays, wait=True)
        except Exception as error:
            if not compiling.is_the_kernels_fault(error):
                raise
            code.executable, code.trusted = self._compile(static, arrays, afresh=True), True
            return self._run(code, arrays, wait=True)
        code.trusted = True
        return result

    def _compile(self, static: Static, arrays: tuple[object, ...], afresh: bool = False) -> cache.Executable:
        self.compilations += 1
        device, function = current_device(), self.function
        leaves, structure = jax.tree.flatten(arrays)
        shapes = f"{structure}{[(leaf.shape, leaf.dtype) for leaf in leaves]}"

        @functools.cache
        def lower() -> Lowered:
            return compiling.lowered(function.__name__, functools.partial(function, static), bare_shapes(arrays))

        # Our own code is known by its source, which saves tracing it; a user's only by its trace.
        own = function.__module__.startswith("mcstudy.")
        source = source_of((function.__module__, function.__qualname__, static, shapes)) if own else None
        options = xla_options.USUAL | (self._cpu_options if device.platform == "cpu" else {})
        with own_settings():
            return cache.executable(
                device,
                source,
                # The text leaves out unused arguments and all structure, which an executable still insists on.
                trace=lambda: f"{options}{shapes}{lower().out_tree}{lower().as_text()}",
                compile_=lambda: compiling.compiled(lower(), options),
                afresh=afresh,
            )


class LongKernel(Kernel[Static, Arrays, Result]):
    """For work along long arrays, such as particles, which the older emitters do not vectorise."""

    _cpu_options = xla_options.ON_A_CPU


class FeedingKernel(Kernel[Static, Arrays, Result]):
    """Its results go to other kernels, which then report its failure. So Python need not wait for it."""

    _waits = False


def unoptimised(kernel: Kernel[Static, Arrays, Result]) -> Kernel[Static, Arrays, Result]:
    """For one that runs so seldom that optimising it would take longer than all its calls."""
    kernel._cpu_options = kernel._cpu_options | xla_options.UNOPTIMISED
    return kernel
