"""The same returns, in any accepted form, give the same numbers at every entry point."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from ..models.cases import CASES
from .frames import simulate

MONTHS = pd.period_range("2001-01", periods=150, freq="M", name="date")
FIRMS = [f"F{i:02d}" for i in range(8)]
KEYS = {"entity": "firm", "time": "date", "values": "ret"}


def month_ends(months):
    return months.to_timestamp(how="end").normalize()


STAMPS = {
    "periods": lambda months: months,
    "ends": month_ends,
    "trading days": lambda months: months.to_timestamp() + pd.offsets.BMonthEnd(0),
    "Tokyo": lambda months: month_ends(months).tz_localize("Asia/Tokyo"),
    "New York": lambda months: (month_ends(months) + pd.Timedelta("16h")).tz_localize("EST5EDT"),
    "dates": lambda months: pd.Index(month_ends(months).date),
    "numbers": lambda months: pd.Index(100 * months.year + months.month),
    "text": lambda months: months.strftime("%YM%m"),
    "names": lambda months: months.strftime("%b %Y"),
    "categories": lambda months: pd.CategoricalIndex(months.strftime("%b %Y")),
}


class Form:
    """One way to hold tables of dates x firms. The default is the tidy one."""

    def __init__(self, stamps="periods", holder="index", long=False, stranger=False, seed=None):
        self.stamps, self.holder, self.long, self.stranger = stamps, holder, long, stranger
        self.rng = None if seed is None else np.random.default_rng(seed)

    def __repr__(self):
        return f"Form{self.stamps, self.holder, self.long, self.stranger}"

    def hold(self, frame):
        """Restamp and shuffle a frame with a column of periods."""
        stamps = "ends" if (self.holder, self.stamps) == ("polars", "periods") else self.stamps
        frame = frame.assign(date=STAMPS[stamps](pd.PeriodIndex(frame["date"])))
        if self.rng is not None:
            frame = frame.iloc[
                self.rng.permutation(len(frame)), self.rng.permutation(frame.shape[1])
            ]
        if self.holder == "polars":
            return pl.DataFrame({name: column.tolist() for name, column in frame.items()})
        return frame.set_index("date") if self.holder == "index" else frame

    def wide(self, frame):
        return self.hold(pd.DataFrame(frame).reset_index())

    def returns(self, frame, alone=True):
        """Return the returns and their keywords. A stranger joins only where firms stand alone."""
        if self.stranger and alone:
            frame = frame.assign(stranger=frame["F07"].iloc[40:90] * 1.1)
        if not self.long:
            return self.wide(frame), {}
        table = frame.rename_axis(columns="firm").melt(value_name="ret", ignore_index=False)
        return self.hold(table.dropna().reset_index()), KEYS


forms = st.builds(
    Form,
    st.sampled_from(list(STAMPS)),
    st.sampled_from(["index", "column", "polars"]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 99),
)
ALL_RETURNS, MARKET = simulate(MONTHS, len(FIRMS))
# The factors start earlier and end later.
RETURNS = ALL_RETURNS.iloc[6:-3]
SIGNAL = ALL_RETURNS.rolling(3).sum()


def estimate(form, other):
    returns, keys = form.returns(RETURNS)
    results = smb.estimate_betas(returns, other.wide(MARKET), window="2Y", at="year-end", **keys)
    return results.betas["Mkt"][FIRMS]


def forecast(form, other):
    returns, keys = form.returns(RETURNS)
    results = smb.forecast_betas(returns, other.wide(MARKET), "discounted", halflife=9, **keys)
    return results.betas["Mkt"][FIRMS]


def compare(form, other):
    returns, keys = form.returns(RETURNS, alone=False)
    methods = {
        "rolling": {"window": 24},
        "own": SIGNAL.pipe(other.wide) if other.holder == "index" else SIGNAL,
    }
    return smb.compare_betas(returns, other.wide(MARKET), methods, reps=19, rng=0, **keys).losses


def two_pass(form, other):
    returns, keys = form.returns(RETURNS, alone=False)
    return smb.TwoPassCSR(returns, other.wide(MARKET), **keys).fit().conf_int()


def grs(form, other):
    returns, keys = form.returns(RETURNS, alone=False)
    return smb.grs_test(returns, other.wide(MARKET), **keys).statistic


def sort(form, other):
    returns, keys = form.returns(RETURNS, alone=False)
    portfolios = smb.sort_portfolios(returns, other.wide(SIGNAL), 2, **keys)
    return np.r_[portfolios.returns.to_numpy().ravel(), portfolios.alphas(other.wide(MARKET))["se"]]


def fama_macbeth(form, other):
    returns, keys = form.returns(RETURNS, alone=False)
    wide = smb.FamaMacBeth.from_wide(returns, {"beta": other.wide(SIGNAL)}, **keys)
    wide = wide.fit(cov_type="HAC")
    table = pd.concat({"ret": RETURNS, "beta": SIGNAL.shift()}, axis=1).rename_axis(
        columns=[None, "firm"]
    )
    table = form.hold(table.stack(future_stack=True).dropna().reset_index())
    long = smb.FamaMacBeth.from_formula("ret ~ beta", table, entity="firm").fit(cov_type="HAC")
    assert_allclose(wide.conf_int(), long.conf_int())
    return wide.conf_int()


def compound(form, other):
    returns, keys = form.returns(RETURNS)
    return smb.compound_returns(returns, "Q", **keys)[FIRMS]


def from_prices(form, other):
    prices, keys = form.returns((1 + RETURNS).cumprod())
    return smb.to_returns(prices, "Y", **keys)[FIRMS]


def align(form, other):
    returns, keys = form.returns(RETURNS)
    returns, market = smb.align(returns, other.wide(MARKET), **keys)
    return np.column_stack([returns[FIRMS], market])


def excess(form, other):
    returns, keys = form.returns(RETURNS)
    return smb.to_excess(returns, other.wide(MARKET.abs() / 20), **keys)[FIRMS]


def hedge(form, other):
    returns, keys = form.returns(RETURNS, alone=False)
    return smb.hedged_returns(returns, other.wide(MARKET), other.wide(SIGNAL), **keys)[FIRMS]


def three_pass(form, other):
    returns, keys = form.returns(RETURNS, alone=False)
    return smb.ThreePass(returns, other.wide(MARKET), 1, **keys).fit().conf_int()


def peers(form, other):
    returns, keys = form.returns(RETURNS, alone=False)
    debt = dict(zip(FIRMS, np.linspace(0, 1, len(FIRMS)), strict=True))
    group = smb.peer_beta(returns, other.wide(MARKET), debt_to_equity=debt, tax_rate=0.2, **keys)
    return group.unlevered, group.unlevered_se


def stability(form, other):
    results = smb.RecursiveBeta(
        form.wide(RETURNS["F00"]), other.wide(pd.DataFrame(MARKET).assign(const=1.0))
    ).fit()
    return smb.subperiod_betas(results, "2006-07").betas


CALLS = [
    estimate,
    forecast,
    compare,
    two_pass,
    grs,
    sort,
    fama_macbeth,
    compound,
    from_prices,
    align,
    excess,
    hedge,
    three_pass,
    peers,
    stability,
]


@pytest.mark.parametrize("call", CALLS)
def test_many_assets(call):
    expected = call(Form(), Form())

    @settings(max_examples=12)
    @given(forms, forms)
    def check(form, other):
        assert_allclose(call(form, other), expected, rtol=1e-8, atol=1e-13)

    check()


@pytest.mark.parametrize("call", CALLS)
def test_date_objects_beside_timestamps(call):
    expected = call(Form(), Form())
    assert_allclose(call(Form("dates"), Form("ends")), expected, rtol=1e-8, atol=1e-13)


@pytest.mark.parametrize("stamps", ["dates", "periods", "numbers"])
def test_betas_and_their_errors_may_spell_dates_differently(stamps):
    betas, errors = SIGNAL[2:], SIGNAL[2:].abs()
    found = smb.vasicek_betas(Form("ends").wide(betas), Form(stamps, seed=0).wide(errors))
    assert_allclose(found, smb.vasicek_betas(betas, errors))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_one_asset(case):
    data = pd.DataFrame(
        {"ret": ALL_RETURNS["F03"], "mkt": MARKET, "size": ALL_RETURNS["F00"].cumsum()}
    )
    data = data.drop(MONTHS[[70, 71]])
    expected = case.from_formula(data).betas_conf_int()

    @settings(max_examples=5)
    @given(forms)
    def check(form):
        assert_allclose(case.from_formula(form.wide(data)).betas_conf_int(), expected, case.rtol)

    check()
