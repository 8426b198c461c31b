"""Every key of the truth can vary, and a grid variable may have any name."""

import numpy as np
import pytest

import mcstudy
from mcstudy.simulation.rough.roughness import SMOOTH
from mcstudy.simulation.truth import TRUTH_KEYS
from mcstudy.study.design.loading import load_study
from tests.studies import MARKET, MEANS, changed, run

DATES = 500
PARAMETERS = {"mu": 0.1, "lambda_3": 0.0, "sigma_3": 0.1, "kappa_2": 1.0, "kappa_3": 0.5}
PARAMETERS |= {"rho_1_2": 0.1, "rho_1_3": 0.0, "rho_2_3": 0.0, "sigma_1": 0.1, "sigma_2": 0.1}
PARAMETERS |= {"lambda_1": 0.0, "lambda_2": 0.0, "sigma_e": 0.01, "rho_s": 0.5, "rho_c": 0.1}
SEASONS = {"truth__parameters__season_cos_1": 0.1, "truth__parameters__season_sin_1": 0.1}
SCHWARTZ = {"truth__parameters__sigma": 0.3, "truth__parameters__lambda": 0.1}
VARIED = {
    "model": (["gibson-schwartz", "schwartz"], SCHWARTZ),
    "simulator": ([lambda rng, **_: rng.normal(size=(DATES, 3)), lambda **_: np.ones((DATES, 3))], {}),
    "factors": ([2, 3], {"truth__model": "n-factor", "truth__parameters": PARAMETERS}),
    "harmonics": ([0, 1], SEASONS),
    "errors": ([{"serial": "ar1"}, {"correlation": "equal"}], {}),
    "scheme": (["exact", "euler"], {}),
    "maturities": ([["1m", "1y"], ["1m", "2y"]], {}),
    "step": (["1w", 0.5], {}),
    "times": ([np.arange(DATES) / 52, np.arange(DATES) / 52 + 0.5], SEASONS | {"truth__harmonics": 1}),
    "curve": ([[20, 21, 22], [40, 42, 44]], {"targets": ["futures-price(5y)"]}),
    "innovations": ([np.random.default_rng(k).normal(size=(30, 3)).tolist() for k in (0, 1)], {}),
    "observations": ([100, 200], {}),
    "estimands": ([{"speed": 1}, {"speed": 2}], {}),
    "parameters": ([{"kappa": 2, "rho": 0}, {"kappa": 3}], {}),
    "serial": (["ar1", "none"], {}),
    "correlation": (["equal", "alternating"], {}),
    "scale": (["common", "buckets(1y)"], {f"truth__parameters__sigma_e_{i}": 0.1 for i in (1, 2)}),
    "tail_df": ([np.inf, 5], {}),
    "volatility_sd": ([0, 0.6], {"truth__parameters__volatility_persistence": 0.85}),
    "volatility_persistence": ([0, 0.85], {"truth__parameters__volatility_sd": 0.6}),
    "jump_rate": ([2, 12], {"truth__parameters__jump_share": 0.3}),
    "jump_share": ([0, 0.3], {"truth__parameters__jump_rate": 2}),
    "outlier_probability": ([0, 0.01], {"truth__parameters__outlier_sd": 0.1}),
    "outlier_sd": ([0.1, 0.2], {"truth__parameters__outlier_probability": 0.01}),
    "gap_probability": ([0, 0.1], {}),
}


@pytest.mark.parametrize("key", [*TRUTH_KEYS, *SMOOTH])
def test_every_key_of_the_truth_gives_scenarios_of_its_own(key):
    values, changes = VARIED[key]
    grid = {key: [list(value) if isinstance(value, np.ndarray) else value for value in values]}
    first, second = load_study(changed(MARKET, **{"truth__parameters__rho_s": 0.5} | changes, grid=grid)).points
    assert first.jobs[0].cell != second.jobs[0].cell
    assert first.coordinates[key] != second.coordinates[key]
    assert all(isinstance(point.coordinates[key], str | int | float) for point in (first, second))


def test_each_curve_has_its_own_true_targets(tmp_path):
    values, changes = VARIED["curve"]
    study = changed(MARKET, **changes, replications=2, truth__parameters__rho_s=0.5, grid={"curve": values})
    found = mcstudy.run_study(study, tmp_path, workers=0).sel(parameter="futures-price(5y)")
    assert found.curve.values.tolist() == ["20,21,22", "40,42,44"]
    # Twice the prices are the same curve about twice the spot price.
    np.testing.assert_allclose([found.truth[1] / found.truth[0], *(found.estimate[1] / found.estimate[0])[0]], 2)


def test_a_key_that_nothing_reads_is_pointed_out():
    with pytest.warns(UserWarning, match=r"grid\.step: nothing in this study depends on it"):
        load_study(changed(MEANS, grid__step=["1w", "1m"]))


def test_a_key_that_only_an_estimator_reads_still_gives_two_results():
    truth = {"simulator": lambda rng: 0, "maturities": ["1m"], "step": "1w", "observations": 20}
    study = changed(MARKET, truth=truth, grid={"scheme": ["exact", "euler"]}, estimators__basic__model="schwartz")
    jobs = load_study(study).jobs.values()
    assert [job.setup.setting.specification.scheme for job in jobs] == ["exact", "euler"]


def test_what_an_estimator_frees_is_not_also_fixed_for_it():
    table = {"free": ["r"], "fixed": {"alpha": 0.1}}
    job, _ = load_study(changed(MARKET, truth__parameters__r=0.05, estimators__basic=table)).jobs.values()
    assert job.setup.estimator.fixed == {"alpha": 0.1}


def test_a_grid_variable_may_have_the_name_of_any_column(tmp_path, cli):
    names = ["done", "failed", "planned", "converged", "fits", "bias", "true", "name", "grid", "values", "index"]
    names += ["level", "row", "mean", "sd", "attrs", "sizes", "build", "kind", "other"]
    study = changed(MEANS, replications=3, truth__simulator=lambda rng, **_: rng.normal(size=4), grid={})
    study["cases"] = [dict.fromkeys(names, value) for value in (7.0, 8.0)]
    found = mcstudy.run_study(study, tmp_path, workers=0)
    status = mcstudy.study_status(tmp_path)
    assert status["done"].tolist() == [3, 3] and status["failed"].tolist() == [0, 0]
    header = (tmp_path / "summary.csv").read_text().partition("\n")[0].split(",")
    for name in names:
        assert found[name].values.tolist() == status.index.get_level_values(name).tolist() == [7, 8]
        assert header.count("grid_fits" if name == "fits" else name) == 1
    assert cli("status", tmp_path).out.count(" done ") == 2
    assert run(study, tmp_path).equals(found)
