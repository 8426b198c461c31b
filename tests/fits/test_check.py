"""`check`: its choice, its bootstrap and its words."""

import json
import tomllib

import numpy as np
import pytest

import mcstudy
from mcstudy.fits import ladder
from mcstudy.fits.request import request_for
from mcstudy.models.catalogue import find_model, with_one_more_factor
from mcstudy.report.check.findings import findings, warnings_of
from tests.examples import VALUES, market_frame

MODEL = "gibson-schwartz"
QUICK = {"replications": 199, "workers": 0}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("check")


@pytest.fixture(scope="module")
def frame():
    return market_frame(serial="ar1", changes={"rho_s": 0.8})


@pytest.fixture(scope="module")
def serial(frame, out):
    return mcstudy.check(frame, MODEL, out, targets=["half-life"], **QUICK)


def test_serial_errors_are_found_and_the_iid_interval_is_shown_to_fail(serial):
    assert serial.chosen == "ar1" and serial.lr_p_value == 1 / 200
    chosen, iid = (serial.sel(quantity="kappa", estimator=name) for name in ("chosen", "iid"))
    assert chosen.coverage == pytest.approx(0.95, abs=0.05) and iid.coverage < 0.75
    assert f"under iid errors holds the truth {iid.coverage:.0%} of the time" in " ".join(findings(serial))


def test_the_figures_follow_from_the_saved_study_file(serial, out, tmp_path):
    again = mcstudy.run_study(out / "study.toml", tmp_path, workers=0, report=False)
    for name in ("kappa", "half-life"):
        study, ours = again.sel(parameter=name, estimator="chosen").squeeze(), serial.sel(quantity=name)
        estimate, se = ours.market_estimate[0].item(), ours.market_se_sandwich[0].item()
        assert study.truth == pytest.approx(estimate)
        assert ours.corrected[0] == pytest.approx(2 * estimate - study.estimate.mean())
        assert ours.coverage[0] == pytest.approx((abs(study.estimate - estimate) < 1.959964 * study.se).mean())
        if name == "kappa":
            expected = estimate - se * np.sort((study.estimate - estimate) / study.se_sandwich)[[-5, 4]]
        else:
            pivots = np.sort(np.log(study.estimate / estimate) * study.estimate / study.se_sandwich)
            expected = estimate * np.exp(-se / estimate * pivots[[-5, 4]])
        assert [ours.lower[0], ours.upper[0]] == pytest.approx(expected)


def test_on_a_gaussian_market_the_two_bootstraps_agree(serial):
    widths = (serial.rough_upper - serial.rough_lower) / (serial.gaussian_upper - serial.gaussian_lower)
    assert widths.mean() == pytest.approx(1, abs=0.15) and serial.penalty_weight < 1.15
    assert "The rough and the Gaussian bootstrap agree." in findings(serial)


def test_moving_volatility_widens_the_intervals_and_the_findings_say_so(tmp_path):
    truth = {"model": MODEL, "maturities": "1m,9m,17m", "step": "1w", "observations": 583}
    truth["parameters"] = VALUES[MODEL] | {"sigma_e": 0.01, "volatility_sd": 0.6, "volatility_persistence": 0.85}
    frame = mcstudy.simulate({"seed": 1, "replications": 1, "truth": truth, "estimators": {"basic": {}}})
    check = mcstudy.check(frame, MODEL, tmp_path, replications=99, workers=0)
    widths = (check.rough_upper - check.rough_lower) / (check.gaussian_upper - check.gaussian_lower)
    # By the kurtosis and the clustering, a volatility's error is about 4 times a Gaussian market's.
    assert 2 < widths.loc["sigma_1"] < 8 and check.coverage.loc["chosen", "sigma_1"] < 0.7
    assert "disagree" in (said := " ".join(findings(check))) and f"sigma_1 ({widths.loc['sigma_1']:.1f})" in said


def test_a_contract_that_is_quoted_only_in_calm_times_is_not_blamed_on_the_model(serial):
    moves = np.diff(serial.observed.values, axis=0, prepend=0)
    moves[1:200] *= 4
    observed = serial.observed.copy(data=moves.cumsum(0))
    observed[:200, -1] = np.nan
    realised = observed.diff("date").std("date") * 52**0.5
    whole = realised.copy(data=moves[1:].std(0) * 52**0.5)
    said = " ".join(
        findings(serial.assign(observed=observed, realised_volatility=realised, factor_volatility=whole))
    )
    assert "only in calmer or wilder times" in said and "cannot follow" not in said


