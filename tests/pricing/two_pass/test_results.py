import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from scipy import stats
from statsmodels.iolib.summary2 import summary_col

import statsmodels_beta as smb
from statsmodels_beta.base._inherited import UnavailableError


def words(summary):
    return " ".join(summary.as_text().split())


def test_statsmodels_tests_use_the_chosen_covariance(model):
    res = model.fit(cov_type="robust")
    assert_allclose(res.t_test("MktRF = 0").tvalue.item(), res.tvalues["MktRF"])
    assert_allclose(res.pvalues, 2 * stats.norm.sf(abs(res.params / res.bse)))
    assert_allclose(res.conf_int(0.1)[1], res.params + stats.norm.ppf(0.95) * res.bse)
    prices = res.params.iloc[2:]
    wald = prices @ np.linalg.solve(res.cov_params().iloc[2:, 2:], prices)
    assert res.wald_test("SMB = 0, HML = 0", scalar=True).statistic == pytest.approx(wald)
    assert res.f_test("SMB = 0, HML = 0").fvalue == pytest.approx(wald / 2)
    assert_allclose(res.wald_test_terms(scalar=True).table["statistic"], res.tvalues**2)


@pytest.mark.parametrize("use_formula", [False, True])
def test_every_public_attribute_works_or_says_why_not(model, excess, factors, use_formula):
    if use_formula:
        text = f"{'+'.join(excess)} ~ MktRF + SMB + HML"
        model = smb.TwoPassCSR.from_formula(text, excess.join(factors))
    res = model.fit()
    arguments = {name: ["SMB = 0"] for name in ("t_test", "f_test", "wald_test")}
    arguments["t_test_pairwise"] = ["SMB"]
    refused = []
    for name in set(dir(res)) - {"save", "load", "initialize", "remove_data"}:
        if name.startswith("_"):
            continue
        try:
            value = getattr(res, name)
            if callable(value):
                scalar = {"scalar": True} if name.startswith("wald") else {}
                value = value(*arguments.get(name, []), **scalar)
        except UnavailableError:
            refused.append(name)
        else:
            assert value is not None, name
            if isinstance(value, pd.Series | pd.DataFrame):
                assert np.isfinite(value.to_numpy()).all(), name
    assert sorted(refused) == ["llf", "t_test_pairwise"]


def test_one_parameter(excess, factors):
    res = smb.TwoPassCSR(excess, factors["MktRF"], zero_beta=False).fit()
    assert res.conf_int().shape == (1, 2)
    assert res.cov_params().shape == (1, 1)
    assert_allclose(res.predict([1.0, 2.0]), res.params["MktRF"] * np.array([1, 2]))
    assert_series_equal(res.predict(res.betas["MktRF"]), res.fittedvalues)
    assert "fixed at zero" in words(res.summary())


def test_predict(excess, factors):
    size = pd.Series(np.arange(18.0), excess.columns, name="size")
    res = smb.TwoPassCSR(excess, factors, traded="MktRF", characteristics=size).fit()
    assert_allclose(res.predict() + res.resid, excess.mean())
    assert_allclose(res.model.predict(res.params), res.fittedvalues)
    new = res.betas.join(size).iloc[:, ::-1]
    assert_series_equal(res.predict(new), res.fittedvalues)
    assert_allclose(res.predict(new.iloc[3]), res.fittedvalues.iloc[3])
    assert_allclose(res.predict([1, 0, 0, 0]), factors["MktRF"].mean())
    with pytest.raises(ValueError, match="no column 'size'"):
        res.predict(res.betas)
    with pytest.raises(ValueError, match="the 4 columns"):
        res.predict(np.ones((2, 5)))


@pytest.mark.parametrize("remove_data", [False, True])
def test_save_and_load(model, remove_data):
    expected = model.fit(weighting="wls").summary().as_text()
    res, file = model.fit(weighting="wls"), io.BytesIO()
    res.save(file, remove_data=remove_data)
    assert b"_first_pass" not in file.getvalue()
    file.seek(0)
    loaded = type(res).load(file)
    assert loaded.summary().as_text() == expected
    assert_series_equal(loaded.bse, res.bse)
    assert model.endog is not None
    if remove_data:
        with pytest.raises(ValueError, match="remove_data"):
            loaded.spec_test()
    else:
        assert loaded.spec_test() == res.spec_test()


def test_summary_names_the_covariance_and_c(model):
    text = words(model.fit(cov_kwds={"maxlags": 6}).summary())
    assert "Covariance Type: shanken" in text
    assert "Shanken's c: 0.2289" in text
    assert "factors' part allows for autocorrelation (Bartlett kernel, 6 lags)" in text
    custom = words(model.fit().summary("portfolios", list("abcd"), "Table 1", 0.1))
    assert all(part in custom for part in ("portfolios", " b -0.0192", "Table 1", "0.95]"))


