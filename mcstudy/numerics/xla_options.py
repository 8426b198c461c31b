"""XLA's options: ours for speed, and its own defaults for those with which XLA_FLAGS would change numbers."""

import re

Options = dict[str, str | bool | int]

# With fast maths a NaN is no longer seen to be one. The others move last digits, and a search amplifies those.
USUAL: Options = {
    "xla_cpu_enable_fast_math": False,
    "xla_cpu_enable_platform_dependent_math": True,
    "xla_cpu_ftz": True,
    "xla_cpu_opt_preset": "CPU_OPT_PRESET_DEFAULT",
    "xla_cpu_use_onednn": False,
    "xla_gpu_ftz": False,
    "xla_backend_optimization_level": 3,
    "xla_llvm_disable_expensive_passes": False,
    "xla_disable_all_hlo_passes": False,
    "xla_disable_hlo_passes": "",
    "xla_enable_hlo_passes_only": "",
}
# YNNPACK's reductions are built for far larger arrays than ours.
ON_A_CPU: Options = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_experimental_ynn_fusion_type": ""}
# These emitters, which JAX 0.11 removed, compile in half the time.
OLDER_EMITTERS: Options = {"xla_cpu_use_fusion_emitters": False}
# LLVM's last level compiles more slowly and runs no faster. Splitting a kernel costs a sixth more, on cores that
# other workers or kernels can use.
QUICK_TO_COMPILE: Options = {"xla_backend_optimization_level": 2, "xla_cpu_parallel_codegen_split_count": 1}
# A quarter of the time to compile, and several times as long to run.
UNOPTIMISED: Options = {"xla_backend_optimization_level": 0}

_UNUSUAL = re.compile(rf"""--({"|".join(USUAL)})(=("[^"]*"|'[^']*'|\S*))?(\s+|$)""")


def harmless_flags(flags: str) -> str:
    """XLA_FLAGS less those that change numbers. Our kernels override them, but a user's JAX code cannot."""
    return _UNUSUAL.sub("", flags).strip()
