"""Loops over dates, whose steps are too small to be dispatched one operation at a time."""

from collections.abc import Callable
from typing import Any

from jax import lax
from jax.experimental.scheduling_groups import xla_metadata_call


def compiled_whole(loop: Callable[..., Any], *arguments: Any) -> Any:
    """`loop(*arguments)` as one machine-code function on a CPU, as XLA does unasked only for tiny loops."""
    whole = xla_metadata_call(loop, xla_cpu_small_call="true", inlineable="false")
    # XLA would move a constant argument into the function, and then abort over the parameter left unused.
    return lax.platform_dependent(*lax.optimization_barrier(arguments), cpu=whole, default=loop)
