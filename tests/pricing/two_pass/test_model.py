import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import statsmodels_beta as smb
from statsmodels_beta.inputs._suspect import SuspectInputWarning
from tests.benchmarks.harness import peak_bytes

from .textbook import ESTIMATORS, WEIGHTINGS


def formula(excess, right="MktRF + SMB + HML"):
    return f"{' + '.join(excess)} ~ {right}"


def test_arrays_frames_and_formulas_agree(model, excess, factors):
    expected = model.fit()
    arrays = smb.TwoPassCSR(excess.to_numpy(), factors.to_numpy()).fit()
    assert isinstance(arrays.params, np.ndarray)
    assert_allclose(arrays.cov_params(), expected.cov_params())
    res = smb.TwoPassCSR.from_formula(formula(excess), excess.join(factors)).fit()
    assert_series_equal(res.params, expected.params)
    assert_frame_equal(res.betas, expected.betas)
    assert_frame_equal(res.gammas, expected.gammas)


def test_formula_terms_options_and_variables(french, excess, factors):
    def double(x):
        return 2 * x

    text = " + ".join(f"I({name} - RF)" for name in excess) + " ~ 0 + Q('Mkt+RF') + double(SMB)"
    data = french.rename(columns={"MktRF": "Mkt+RF"})
    late = data.index.year > 1962
    model = smb.TwoPassCSR.from_formula(text, data, late, long_short="double(SMB)")
    right = factors.loc[late, ["MktRF", "SMB"]] * [1, 2]
    expected = smb.TwoPassCSR(excess[late], right, long_short="SMB", zero_beta=False).fit()
    res = pickle.loads(pickle.dumps(model.fit()))
    assert_allclose(res.params, expected.params)
    assert res.betas.index[0] == "I(S1V1 - RF)"


def test_formula_on_a_wide_table(french):
    wide = french.join(pd.DataFrame(0.0, french.index, range(10, 200)).add_prefix("S1V"))
    text = "I(S1V1 - RF) + I(S1V5 - RF) + S5V1 ~ MktRF"
    assert_series_equal(*(smb.TwoPassCSR.from_formula(text, d).fit().bse for d in (wide, french)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S1V1 + S1V3 + S1V5 - RF ~ MktRF", r"I\(A - RF\)"),
        ("S1V1 + S1V3 + Nope ~ MktRF", "Nope"),
        ("S1V1 + S1V3 + S1V5 ~ Nope", "'S1V1 . S1V3 . S1V5 ~ Nope'"),
        ("S1V1 + S1V3 + S1V1 ~ MktRF", "several columns named 'S1V1'"),
        ("S1V1 + S1V3 + S1V5 ~ 1", "factors is empty"),
        ("~ MktRF", "two sides"),
    ],
)
def test_bad_formulas(french, text, message):
    with pytest.raises(ValueError, match=message):
        smb.TwoPassCSR.from_formula(text, french)


@pytest.mark.parametrize("use_formula", [False, True])
def test_missing_values(excess, factors, use_formula):
    holed = excess.copy()
    holed.loc["1960-03":"1960-04", "S3V3"] = np.nan

    def build(factors, **options):
        if use_formula:
            return smb.TwoPassCSR.from_formula(formula(holed), holed.join(factors), **options)
        return smb.TwoPassCSR(holed, factors, **options)

    ways_out = r"NaN in 'S3V3' at 1960-03, 1960-04\..*missing='drop' .*missing='drop-assets'"
    with pytest.raises(ValueError, match=ways_out):
        build(factors)

    res = build(factors, missing="drop-assets").fit()
    assert_series_equal(res.bse, smb.TwoPassCSR(holed.dropna(axis=1), factors).fit().bse)
    assert "Assets left out for missing values (1): 'S3V3'" in res.summary().as_text()

    late = factors.assign(SMB=factors["SMB"].where(factors.index != "1949-01"))
    res = build(late, missing="drop").fit()
    rows = holed.dropna().index[1:]
    assert_series_equal(res.bse, smb.TwoPassCSR(holed.loc[rows], factors.loc[rows]).fit().bse)
    assert res.nobs == 816
    assert res.gammas.index.equals(excess.index)
    assert res.gammas.dropna().index.equals(rows)
    assert "Dates left out for missing values (3): 1949-01" in res.summary().as_text()
    with pytest.raises(ValueError, match=r"factors has NaN .* at 1949-01"):
        build(late, missing="drop-assets")