def test_the_gaussian_bootstrap_is_an_option(frame, serial, tmp_path):
    check = mcstudy.check(frame, MODEL, tmp_path, bootstrap="Gaussian", scale="common", replications=19, workers=0)
    assert "innovations" not in tomllib.loads((tmp_path / "study.toml").read_text())["truth"]
    np.testing.assert_array_equal(check.lower[0], check.gaussian_lower)
    np.testing.assert_allclose(check.rung_criterion, check.rung_bic)
    assert "ar1 + each" in serial.rung and not any("each" in name for name in check.rung.values)
    with pytest.raises(mcstudy.InputError, match=r"bootstrap.*'rough' or 'gaussian'"):
        mcstudy.check(frame, MODEL, tmp_path, bootstrap="wild")


def test_true_iid_errors_are_kept_and_each_simulated_panel_chooses_its_own_rival(tmp_path):
    check = mcstudy.check(market_frame(), MODEL, tmp_path, **QUICK)
    assert check.chosen == "iid" and list(check.estimator) == ["chosen"] and check.lr_p_value > 0.05
    studies = map(mcstudy.open_study, (tmp_path / "studies").iterdir())
    null = max(studies, key=lambda study: (len(study.estimator), len(study.replication)))
    logliks = null.loglik[0].to_pandas().T
    penalties = check.penalty_weight.item() * np.log(583) * check.rung_parameters.to_series()[logliks.columns]
    rivals = (penalties - 2 * logliks).drop(columns="iid").idxmin(axis=1)
    ratios = [2 * (row[rivals[at]] - row["iid"]) for at, row in logliks.iterrows()]
    assert rivals.nunique() > 2 and check.lr_larger == sum(ratio >= check.lr_statistic for ratio in ratios)
    assert check.lr_panels == len(ratios) and (len(ratios) == 199 or check.lr_larger >= 10)


def test_beside_a_bound_all_else_gets_an_interval(frame, tmp_path):
    options = {"bounds": {"kappa": (0.1, 0.5)}, "targets": ["half-life", "call(1y, 2y)"], "scale": "common"}
    check = mcstudy.check(frame, MODEL, tmp_path, replications=39, workers=0, **options)
    lacking = check.quantity.values[check.lower[0].isnull()].tolist()
    assert "on a boundary: kappa" in warnings_of(check)[0] and {"kappa", "half-life"} <= set(lacking)
    assert {*lacking} - {"half-life"} == set(check.parameter.values[check.role == "boundary"])
    assert 0 < check.lower.loc["chosen", "call(1y, 2y)"] < check.upper.loc["chosen", "call(1y, 2y)"]


@pytest.mark.slow
def test_a_scale_for_each_contract_is_found_and_one_of_zero_stops_no_other_interval(tmp_path):
    sizes = {"sigma_e_1": 0.03, "sigma_e_2": 0.01, "sigma_e_3": 0.0}
    frames = (market_frame(seed=seed, scale="each", changes=sizes) for seed in range(9))
    frame = next(frame for frame in frames if mcstudy.fit(frame, MODEL, scale="each").status == "boundary")
    check = mcstudy.check(frame, MODEL, tmp_path, replications=39, workers=0)
    assert check.chosen == "each" and check.quantity.values[check.lower[0].isnull()].tolist() == ["sigma_e_3"]
    assert check.lower.loc["chosen", "sigma_e_2"] >= 0 and check.upper.loc["chosen", "rho"] <= 1


@pytest.mark.slow
def test_errors_that_act_as_a_factor_are_passed_over_and_a_held_scale_stays():
    common = {"serial": "ar1", "correlation": "equal"}
    frame = market_frame(changes={"sigma_e": 0.03, "rho_s": 0.8, "rho_c": 0.95}, **common)
    options = {"bounds": {"sigma_e": (0, 1)}}
    climbed = ladder.climb(request_for(frame, MODEL, options), MODEL, options, scales=True, weighted=True)
    lowest = min(climbed.rungs, key=lambda rung: rung.fit.bic)
    assert not lowest.sound and climbed.chosen.sound
    assert {rung.errors.scale for rung in climbed.rungs} == {"common"}


@pytest.mark.parametrize(
    ("model", "factors", "larger"),
    [
        ("schwartz", None, ("gibson-schwartz", 2)),
        ("schwartz-smith", None, ("dempster-medova-tang", 3)),
        ("dempster-medova-tang", None, ("n-factor", 4)),
        ("n-factor", 1, ("n-factor", 2)),
        ("n-factor", 8, None),
        ("vasicek", None, ("jsz", 2)),
        ("jsz", 2, ("jsz", 3)),
        ("afns", None, ("jsz", 4)),
        ("cir", None, None),
    ],
)
def test_the_model_with_one_more_factor(model, factors, larger):
    found = with_one_more_factor(find_model(model, factors))
    assert (found and (found.name, len(found.factors))) == larger


