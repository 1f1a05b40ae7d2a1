"""The script from daily stocks to Fama-MacBeth, against plain pandas."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

SCRIPT = Path(__file__).parents[3] / "docs" / "examples" / "stock_pipeline.py"


def with_pandas(daily, market):
    """Return the deciles' monthly returns, and each month's slope of returns on beta."""
    months = daily.index.to_period("M")
    x = daily.notna().mul(market, axis=0).where(daily.notna())
    n, sx, sy, sxx, sxy = (
        part.groupby(months).sum().rolling(12, min_periods=1).sum()
        for part in (x.notna(), x, daily.where(x.notna()), x * x, x * daily)
    )
    betas = ((n * sxy - sx * sy) / (n * sxx - sx**2)).where(n >= 200).shift()
    whole = daily.notna().groupby(months).all()
    monthly = ((1 + daily).groupby(months).prod() - 1).where(whole).iloc[:-1]
    ranked = betas.where(whole.shift(fill_value=False))
    deciles = ((ranked.rank(axis=1) - 1) * 10).floordiv(ranked.count(axis=1), axis=0) + 1
    means = {decile: monthly.where(deciles == decile).mean(axis=1) for decile in range(1, 11)}
    betas = betas.iloc[:-1].where(monthly.notna())
    centred = betas.sub(betas.mean(axis=1), axis=0)
    slopes = (centred * monthly).sum(axis=1, min_count=1) / (centred**2).sum(axis=1)
    return pd.DataFrame(means), slopes.dropna()


def check(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [SCRIPT.name, *map(str, arguments)])
    found = runpy.run_path(str(SCRIPT))
    means, slopes = with_pandas(found["daily"], found["market"])
    assert len(slopes) > 100
    assert_allclose(found["deciles"].returns.iloc[:-1], means, atol=1e-12)
    assert_allclose(found["regression"].gammas["beta"], slopes, atol=1e-9)
    assert_allclose(found["regression"].params["beta"], np.mean(slopes))
    return found


def test_the_bundled_stocks(monkeypatch):
    check(monkeypatch)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels_beta.SuspectInputWarning")
def test_a_whole_market(monkeypatch, shared_data):
    found = check(monkeypatch, shared_data / "stocks" / "us_broad_2005_2017.csv.gz")
    assert found["premium"].n_assets > 2500
