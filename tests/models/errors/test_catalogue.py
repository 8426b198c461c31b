"""The catalogue of error structures, and that one more takes a class and a line."""

import pickle

import numpy as np
import pytest

import mcstudy
from mcstudy.fits import ladder
from mcstudy.fits.request import request_for
from mcstudy.models.errors import Errors
from mcstudy.models.errors.catalogue import CORRELATION, is_reserved, ladder_for
from mcstudy.models.parameters.domains import members
from tests.examples import market_frame
from tests.models.errors.neighbours import Neighbours
from tests.studies import start_python


@pytest.fixture
def added(monkeypatch):
    monkeypatch.setattr(CORRELATION, "kinds", (*CORRELATION.kinds, Neighbours))


def test_spellings_and_parameters_are_those_that_studies_have_stored():
    errors = Errors(" ARMA(02, 1)", "Blocks(2, 01)", "buckets(6M, 2y)")
    expected = [("serial", "arma(2,1)"), ("correlation", "blocks(2,1)"), ("scale", "buckets(6m,2y)")]
    assert list(errors.written.items()) == expected
    names = [parameter.name for parameter in members(errors.parameters(3))]
    assert names == ["sigma_e_1", "sigma_e_2", "sigma_e_3", "ar_2", "ar_1", "ma_1", "rho_e_1", "rho_e_2"]
    assert all(map(is_reserved, names)) and not any(map(is_reserved, ["rho", "sigma_1", "rho_e"]))
    assert {pickle.loads(pickle.dumps(errors)), Errors("arma(0,0)")} == {errors, Errors()}


@pytest.mark.parametrize(
    ("choice", "remedy"),
    [
        ({"serial": "ar1(2)"}, "Did you mean 'ar1'"),
        ({"serial": "arma(4,0)"}, "two orders of 0 to 3"),
        ({"correlation": "blocks(0,3)"}, "each block's columns"),
        ({"scale": "buckets(2y,6m)"}, "rising maturities"),
        ({"scale": "none"}, "Choose from: common, each, buckets"),
    ],
)
def test_a_bad_spelling_gets_its_remedy(choice, remedy):
    with pytest.raises(mcstudy.InputError, match=f"^{next(iter(choice))} cannot be .*{remedy}"):
        Errors(**choice)


@pytest.mark.parametrize(
    ("contracts", "white", "further"),
    [
        (1, "none", ""),
        (2, "none equal", ""),
        (3, "none equal alternating decay", "free"),
        (4, "none equal alternating decay", "front free"),
        (5, "none equal alternating decay", "front"),
    ],
)
def test_the_ladder_leaves_out_what_few_contracts_make_the_same(contracts, white, further):
    expected = [("none", one) for one in white.split()] + [("ar1", one) for one in f"{white} {further}".split()]
    assert [(process.written, pattern.written) for process, pattern in ladder_for(contracts)] == expected


def test_a_new_structure_is_in_the_help_and_the_list_without_jax():
    program = """
import contextlib, sys
from mcstudy.models.errors.catalogue import CORRELATION
from tests.models.errors.neighbours import Neighbours
CORRELATION.kinds += (Neighbours,)
from mcstudy.cli import main
with contextlib.suppress(SystemExit):
    main(["fit", "--help"])
assert "jax" not in sys.modules
main(["list"])
"""
    out, err = start_python("-c", program).communicate()
    words = " ".join(out.split())
    assert not err and "free or neighbours." in words and "correlation neighbours Falls by" in words


def test_a_new_structure_is_fitted_nested_and_climbed(added):
    truth = {"serial": "ar1", "correlation": "neighbours"}
    frame = market_frame(changes={"rho_n": -0.6}, **truth)
    climbed = ladder.climb(
        request_for(frame, "gibson-schwartz", {}), "gibson-schwartz", {}, scales=False, weighted=False
    )
    rungs = {rung.name: rung.fit for rung in climbed.rungs}
    assert list(rungs)[-2:] == ["ar1 + free", "ar1 + neighbours"]
    fit = mcstudy.fit(frame, "gibson-schwartz", **truth)
    assert fit.estimate.loc["rho_n"] == pytest.approx(-0.6, abs=3 * fit.se.loc["rho_n"].item())
    np.testing.assert_allclose(fit.estimate, rungs["ar1 + neighbours"].estimate)
    assert mcstudy.likelihood_ratio(rungs["ar1"], fit).degrees == 1
    assert mcstudy.likelihood_ratio(fit, rungs["ar1 + free"]).degrees == 2
    with pytest.raises(mcstudy.InputError, match="'neighbours' does not nest 'equal'"):
        mcstudy.likelihood_ratio(rungs["equal"], fit)
    assert is_reserved("rho_n")