@pytest.mark.slow
def test_a_model_that_wins_is_named_and_the_report_stays_with_the_users(frame, tmp_path):
    check = mcstudy.check(frame, "schwartz", tmp_path, replications=8, workers=0, targets="futures-price(2y)")
    assert check.model == "schwartz" and "sigma" in check.quantity
    assert "Another model wins: gibson-schwartz with 2 factors" in " ".join(findings(check))
    larger = check.rung_estimate.isel(rung=-1).dropna("quantity")
    assert larger.quantity.values.tolist() == ["futures-price(2y)"]
    assert mcstudy.write_report(check, tmp_path).exists()


@pytest.mark.slow
def test_a_check_of_a_fit_with_nothing_to_estimate_but_its_errors(frame, tmp_path):
    check = mcstudy.check(
        frame, MODEL, tmp_path, fixed=VALUES[MODEL], targets="half-life", replications=8, workers=0
    )
    assert check.market_estimate.loc["chosen", "half-life"] == pytest.approx(np.log(2)) and findings(check)


def test_what_the_model_fixes_can_be_freed(tmp_path):
    check = mcstudy.check(
        market_frame(), MODEL, tmp_path, free=["r"], fixed={"alpha": 0.1}, replications=8, workers=0
    )
    assert "r" in check.quantity and "alpha" not in check.quantity and check.bias.sel(quantity="r").notnull().all()


def test_the_command_passes_on_its_starts(cli, frame, tmp_path):
    frame.to_csv(tmp_path / "prices.csv")
    code, _, err = cli(
        "check", tmp_path / "prices.csv", "--model", MODEL, "--starts", 0, "--out", tmp_path / "out"
    )
    assert code == 2 and "error: starts: 0 cannot be used" in err


def test_the_command_resumes_and_leaves_an_edited_study_alone(cli, serial, frame, out):
    frame.to_csv(out / "prices.csv")
    edited = (out / "study.toml").read_text().replace("replications = 199", "replications = 5")
    (out / "study.toml").write_text(edited)
    flags = ["--replications", "199", "--workers", "0", "--target", "half-life", "--json"]
    code, printed, err = cli("check", out / "prices.csv", "--model", MODEL, *flags, "--out", out)
    printed = json.loads(printed)
    assert code == 0 and "has been edited" in err and (out / "study.toml").read_text() == edited
    assert printed["parameters"]["kappa"]["estimate"] == pytest.approx(
        serial.estimate.loc["kappa"].item(), rel=1e-4
    )
    assert printed["parameters"]["r"]["se"] is None and printed["chosen"] == "ar1"
    assert "BIC chooses ar1 errors" in (out / "report.html").read_text()


@pytest.mark.slow
def test_the_study_has_the_panels_own_gaps(frame, tmp_path):
    frame = frame[["1m", "17m"]].iloc[:150].copy()
    frame.iloc[7, 1] = frame.iloc[20] = np.nan
    mcstudy.check(frame, "schwartz", tmp_path, replications=8, workers=0)
    maturities = tomllib.loads((tmp_path / "study.toml").read_text())["truth"]["maturities"]
    np.testing.assert_array_equal(np.isnan(maturities), frame.isna())
    np.testing.assert_array_equal(mcstudy.simulate(tmp_path / "study.toml").iloc[:, :2].isna(), frame.isna())


@pytest.mark.slow
def test_the_oil_market_rejects_iid_errors(data, tmp_path):
    panel = mcstudy.read_panel(data / "oil-1995/weekly.csv", columns="F1,F9,F17")
    check = mcstudy.check(panel, MODEL, tmp_path, replications=39, workers=0)
    assert check.chosen.startswith("ar1") and check.lr_p_value == 1 / 40
    assert (abs(check.factor_volatility / check.realised_volatility - 1) < 0.12).all()
    assert check.rung_loglik.sel(rung=["iid", "ar1"]).values == pytest.approx([3897.384, 4541.742], abs=0.01)


@pytest.mark.slow
def test_stitched_oil_keeps_its_volatility_and_gets_intervals(data, tmp_path):
    targets = ["call(1y, 2y)", "futures-volatility(17m)"]
    check = mcstudy.check(
        data / "oil-1990/stitched_futures.csv", MODEL, tmp_path, targets=targets, replications=39, workers=0
    )
    rungs, chosen = check.sel(rung=["ar1 + front", "ar1 + each"]), check.sel(estimator="chosen")
    assert rungs.rung_bic.values == pytest.approx([-8853, -8990], abs=1) and check.bic < -8990
    assert "errors_act_as_factor" in rungs.rung_cautions.item(0) and check.cautions == "{}"
    assert chosen.market_estimate.loc[targets[1]] == pytest.approx(0.18, rel=0.02)
    assert (chosen.lower.loc[targets] > 0).all() and chosen.lower.isnull().sum() == (
        check.role == "boundary"
    ).sum()