def test_side_by_side(model):
    kinds = ("fama-macbeth", "shanken", "robust")
    fits = [model.fit(weighting="wls", cov_type=kind) for kind in kinds]
    cells = [f"{res.tvalues['MktRF']:.2f}" for res in fits]
    assert f"MktRF -0.0106 {' '.join(cells[:2])} SMB" in words(fits[1].summary(side_by_side=True))
    summary = fits[2].summary(side_by_side=True)
    assert "t (Fama-MacBeth) t (Shanken) t (Robust)" in words(summary)
    assert " & ".join(cells) in " ".join(summary.as_latex().split())


@pytest.mark.parametrize(
    "options", [{"ex_post": True}, {"estimator": "modified", "cov_type": "large-n"}]
)
def test_fama_macbeth_column_keeps_the_factors_variance(model, options):
    res = model.fit(**options)
    table = res.summary(side_by_side=True).tables[1]
    assert [cell.data for cell in table[0]][2:4] == ["t (Fama-MacBeth)", "t (Shanken, ex post)"]
    expected = stats.ttest_1samp(res.gammas, 0).statistic
    assert_allclose([float(row[2].data) for row in table[1:]], expected, atol=0.005)


def test_summary_names_each_version_of_the_mle(model):
    assert "Estimator: OLS version of MLE" in words(model.fit(estimator="mle").summary())
    text = words(model.fit(estimator="mle", weighting="gls").summary())
    assert "Estimator: MLE" in text
    assert "Unlike the paper's" in text


def test_summary_doubts_noisy_betas_and_crowded_gls(excess, factors):
    rng = np.random.default_rng(0)
    factor = rng.normal(0.006, 0.045, (60, 1))
    model = smb.TwoPassCSR(factor * rng.normal(1, 0.3, 900) + rng.normal(0, 0.1, (60, 900)), factor)
    assert "Compare estimator='modified'" in words(model.fit().summary())
    assert "compare cov_type='large-n'" in words(model.fit(estimator="mle").summary())
    text = words(model.fit(estimator="modified", cov_type="large-n").summary())
    assert "Estimation error" not in text
    assert "Prices: ex post" in text
    crowded = smb.TwoPassCSR(excess[:120], factors[:120]).fit(weighting="gls")
    assert "GLS weights for 18 assets" in words(crowded.summary())


def test_summary_col(model):
    table = summary_col([model.fit(), model.fit(cov_type="fama-macbeth")], float_format="%.5f")
    assert "MktRF -0.01915 -0.01915 (0.00383) (0.00352)" in words(table)


def test_labels_stay_text(excess, factors):
    factors = factors.set_axis(["S&P_500", "<b>$x$", 7], axis=1)
    res = smb.TwoPassCSR(excess.rename(columns={"S1V1": "$_"}), factors, traded=7).fit()
    for summary in (res.summary(), res.summary(side_by_side=True)):
        assert r"S\&P\_500" in summary.as_latex()
        assert "&lt;b&gt;$x$" in summary.as_html()
    res.plot_sml("<b>$x$").canvas.draw()
    assert res.plot_sml(7).axes[0].get_xlabel() == "Beta on 7"


def test_variance_decomposition_is_of_shankens_variance(model):
    with pytest.raises(ValueError, match="cov_type='robust'"):
        model.fit(cov_type="robust").variance_decomposition()


def test_plots_show_the_pricing_errors(model, excess):
    res = model.fit()
    figure, (left, right) = plt.subplots(1, 2)
    assert res.plot_fit(left) is figure
    assert_allclose(left.collections[0].get_offsets(), np.c_[res.fittedvalues, excess.mean()])
    assert [text.get_text() for text in left.texts] == list(excess)

    assert res.plot_sml("HML", right, annotate=False) is figure
    betas, heights = np.asarray(right.collections[0].get_offsets()).T
    assert_allclose(betas, res.betas["HML"])
    others = res.betas[["MktRF", "SMB"]] @ res.params[["MktRF", "SMB"]]
    assert_allclose(heights, excess.mean() - others)
    x, y = right.lines[0].get_data()
    assert_allclose(y, res.params["zero_beta"] + res.params["HML"] * x)
    assert not right.texts
    with pytest.raises(ValueError, match="factor names 'UMD'"):
        res.plot_sml("UMD")


def test_constraints_name_factors_that_are_no_identifiers(model, excess, factors):
    res = smb.TwoPassCSR(excess, factors.set_axis(["Mkt-RF", "S&P", "$x$"], axis=1)).fit()
    plain = model.fit()
    assert res.t_test("Mkt-RF = 0").tvalue.item() == pytest.approx(plain.tvalues["MktRF"])
    wald = plain.wald_test(np.eye(4)[2:]).statistic
    assert res.wald_test("S&P = 0, $x$ = 0").statistic == pytest.approx(wald)
    one = res.predict({"$x$": 0, "S&P": 0, "Mkt-RF": 1})
    assert_allclose(one, plain.params["zero_beta"] + plain.params["MktRF"])
    with pytest.raises(ValueError, match="alpha"):
        res.conf_int(95)
