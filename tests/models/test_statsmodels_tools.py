"""statsmodels' tools give on our results what they give on the same regression, or they refuse."""

import csv
import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.stats.diagnostic import compare_cox, linear_rainbow, linear_reset
from statsmodels.stats.outliers_influence import OLSInfluence, outlier_test

import statsmodels_beta as smb

FORMULA = "Utils ~ MktRF + SMB"


@pytest.fixture
def data(french):
    data = french.iloc[-200:].copy()
    data.iloc[[20, 150], data.columns.get_loc("Utils")] = np.nan
    return data.assign(quarter=data.index.quarter.astype(str), rate=100 * data["RF"])


@pytest.fixture(params=["long window", "short window", "recursive", "systematic"])
def pair(request, data):
    """Our results, and those of statsmodels for the same regression."""
    if request.param == "systematic":
        ours = smb.SystematicBeta.from_formula(FORMULA, data, covariates="rate")
        return ours.fit(), sm.OLS.from_formula(f"{FORMULA} + MktRF:rate + SMB:rate", data).fit()
    if request.param == "recursive":
        ours, rows = smb.RecursiveBeta.from_formula(FORMULA, data), len(data)
    else:
        rows = 120 if request.param == "long window" else 24
        ours = smb.RollingBeta.from_formula(FORMULA, data, window=rows)
    return ours.fit(), sm.OLS.from_formula(FORMULA, data.iloc[-rows:]).fit()


def reset(res, **options):
    """On statsmodels 0.14, linear_reset needs the fitted values as an array."""
    return linear_reset(res, test_type="exog", use_f=True, **options).statistic


def test_specification_tests(pair):
    ours, theirs = pair
    assert_allclose(reset(ours), reset(theirs))
    assert_allclose(reset(ours, cov_type="HC1"), reset(theirs, cov_type="HC1"))
    assert_allclose(linear_rainbow(ours), linear_rainbow(theirs))


def test_reset_on_the_fitted_values(data):
    y, x = data["Utils"].to_numpy(), sm.add_constant(data["MktRF"].to_numpy())
    theirs = sm.OLS(y[-120:], x[-120:], missing="drop").fit()
    ours = smb.RollingBeta(y, x, window=120).fit()
    assert_allclose(linear_reset(ours).pvalue, linear_reset(theirs).pvalue)
    labelled = smb.RollingBeta.from_formula("Utils ~ MktRF", data, window=120).fit()
    assert_allclose(linear_reset(labelled).pvalue, linear_reset(theirs).pvalue)


def test_influence(pair):
    ours, theirs = pair
    expected = theirs.get_influence().summary_frame()
    for influence in (ours.get_influence(), OLSInfluence(ours)):
        assert_frame_equal(influence.summary_frame(), expected, check_freq=False)
    assert_frame_equal(ours.outlier_test(), theirs.outlier_test())
    assert_frame_equal(outlier_test(ours, "fdr_bh"), outlier_test(theirs, "fdr_bh"))


def test_influence_plot(data):
    res = smb.RollingBeta.from_formula(FORMULA, data, window=24).fit()
    points = sm.graphics.influence_plot(res).axes[0].collections[0].get_offsets()
    assert_allclose(points[:, 0], res.get_influence().hat_matrix_diag)


@pytest.mark.parametrize("typ", [1, 2, 3])
def test_analysis_of_variance(pair, typ):
    ours, theirs = (sm.stats.anova_lm(res, typ=typ) for res in pair)
    assert_frame_equal(ours, theirs)


def test_terms(pair):
    options = {"combine_terms": ["M"], "extra_constraints": [("unit beta", "MktRF = 1")]}
    if not isinstance(pair[0].model, smb.SystematicBeta):
        pair = [pickle.loads(pickle.dumps(pair[0])), pair[1]]
    ours = pair[0].wald_test_terms(**options).table
    options["extra_constraints"] = [("unit beta", (np.eye(len(pair[1].params))[[1]], [1]))]
    if sm.__version__.startswith("0.14"):  # It takes only matrices there.
        ours, options["extra_constraints"] = ours.iloc[:-1], None
    assert_frame_equal(ours, pair[1].wald_test_terms(scalar=True, **options).table)


def test_a_covariate_that_also_moves_alpha_is_a_margin_of_its_products(data):
    ours = smb.SystematicBeta.from_formula("Utils ~ MktRF + rate", data, covariates="rate").fit()
    theirs = sm.OLS.from_formula("Utils ~ MktRF * rate", data).fit()
    assert_frame_equal(sm.stats.anova_lm(ours, typ=2), sm.stats.anova_lm(theirs, typ=2))


def test_the_model_is_itself_for_everyone_else(data):
    model = smb.RollingBeta.from_formula(FORMULA, data)
    res = model.fit()
    reset(res)
    assert res.model is model