def test_characteristics_are_matched_by_label(excess, factors):
    size = pd.Series(np.arange(18.0) ** 2, excess.columns, name="size")

    def fit(returns, characteristics, **options):
        return smb.TwoPassCSR(returns, factors, characteristics=characteristics, **options).fit()

    expected = fit(excess, size.to_numpy()).params
    shuffled = pd.concat([size[::-1], pd.Series({"other": 1.0}, name="size")])
    for given in (shuffled, {"size": shuffled}, {"size": list(size)}):
        params = fit(excess, given).params
        assert params.index[-1] == "size"
        assert_allclose(params, expected)
    holed = size.where(size != 4)
    assert_series_equal(
        fit(excess, holed, missing="drop-assets").params,
        fit(excess.drop(columns="S1V5"), size).params,
    )
    for given, message in [
        (holed, "characteristics has NaN for 'S1V5'"),
        (size.iloc[1:], "no row for 'S1V1'"),
        (pd.concat([size, size[:1]]), "several rows for 'S1V1'"),
        (np.ones(17), "one row per asset"),
        (size * 0 + 3, "price of 'size' is not identified"),
        (size.rename("SMB"), "Several parameters would be named 'SMB'"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(excess, given)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_units_and_order_do_not_matter(excess, factors, weighting, estimator):
    size = pd.Series(np.sqrt(np.arange(18.0)), excess.columns)
    options = {"weighting": weighting, "estimator": estimator}
    options.update(cov_type="misspecification-robust", cov_kwds={"maxlags": 2})
    first = smb.TwoPassCSR(excess, factors, traded="MktRF", characteristics=size).fit(**options)
    shuffled = 100 * excess.iloc[::-1, ::-1]
    rescaled = factors * [100, 100, 1e-6]
    second = smb.TwoPassCSR(shuffled, rescaled, traded="MktRF", characteristics=1e12 * size)
    second = second.fit(**options)
    assert_allclose(second.params, first.params * [100, 100, 100, 1e-6, 1e-10], rtol=1e-8)
    assert_allclose(second.tvalues, first.tvalues, rtol=1e-8)
    assert second.rsquared == pytest.approx(first.rsquared)
    assert second.rank_test().statistic == pytest.approx(first.rank_test().statistic)
    assert second.spec_test().statistic == pytest.approx(first.spec_test().statistic)


def test_inputs_are_neither_changed_nor_shared(excess, factors):
    returns, copy = excess.to_numpy(copy=True), excess.to_numpy(copy=True)
    model = smb.TwoPassCSR(returns, factors)
    before = model.fit(weighting="wls", cov_type="robust").params
    assert (returns == copy).all()
    returns[:] = 0
    assert_series_equal(model.fit(weighting="wls").params, before)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda r, f: (r.assign(S1V1=np.inf), f), ValueError, "infinite in column 'S1V1'"),
        (lambda r, f: (r.assign(note="a"), f), TypeError, "'note' of returns is not numeric"),
        (lambda r, f: (r, f.assign(const=1.0)), ValueError, "'const' of factors is constant"),
        (lambda r, f: (r, f.assign(two=2 * f.SMB)), ValueError, "'SMB', 'two' .* collinear"),
        (lambda r, f: (r[:6], f[:6]), ValueError, "too few rows: 6"),
        (lambda r, f: (r.iloc[:, :4], f), ValueError, "too few assets: 4, .* at least 5"),
        (
            lambda r, f: (r.drop(r.index[9]), f),
            ValueError,
            "indexes of returns and factors differ.*smb.align",
        ),
        (lambda r, f: (r, f.rename(columns={"SMB": "zero_beta"})), ValueError, "'zero_beta'"),
    ],
)
def test_bad_data(excess, factors, change, error, message):
    with pytest.raises(error, match=message):
        smb.TwoPassCSR(*change(excess, factors))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"traded": ["Mkt"]}, ValueError, "traded names 'Mkt'.*Did you mean 'MktRF'"),
        ({"long_short": "UMD"}, ValueError, "long_short names 'UMD'"),
        ({"traded": "SMB", "long_short": "SMB"}, ValueError, "Both traded and long_short"),
        ({"zero_beta": 0.003}, TypeError, "True or False"),
        ({"missing": "drop_assets"}, ValueError, "Did you mean 'drop-assets'"),
        ({"trade": "SMB"}, TypeError, "trade"),
    ],
)
def test_bad_options(excess, factors, options, error, message):
    with pytest.raises(error, match=message):
        smb.TwoPassCSR(excess, factors, **options)


