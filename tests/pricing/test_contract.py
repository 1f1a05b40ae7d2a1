"""What every estimator of risk premia from returns and factors promises, as a statsmodels model."""

import io
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from statsmodels.base.model import LikelihoodModelResults, Model
from statsmodels.iolib.summary2 import summary_col

import statsmodels_beta as smb
from statsmodels_beta.base._inherited import UnavailableError
from statsmodels_beta.pricing._model import PricingModel


class Case(NamedTuple):
    model: type
    options: dict
    fit_options: dict
    method: str = "fit"

    def fit(self, *data, **keys):
        return self.finish(self.model(*data, **keys, **self.options))

    def finish(self, model):
        return getattr(model, self.method)(**self.fit_options)


UNBALANCED = {"missing": "unbalanced"}
CASES = {
    "two-pass": Case(smb.TwoPassCSR, {}, {}),
    "mle": Case(smb.TwoPassCSR, {}, {"estimator": "mle", "weighting": "gls"}),
    "small-sample": Case(
        smb.TwoPassCSR, {}, {"cov_type": "robust", "cov_kwds": {"use_correction": True}}
    ),
    "rolling": Case(smb.TwoPassCSR, {}, {"window": 60, "refit": 12}, "fit_rolling"),
    "modified": Case(smb.TwoPassCSR, UNBALANCED, {}),
    "gos": Case(smb.TwoPassCSR, UNBALANCED, {"estimator": "gos", "cov_type": "large-n"}),
    "iv": Case(smb.TwoPassCSR, UNBALANCED, {"estimator": "iv"}),
    "three-pass": Case(smb.ThreePass, {"n_latent": 3}, {}),
}


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture
def data(case):
    rng = np.random.default_rng(0)
    dates = pd.period_range("2000-01", periods=180, freq="M", name="date")
    factors = pd.DataFrame(rng.normal(0.006, 0.04, (180, 2)), dates, ["mkt", "size"])
    returns = factors @ rng.normal(0.8, 0.6, (2, 30)) + rng.normal(0, 0.03, (180, 30))
    if case.options == UNBALANCED:
        returns = returns.where(np.arange(180)[:, None] >= 5 * np.arange(-15, 15))
    return returns.add_prefix("a"), factors


def test_every_model_has_a_case():
    assert set(PricingModel.__subclasses__()) == {case.model for case in CASES.values()}


def test_arrays_frames_long_tables_and_formulas_agree(case, data):
    returns, factors = data
    res, arrays = case.fit(*data), case.fit(returns.to_numpy(), factors.to_numpy())
    assert isinstance(res.model, Model)
    assert isinstance(res._results, LikelihoodModelResults)
    assert list(res.params.index) == ["zero_beta", "mkt", "size"]
    assert type(arrays.params) is np.ndarray
    assert_allclose(arrays.cov_params(), res.cov_params())
    long = returns.melt(var_name="firm", ignore_index=False).reset_index()
    assert_series_equal(case.fit(long, factors, entity="firm", time="date").bse, res.bse)
    formula = f"{' + '.join(returns)} ~ mkt + size"
    model = case.model.from_formula(formula, returns.join(factors), **case.options)
    assert_series_equal(case.finish(model).bse, res.bse)


def test_statsmodels_tools(case, data):
    res = case.fit(*data)
    test = res.t_test("mkt = 0")
    assert_allclose([test.tvalue.item(), test.pvalue], [res.tvalues["mkt"], res.pvalues["mkt"]])
    assert_allclose(test.conf_int()[0], res.conf_int().loc["mkt"])
    prices = res.params.iloc[1:]
    wald = prices @ np.linalg.solve(res.cov_params().iloc[1:, 1:], prices)
    assert res.wald_test("mkt = 0, size = 0", use_f=False).statistic == pytest.approx(wald)
    assert f"({res.bse['size']:.6f})" in summary_col([res, res], float_format="%.6f").as_text()
    assert_allclose(res.predict() + res.resid, res.mean_returns)


def test_every_public_attribute_works_or_says_why_not(case, data):
    res = case.fit(*data)
    arguments = {name: ["mkt = 0"] for name in ("t_test", "f_test", "wald_test")}
    skipped = {"save", "load", "initialize", "remove_data"}
    if res.cov_type != "shanken":
        skipped.add("variance_decomposition")
    for name in set(dir(res)) - skipped:
        if name.startswith("_"):
            continue
        try:
            value = getattr(res, name)
            if callable(value):
                options = {"scalar": True} if name.startswith("wald") else {}
                assert value(*arguments.get(name, []), **options) is not None, name
        except UnavailableError as error:
            assert f"{name} is not available: " in str(error)


@pytest.mark.parametrize("remove_data", [False, True])
def test_save_and_load(case, data, remove_data):
    res, file = case.fit(*data), io.BytesIO()
    model = res.model
    res.save(file, remove_data=remove_data)
    assert (data[0].iloc[-1, 0].tobytes() in file.getvalue()) != remove_data
    file.seek(0)
    loaded, fresh = sm.load(file), case.finish(model)
    assert loaded.summary().as_text() == fresh.summary().as_text()
    assert_frame_equal(loaded.conf_int(), fresh.conf_int())


def test_labels_stay_text_and_inputs_stay_unchanged(case, data):
    returns, factors = data[0], data[1].set_axis(["S&P_500", "<b>$x^$"], axis=1)
    before = returns.copy()
    res = case.fit(returns, factors)
    assert r"S\&P\_500" in res.summary().as_latex()
    assert "&lt;b&gt;" in res.summary().as_html()
    assert_frame_equal(returns, before)
