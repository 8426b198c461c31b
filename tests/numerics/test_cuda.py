"""Every kernel lowers for CUDA with no call into a CPU library, which is all that can be shown without a GPU."""

import functools
import importlib
import pkgutil
import re

import jax
import numpy as np
import pytest

import mcstudy
from mcstudy.estimators.interface import Setting
from mcstudy.estimators.learners.methods import LEARNERS
from mcstudy.estimators.learners.runs import prior_of, run
from mcstudy.estimators.optimiser.minimise import minimise
from mcstudy.filters.innovations import innovations_of, panels_from
from mcstudy.filters.particle.known_parameters import Filtering, filter_known, smooth_known
from mcstudy.filters.particle.quotes import Quotes
from mcstudy.models.catalogue import find_model
from mcstudy.models.errors import Errors
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.kernels import Kernel, bare_shapes
from mcstudy.simulation.market import Market
from tests.estimators.optimiser.test_minimise import BOX, STARTS, InNumPy
from tests.examples import THREE, WEEK, example, keys, market_frame
from tests.studies import MARKET, changed, own_study
from tests.studies import run as run_here
from tests.support.objectives import loss_of, point_of

CALL = Kernel.__call__
RARER = {"sharpen", "escape", "move_to_faces", "hold_faces", "nudge", "listen"}
OF_STUDIES = {"predict_lanes", "states_of_lanes", "mapped_program"}


@pytest.fixture
def lowered(monkeypatch):
    """Each kernel that is called is lowered for CUDA. It then runs only if `lowered.runs`, and else gives ones."""

    class Lowered(dict):
        runs = False

    def call(kernel, static, *arrays):
        key = kernel.__name__, static, str(jax.tree.map(np.shape, arrays))
        if key not in seen:
            with jax.enable_x64(True):
                function = jax.jit(functools.partial(kernel.function, static))
                seen[key] = function.trace(*bare_shapes(arrays)).lower(lowering_platforms=("cuda",))
            calls = set(re.findall(r"custom_call @(\w+)", seen[key].as_text()))
            foreign = {name for name in calls if not name.startswith("cu")}  # as cuSOLVER's do
            assert foreign <= {"AllocateBuffer"}, (kernel.__name__, calls)  # which is XLA's own
        if seen.runs:
            return CALL(kernel, static, *arrays)
        return jax.tree.map(lambda part: np.ones(part.shape, part.dtype), seen[key].out_info)

    seen = Lowered()
    monkeypatch.setattr(Kernel, "__call__", call)
    return seen


def names(lowered):
    return {name for name, *_ in lowered}


def test_a_fit_its_uses_and_the_learners_use_every_kernel_that_there_is(lowered):
    lowered.runs = True
    fit = mcstudy.fit(market_frame(), "gibson-schwartz", targets=["futures-price(5y)"], grid={"kappa": [1]})
    mcstudy.premia(fit)
    mcstudy.simulate_paths(fit, paths=2)
    lowered.runs = False
    (specification, values), schedule, ones = example("schwartz"), Schedule.of(THREE, WEEK), np.ones((20, 3))
    panels_from(
        specification, schedule, values, innovations_of(specification, schedule, values, ones)[None], ones > 0
    )
    lowered.runs = True
    mcstudy.backtest(market_frame(), "gibson-schwartz", window=580, growing=True, horizons=1)
    found = [module.name for module in pkgutil.walk_packages(mcstudy.__path__, "mcstudy.")]
    modules = [importlib.import_module(name) for name in found if not name.endswith("__main__")]
    kernels = {item.__name__ for module in modules for item in vars(module).values() if isinstance(item, Kernel)}
    assert kernels - names(lowered) - RARER == {
        "first_clouds",
        "advance",
        "filter_known",
        "smooth_known",
        *OF_STUDIES,
    }


def test_a_studys_predictions_and_a_users_jax_code(lowered, tmp_path):
    lowered.runs = True
    run_here(changed(MARKET, replications=2, outcomes={"factors": True, "forecasts": [1]}), tmp_path / "market")
    run_here(own_study(lambda key: jax.random.normal(key, (7,)), lambda x: {"m": x.mean()}, 9), tmp_path / "own")
    assert names(lowered) >= OF_STUDIES


@pytest.mark.parametrize(
    ("model", "fast", "gaps", "errors"),
    [
        ("schwartz-smith", True, False, {}),
        ("schwartz", True, True, {"serial": "ar1", "correlation": "front"}),
        ("schwartz", False, False, {"serial": "arma(1,1)", "correlation": "equal"}),
        ("cir", False, False, {}),
    ],
    ids=["collapsed", "banded", "augmented", "extended"],
)
def test_every_filter_lowers_and_the_fast_ones_have_no_loop_over_the_dates(lowered, model, fast, gaps, errors):
    (specification, values), schedule = example(model, 6, **errors), Schedule.of(np.arange(6) + 1.0, WEEK)
    (panel,) = Market(specification, schedule, 101, values).simulate(keys(1))
    panel[3, 1] = np.nan if gaps else 1
    loss_of(specification, schedule, panel, fast, wide=True)(point_of(specification, values)[None])
    (text,) = (found.as_text() for (name, *_), found in lowered.items() if name == "loss_and_gradient")
    bounds = re.findall(r"cond \{\s+%\S+ = stablehlo.constant dense<(\d+)>", text)
    assert bounds and (max(map(int, bounds)) < 100) == fast


def test_the_searchs_rarer_stages(lowered):
    lowered.runs = True

    def function(x, y, z):
        """A saddle, a face that is a hair from the minimum, and a weak direction."""
        return (x**2 - 1) ** 2 + 1e-3 * y**2 + 50 * (z - 1.4999) ** 2, [
            4 * x * (x**2 - 1),
            2e-3 * y,
            100 * (z - 1.4999),
        ]

    minimise(InNumPy(function, may_be_noisy=True), STARTS[:4] * (np.arange(10) > 0), BOX)
    assert names(lowered) >= RARER


@pytest.mark.parametrize(("model", "method"), [("schwartz", "pls"), ("heston", "storvik"), ("heston", "sisr")])
def test_the_learners_in_a_batch(lowered, model, method):
    setting = Setting(Specification(find_model(model), Errors(), 3), Schedule.of(THREE, WEEK), {})
    course = LEARNERS[method](particles=50).course(setting, np.ones((2, 20, 3)))
    run(course, keys(2), lanes=2)
    values = {name: np.float64(high) for name, (_, high) in course.priors[0].items()}
    Market(setting.specification, setting.schedule, 20, values).simulate(keys(2))
    for kernel in (filter_known, smooth_known):
        quotes = Quotes(course.prices[0], THREE, np.float64(WEEK))
        kernel(Filtering(course.design.model, 50), values, prior_of(course.priors[0]), quotes, keys(1)[0])
    assert {"first_clouds", "advance", "filter_known", "smooth_known", "simulate_lanes"} <= names(lowered)
