"""Which fits a likelihood ratio compares, which it refuses, and why."""

import dataclasses
import functools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mcstudy
from mcstudy import AffineModel, Drift, Dynamics, Parameter
from mcstudy.analysis.assumed import Assumed
from mcstudy.fits.request import request_for
from tests.examples import market_frame

MODEL = "gibson-schwartz"
AR1, EACH = {"serial": "ar1"}, {"scale": "each"}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@functools.cache
def frame():
    """Its errors are iid, and its kappa is 1."""
    return market_frame()


@functools.cache
def _fitted(options):
    return mcstudy.fit(frame(), MODEL, **json.loads(options))


def fitted(options):
    return _fitted(json.dumps(options, sort_keys=True))


def assuming(data=None, model=MODEL, **options):
    """The iid fit, relabelled with other assumptions. A refusal for those needs no new search."""
    request = request_for(frame() if data is None else data, model, options)
    specification = request.setting.specification
    fit = fitted({}).reindex(
        parameter=list(specification.names), fill_value={"estimate": 0.1, "role": "estimated"}
    )
    about = {"model": specification.model.name, "assumed": Assumed.of(specification, request.panel.step).as_json()}
    return fit.assign_coords(date=request.panel.quotes.index.to_numpy()).assign_attrs(
        about | specification.errors.written
    )


def as_first_released(fit):
    assumed = json.loads(fit.attrs["assumed"])
    kept = {key: assumed[key] for key in ("scheme", "factors", "harmonics", "bounds", "prior")}
    return fit.assign_attrs(assumed=json.dumps(kept))


def refuses(first, second, reason):
    for pair in ((first, second), (second, first)):
        with pytest.raises(mcstudy.InputError, match=f"not nested: .*{reason}"):
            mcstudy.likelihood_ratio(*pair)


LOW, WIDE = {"bounds": {"kappa": [None, 0.9]}}, {"bounds": {"kappa": [0.1, 5]}}


@pytest.mark.parametrize(
    ("smaller", "larger", "degrees"),
    [
        ({}, AR1, 1),
        ({"fixed": {"kappa": 1}}, AR1, 2),
        (WIDE, AR1, 1),
        ({}, AR1 | WIDE, 1),
        (LOW, AR1 | LOW, 1),
        ({"fixed": {"kappa": 0.8}}, LOW, 1),
        ({"fixed": {"sigma_e": 0.01}}, EACH | {"fixed": {"sigma_e_2": 0.01}}, 2),
        (AR1 | {"fixed": {"rho_s": 0}}, EACH, 2),
        ({}, AR1 | EACH | {"fixed": {"rho_s": 0}}, 2),
    ],
    ids=str,
)
def test_nested_fits_are_compared(smaller, larger, degrees):
    smaller, larger = fitted(smaller), fitted(larger)
    statistic = 2 * (larger.loglik - smaller.loglik).item()
    for pair in ((smaller, larger), (larger, as_first_released(smaller))):
        expected = [statistic, degrees, stats.chi2.sf(statistic, degrees)]
        assert list(mcstudy.likelihood_ratio(*pair)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("smaller", "larger", "reason"),
    [
        (LOW, AR1, "the bound kappa ≤ 0.9 binds the smaller fit alone"),
        (LOW, AR1 | WIDE, "the bound kappa ≤ 0.9 binds the smaller fit alone"),
        ({}, AR1 | LOW, "the bound kappa ≤ 0.9, where the smaller needs"),
        ({}, AR1 | {"bounds": {"rho_s": [0.2, 0.9]}}, "the bound rho_s ≥ 0.2, where the smaller needs 0"),
        ({"fixed": {"kappa": 1}}, LOW, "the bound kappa ≤ 0.9, where the smaller needs 1"),
        ({"fixed": {"kappa": 1}}, AR1 | {"fixed": {"kappa": 0.8}}, "kappa at 0.8, where the smaller needs 1"),
        ({}, EACH | {"fixed": {"sigma_e_2": 0.01}}, "fixes sigma_e_2 at 0.01, where the smaller lets it vary"),
        ({}, AR1 | EACH | {"fixed": {"rho_s": 0.3}}, "fixes rho_s at 0.3, where the smaller needs 0"),
        (AR1, EACH, "serial 'none' does not nest 'ar1'"),
        (WIDE, {}, "each estimates 8 parameters"),
    ],
    ids=str,
)
def test_bounds_and_fixed_values_that_undo_nesting_are_named(smaller, larger, reason):
    refuses(fitted(smaller), fitted(larger), reason)
    refuses(as_first_released(fitted(smaller)), as_first_released(fitted(larger)), reason)


def test_a_bound_between_the_two_maxima_binds_the_larger_alone():
    free, held = (fitted(options).estimate.loc["sigma_e"].item() for options in ({}, {"fixed": {"kappa": 0.8}}))
    bounded = fitted({"bounds": {"sigma_e": [(free + held) / 2, None]}})
    assert free < held
    refuses(fitted({"fixed": {"kappa": 0.8}}), bounded, "sigma_e ≥ .* binds the larger fit alone")