def test_entropic_is_the_weighted_regression(data):
    res = smb.EntropicLS.from_formula(FORMULA, data).fit()
    used, weights = data.dropna(), res.model.weights
    wls = sm.WLS.from_formula(FORMULA, used, weights=weights).fit()
    whitened = sm.OLS(wls.model.wendog, wls.model.wexog).fit()
    assert_allclose(res.get_influence().dfbetas, whitened.get_influence().dfbetas)
    assert_allclose(res.outlier_test(), whitened.outlier_test())

    powers = "I(MktRF**2) + I(SMB**2) + I(MktRF**3) + I(SMB**3)"
    wider = sm.WLS.from_formula(f"{FORMULA} + {powers}", used, weights=weights).fit()
    assert_allclose(reset(res), wider.compare_f_test(wls)[0])

    nested = [
        sm.WLS.from_formula(f"Utils ~ {x}", used, weights=weights).fit() for x in ("1", "MktRF")
    ]
    steps = -np.diff([fit.ssr for fit in (*nested, wls)])
    assert_allclose(sm.stats.anova_lm(res)["sum_sq"], [*steps, wls.ssr])
    assert_frame_equal(sm.stats.anova_lm(res, typ=2), sm.stats.anova_lm(wls, typ=2))


TOOLS = {
    "linear_reset": reset,
    "linear_rainbow": linear_rainbow,
    "OLSInfluence": OLSInfluence,
    "get_influence": lambda res: res.get_influence(),
    "outlier_test": lambda res: res.outlier_test(),
    "anova_lm": sm.stats.anova_lm,
    "several fits": lambda res: sm.stats.anova_lm(res, res),
    "compare_cox": lambda res: compare_cox(res, sm.OLS(res.model.endog, res.fittedvalues**2).fit()),
}


@pytest.mark.parametrize(
    ("model", "options", "refused"),
    [
        (smb.DiscountedLS, {"halflife": 24}, TOOLS),
        (smb.EntropicLS, {}, ["linear_rainbow", "OLSInfluence", "several fits", "compare_cox"]),
    ],
)
def test_weighted_fits_refuse_what_needs_equal_weights(data, model, options, refused):
    res = model.from_formula(FORMULA, data, **options).fit()
    for name in refused:
        with pytest.raises(NotImplementedError, match=f"{name}.* not available"):
            TOOLS[name](res)
    assert_allclose(sm.stats.anova_lm(res, typ=3)["F"].iloc[:-1], res.tvalues**2)


@pytest.mark.parametrize("model", [smb.KalmanBeta, smb.RandomCoefficientBeta, smb.DCCBeta])
def test_other_models_refuse_the_tools_of_least_squares(data, model):
    res = model.from_formula("Utils ~ MktRF", data).fit()
    for name in ("OLSInfluence", "get_influence", "outlier_test", "anova_lm"):
        with pytest.raises(NotImplementedError, match=f"{name} is not available"):
            TOOLS[name](res)
    with pytest.raises(NotImplementedError, match="wald_test_terms"):
        sm.stats.anova_lm(res, typ=2)
    for name in ("linear_reset", "linear_rainbow"):
        with pytest.raises(TypeError, match="linear"):
            TOOLS[name](res)


def test_a_window_without_an_estimate_has_no_influence(data):
    data.iloc[-20:, data.columns.get_loc("Utils")] = np.nan
    with pytest.raises(ValueError, match="last window has no estimate"):
        smb.RollingBeta.from_formula(FORMULA, data, window=24).fit().get_influence()


@pytest.mark.parametrize("formula", [True, False])
def test_terms_are_found_by_name_where_a_beta_walks(data, formula):
    options = {"varying": "MktRF", "dynamics": "random-walk"}
    if formula:
        model = smb.KalmanBeta.from_formula("Utils ~ MktRF + SMB + HML", data, **options)
    else:
        exog = sm.add_constant(data[["MktRF", "SMB", "HML"]])
        model = smb.KalmanBeta(data["Utils"], exog, **options)
    res = model.fit()
    table = res.wald_test_terms().table
    assert_allclose(table.loc[["SMB", "HML"], "pvalue"], res.pvalues[["SMB", "HML"]])
    assert np.isnan(table.loc["MktRF", "pvalue"])
    assert "HML" in str(res.wald_test_terms())


def test_pairs_are_found_by_name_where_the_intercept_walks(data):
    model = smb.KalmanBeta.from_formula(
        "Utils ~ C(quarter) + MktRF", data, varying="Intercept", dynamics="random-walk"
    )
    res = model.fit()
    pairs = res.t_test_pairwise("C(quarter)")
    second, third, fourth = (res.params[f"C(quarter)[T.{level}]"] for level in "234")
    assert_allclose(pairs.result_frame["coef"][:4], [second, third, fourth, third - second])
    assert_allclose(pairs.contrasts @ res.params, pairs.result_frame["coef"])
    with pytest.raises(ValueError, match="term_name names 'quarter'"):
        res.t_test_pairwise("quarter")


def test_a_given_coefficient_has_no_test(data):
    res = smb.RandomCoefficientBeta.from_formula(FORMULA, data).fit(priors={"SMB": 0.0})
    pvalues = res.wald_test_terms().table["pvalue"]
    assert_allclose(pvalues[["MktRF", "SMB"]], [res.pvalues["MktRF"], np.nan])


@pytest.mark.parametrize("label", ["=1+1", "+1+A1", "-2+3", "@SUM(A1)"])
def test_a_label_is_no_spreadsheet_formula(data, label):
    exog = pd.DataFrame({"const": 1.0, label: -data["MktRF"]})
    summary = smb.RecursiveBeta(data["Utils"].rename(label), exog).fit().summary()
    for text in (summary.as_csv(), summary.tables[1].as_csv()):
        rows = list(csv.reader(io.StringIO(text)))
        assert label not in {cell for row in rows for cell in row}
        assert float(next(row for row in rows if row[0] == f"'{label}")[1]) < 0
