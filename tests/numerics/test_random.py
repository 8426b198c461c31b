import jax
import numpy as np
from scipy import special, stats

from mcstudy.numerics import random
from mcstudy.numerics.settings import own_settings


def test_uniforms_are_jaxs_own_and_normals_are_normal():
    with jax.enable_x64(True):
        key = jax.random.key(7)
        np.testing.assert_array_equal(random.uniform(key, (3, 50)), jax.random.uniform(key, (3, 50)))
        draws = np.asarray(jax.jit(lambda: random.normal(key, (2, 500_000)))())
    assert stats.kstest(draws.ravel(), "norm").pvalue > 1e-3
    assert stats.binomtest(int((np.abs(draws) > 3.5).sum()), draws.size, 2 * special.ndtr(-3.5)).pvalue > 1e-3
    assert abs(np.corrcoef(draws**2)[0, 1]) < 4 / draws.shape[1] ** 0.5


def test_inverted_normals_are_jaxs_own_to_the_last_bit():
    with own_settings():
        key, shape = jax.random.key(7), (400, 500)
        ours = jax.jit(lambda key: random.inverted_normal(key, shape))(key)
        np.testing.assert_array_equal(ours, jax.random.normal(key, shape))


def test_normals_are_box_and_mullers_to_rounding():
    with jax.enable_x64(True):
        key = jax.random.key(7)
        bits, draws = np.asarray(random.bits(key, (100_000,))), np.asarray(random.normal(key, (100_000,)))
    size, turn = (bits >> 24) / 2**40, (bits % 2**24 + 0.5) / 2**24
    np.testing.assert_allclose(draws, np.sqrt(-2 * np.log(1 - size)) * np.sin(np.pi * (turn - 0.5)), rtol=1e-14)