def test_a_bound_is_followed_into_another_structure():
    smaller = fitted({"bounds": {"sigma_e": [0.012, None]}})
    larger = fitted(EACH | {"bounds": {f"sigma_e_{i}": [0.012, None] for i in (1, 2, 3)}})
    assert smaller.status == "boundary" and mcstudy.likelihood_ratio(smaller, larger).degrees == 2


def test_a_bucket_that_holds_no_quote_is_no_degree_of_freedom():
    assert mcstudy.likelihood_ratio(fitted({}), assuming(scale="buckets(3m,6m)")).degrees == 1


@pytest.mark.slow
def test_one_name_can_mean_two_things():
    held = {"fixed": {"rho_e_1": 0.2}}  # between the first contract and the rest, or within a block
    smaller, larger = fitted(held | {"correlation": "front"}), held | AR1 | {"correlation": "blocks(1,2)"}
    refuses(smaller, fitted(larger), "fixes rho_e_1 at 0.2, where the smaller lets it vary")
    assert mcstudy.likelihood_ratio(smaller, fitted(larger | {"fixed": {"rho_e_2": 0.2}})).degrees == 1


def test_other_settings_are_named():
    daily = mcstudy.read_panel(frame().reset_index(drop=True), step="1d")
    daily = mcstudy.fit(daily, MODEL, **AR1, horizon=52)
    refuses(fitted({}), daily, "their steps are 1w and 1d")
    refuses(fitted({}), as_first_released(daily), "their steps are 1w and 1d")
    refuses(fitted({}), assuming(scheme="euler", **AR1), "their schemes are exact and euler")
    refuses(fitted({}), assuming(prior={"mean": [3, 0], "covariance": 1}, **AR1), "their priors")
    refuses(assuming(model="schwartz"), fitted({}), "their models are schwartz and gibson-schwartz")
    refuses(assuming(model="n-factor", factors=2), assuming(model="n-factor"), "they have 2 and 3 factors")
    refuses(assuming(harmonics=1), assuming(serial="ar1-each"), "the smaller fit has more harmonics")
    with pytest.raises(mcstudy.InputError, match="different data"):
        mcstudy.likelihood_ratio(fitted(AR1), mcstudy.fit(frame() * 1.01, MODEL))
    with pytest.raises(mcstudy.InputError, match="compares two fits"):
        mcstudy.likelihood_ratio(fitted(AR1), fitted({})[["estimate"]])


def test_the_calendar_matters_only_to_a_smaller_fit_with_seasons():
    later = assuming(frame().shift(100, "D"), harmonics=2)
    refuses(assuming(harmonics=1), later, "different times of the year")
    assert mcstudy.likelihood_ratio(fitted({}), later).degrees == 4
    assert mcstudy.likelihood_ratio(assuming(harmonics=1), assuming(harmonics=2)).degrees == 2


def own_model(premium, lowest=0.0):
    def dynamics(p):
        return Dynamics(Drift([p.a], [[-p.kappa]]), Drift([p.a - premium], [[-p.kappa]]), [[0.1]], [1])

    return AffineModel("mine", ["x"], [Parameter("kappa", lowest), Parameter("a")], dynamics)


def test_users_models_are_known_by_their_code():
    smaller = assuming(model=own_model(0.1))
    refuses(smaller, assuming(model=own_model(0.2), **AR1), "both models are named mine, but their code differs")
    refuses(smaller, assuming(model=own_model(0.1, 5.0), **AR1), "the bound kappa ≥ 5")
    same = dataclasses.replace(own_model(0.1), starts=2, description="Searched twice")
    larger = assuming(model=same, harmonics=1)
    assert mcstudy.likelihood_ratio(smaller, larger).degrees == 2
    with pytest.warns(UserWarning, match="does not record the code of mine"):
        assert mcstudy.likelihood_ratio(as_first_released(smaller), larger).degrees == 2


def test_a_fit_that_the_first_release_saved_is_compared_with_a_new_one():
    old = mcstudy.load(Path(__file__).parents[1] / "stored/1/fit.nc")
    new = mcstudy.fit(np.exp(old.observed.to_pandas()), MODEL, **AR1, fixed=old.estimate.to_series().to_dict())
    new["observed"] = old.observed  # exp and log may round
    assert list(mcstudy.likelihood_ratio(old, new)) == pytest.approx([0, 9, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("smaller", "larger", "doubt"),
    [
        ({}, AR1 | {"bounds": {"rho_s": [0, None]}}, "puts rho_s at a limit"),
        (EACH | {"fixed": {"sigma_e_2": 0}}, EACH, "puts sigma_e_2 at a limit"),
        ({}, {"free": ["r"]}, "alpha, r are not identified in one fit"),
    ],
    ids=str,
)
def test_a_statistic_that_is_not_chi_squared_comes_with_a_warning(smaller, larger, doubt):
    with pytest.warns(UserWarning, match=doubt):
        mcstudy.likelihood_ratio(fitted(smaller), fitted(larger))


def test_arma_roots_cancel_only_if_both_orders_rise():
    with pytest.warns(UserWarning, match="ar_1 and ma_1 are not identified"):
        mcstudy.likelihood_ratio(fitted({}), assuming(serial="arma(1,1)"))
    assert mcstudy.likelihood_ratio(assuming(**AR1), assuming(serial="arma(1,1)")).degrees == 1