def test_singular_weights_are_refused_by_name(excess, factors):
    short = smb.TwoPassCSR(excess[:21], factors[:21])
    with pytest.raises(ValueError, match=r"weighting='gls' .* 18 assets and 21 periods"):
        short.fit(weighting="gls")
    with pytest.raises(ValueError, match=r"spec_test\(\) .* 17 assets at most"):
        short.fit().spec_test()
    with pytest.raises(ValueError, match="'modified' with weighting='gls' allows 17 assets"):
        smb.TwoPassCSR(excess[:23], factors[:23]).fit(weighting="gls", estimator="modified")

    twice = smb.TwoPassCSR(excess.assign(mix=excess["S1V1"] - excess["S5V5"]), factors)
    with pytest.raises(ValueError, match="asset 'mix' is a combination"):
        twice.fit(weighting="gls")
    spanned = smb.TwoPassCSR(excess.assign(market=factors["MktRF"], bill=0.003), factors)
    assert spanned.fit().bse.gt(0).all()
    for weighting in ("wls", "gls"):
        with pytest.raises(ValueError, match="none for 'market', 'bill'"):
            spanned.fit(weighting=weighting)


def test_warns_about_percent_against_decimals(excess, factors):
    with pytest.warns(SuspectInputWarning, match="percent"):
        smb.TwoPassCSR(100 * excess, factors)


@pytest.mark.parametrize(
    ("weighting", "estimator", "cov_type"),
    [
        ("ols", "two-pass", "shanken"),
        ("wls", "mle", "misspecification-robust"),
        ("wls", "modified", "large-n"),
    ],
)
def test_many_assets_need_no_square_matrix(weighting, estimator, cov_type):
    rng = np.random.default_rng(0)
    factor = rng.normal(0.006, 0.045, (60, 1))
    returns = factor * rng.normal(1, 0.5, 5000) + rng.normal(0, 0.1, (60, 5000))

    def job():
        model = smb.TwoPassCSR(returns, factor)
        model.fit(weighting=weighting, estimator=estimator, cov_type=cov_type).summary()

    assert peak_bytes(job) < 10 * returns.nbytes  # An N x N matrix is 83 times the returns.


def test_a_formula_looks_back_in_time_whatever_the_order_of_the_rows(excess, factors):
    text, data = formula(excess, "MktRF + SMB.shift()"), excess.join(factors)
    expected = smb.TwoPassCSR(
        excess, factors.assign(SMB=data["SMB"].shift()).iloc[:, :2], missing="drop"
    )
    res = smb.TwoPassCSR.from_formula(text, data[::-1], missing="drop").fit()
    assert_allclose(res.params, expected.fit().params)
    shuffled = data.reset_index().sample(frac=1, random_state=0)
    res = smb.TwoPassCSR.from_formula(text, shuffled, missing="drop").fit()
    assert_allclose(res.params, expected.fit().params)


def test_a_characteristic_may_map_assets_to_values(excess, factors):
    size = pd.Series(np.arange(excess.shape[1]) ** 2, excess.columns)
    res = smb.TwoPassCSR(excess, factors, characteristics=size[::-1].to_dict()).fit()
    assert_allclose(res.params, smb.TwoPassCSR(excess, factors, characteristics=size).fit().params)
