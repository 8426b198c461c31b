import jax
import numpy as np
from scipy import special, stats

from mcstudy.numerics import random


def test_uniforms_are_jaxs_own_and_normals_are_normal():
    with jax.enable_x64(True):
        key = jax.random.key(7)
        np.testing.assert_array_equal(random.uniform(key, (3, 50)), jax.random.uniform(key, (3, 50)))
        draws = np.asarray(jax.jit(lambda: random.normal(key, (2, 500_000)))())
    assert stats.kstest(draws.ravel(), "norm").pvalue > 1e-3
    assert stats.binomtest(int((np.abs(draws) > 3.5).sum()), draws.size, 2 * special.ndtr(-3.5)).pvalue > 1e-3
    assert abs(np.corrcoef(draws**2)[0, 1]) < 4 / draws.shape[1] ** 0.5
