"""Small results of every kind, saved so that later releases can be held to them.

    python -m tests.promises.saved format2

writes the files that the folder lacks, and their numbers; it never replaces one. Run it on the
oldest supported dependencies, so that every supported pandas can read the files.
"""

import json
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import statsmodels.api as sm

import statsmodels_beta as smb

FORMULA = "Utils ~ I(MktRF + RF)"
NEW = {"MktRF": [0.02], "RF": [0.001], "SMB": [0.01]}
NUMBERS = (
    "params",
    "bse",
    "llf",
    "betas",
    "betas_se",
    "betas_se_total",
    "gammas",
    "unlevered_se",
    "cost",
    "cov",
    "table",
)


def with_bad_tick(estimate, returns, factors):
    returns = returns.copy()
    returns.loc[returns.index[7], "Manuf"] = 9.0
    with warnings.catch_warnings(action="ignore"):
        return estimate(returns, factors)


def builders():
    data = smb.datasets.load_french().loc["1998":"2002"].copy()
    assets = data.loc[:, "NoDur":"Chems"]
    long = assets.melt(var_name="firm", value_name="ret", ignore_index=False).reset_index()
    long = long.join(data[["MktRF", "SMB"]], on="date")
    long["size"] = np.sin(np.arange(len(long)))
    data.iloc[20, data.columns.get_loc("Utils")] = np.nan
    y, x = data["Utils"], sm.add_constant(data[["MktRF"]])

    def both(name, model, fit_options, **options):
        yield name, lambda: model(y, x, **options).fit()
        yield (
            f"{name}-formula",
            lambda: model.from_formula(FORMULA, data, **options).fit(**fit_options),
        )

    kalman = partial(smb.KalmanBeta.from_formula, FORMULA)
    return {
        **dict(both("rolling", smb.RollingBeta, {"cov_type": "HAC"}, window="730D")),
        **dict(both("recursive", smb.RecursiveBeta, {"cov_type": "HC1"})),
        **dict(both("discounted", smb.DiscountedLS, {"cov_type": "HC3"}, halflife=12)),
        **dict(both("entropic", smb.EntropicLS, {"estimator": "mle"})),
        **dict(both("random-coefficient", smb.RandomCoefficientBeta, {"priors": {"Intercept": 0}})),
        **dict(both("kalman", smb.KalmanBeta, {"cov_type": "robust"})),
        "recursive-time-zone": lambda: smb.RecursiveBeta.from_formula(
            FORMULA, data.to_timestamp().tz_localize("America/New_York")
        ).fit(),
        "entropic-given": lambda: smb.EntropicLS(y, x).fit(rate=0.01),
        "recursive-arrays": lambda: smb.RecursiveBeta(y.to_numpy(), x.to_numpy()).fit(),
        "kalman-calibrated": lambda: kalman(data).fit_calibrated(initial_nobs=24),
        "kalman-extended": lambda: (
            kalman(data[:-6], dynamics="random-walk").fit().extend(data[-6:])
        ),
        "kalman-garch-t-extended": lambda: (
            kalman(smb.datasets.load_french().loc["1988":"2002-06"], volatility="garch", errors="t")
            .fit()
            .extend(data[-6:])
        ),
        "dcc": lambda: smb.DCCBeta.from_formula(
            FORMULA, smb.datasets.load_french().loc["1993":"2002"]
        ).fit(),
        "systematic": lambda: smb.SystematicBeta(y, x, data[["SMB"]]).fit(),
        "systematic-formula": lambda: smb.SystematicBeta.from_formula(
            FORMULA, data, covariates=["SMB"]
        ).fit(),
        "sur-formula": lambda: smb.SystematicBetaSUR.from_formula(
            "ret ~ MktRF", long, ["size"], entity="firm"
        ).fit(),
        "fama-macbeth-formula": lambda: smb.FamaMacBeth.from_formula("ret ~ size", long).fit(),
        "two-pass": lambda: smb.TwoPassCSR(assets, data["MktRF"]).fit(weighting="gls"),
        "two-pass-formula": lambda: smb.TwoPassCSR.from_formula(
            "NoDur + Durbl + Manuf ~ MktRF", data
        ).fit(),
        "two-pass-rolling": lambda: smb.TwoPassCSR(assets, data["MktRF"]).fit_rolling(24, 12),
        "two-pass-unbalanced": lambda: smb.TwoPassCSR(
            data.loc[:, "NoDur":"Other"], data["MktRF"], zero_beta=False, missing="unbalanced"
        ).fit(estimator="iv"),
        "two-pass-bad-tick": lambda: with_bad_tick(
            lambda *inputs: smb.TwoPassCSR(*inputs).fit(), assets, data["MktRF"]
        ),
        "kalman-bad-tick": lambda: with_bad_tick(
            smb.KalmanBeta(y, x).fit().apply, assets[["Manuf"]], x
        ),
        "three-pass": lambda: smb.ThreePass(assets, data[["MktRF", "SMB"]], 1).fit(),
        "model-comparison": lambda: smb.compare_models(
            {name: smb.TwoPassCSR(assets, data[name]) for name in ("MktRF", "SMB")}
        ),
        "universe": lambda: smb.estimate_betas(assets, data["MktRF"], window=24),
        "universe-all-outputs": lambda: smb.estimate_betas(
            assets, data[["MktRF", "SMB"]], window="2Y", outputs="all"
        ),
        "universe-benchmarks": lambda: smb.estimate_betas(
            assets.iloc[:, :2], data[["MktRF", "Other"]], window=24, benchmarks=["MktRF", "Other"]
        ),
        "rolling-months": lambda: smb.RollingBeta(y, x, window="24M").fit(),
        "sorts": lambda: smb.sort_portfolios(
            assets, smb.estimate_betas(assets, data["MktRF"], window=24).betas["MktRF"], 2
        ),
        "forecasts": lambda: smb.forecast_betas(assets, data["MktRF"], horizon=6),
        "intervals": lambda: smb.forecast_betas(assets, data["MktRF"], interval=0.9),
        "peer-beta": lambda: smb.peer_beta(assets, data["MktRF"], 0.5, 0.25),
        "cost-of-equity": lambda: smb.cost_of_equity(1.2, 0.04, 0.05, beta_se=0.1),
        "sensitivity": lambda: smb.beta_sensitivity(y, data["MktRF"], windows=["2Y", "3Y"]),
        "portfolio-beta": lambda: smb.portfolio_beta(assets, data["MktRF"], {"NoDur": 1}),
        "comparison": lambda: smb.compare_betas(
            assets, data["MktRF"], ["recursive", "welch"], 6, rng=0
        ),
    }


def numbers(results):
    """The last three rows of each main output, and whatever is computed from the stored state."""
    found = {name: getattr(results, name) for name in NUMBERS if hasattr(results, name)}
    if hasattr(results, "forecast_beta"):
        forecast = results.forecast_beta(2)
        found.update(forecast=forecast.betas, forecast_se=forecast.betas_se)
        if hasattr(results.model, "formula"):
            found["predict"] = getattr(results, "forecast", results.predict)(exog=NEW)
    if hasattr(results, "suspect_returns"):
        found["suspect_returns"] = results.suspect_returns["beta_shift"]
    if hasattr(results, "spec_test"):
        found["spec_test"] = results.spec_test(robust=False).pvalue
    found = {
        name: next(iter(value.values())) if isinstance(value, dict) else value
        for name, value in found.items()
    }
    return {
        name: np.atleast_1d(np.asarray(value, dtype=float))[-3:].tolist()
        for name, value in found.items()
    }


if __name__ == "__main__":
    folder = Path(__file__).with_name(sys.argv[1])
    folder.mkdir(exist_ok=True)
    record = folder / "numbers.json"
    recorded = json.loads(record.read_text()) if record.exists() else {}
    for name, build in builders().items():
        if name not in recorded:
            build().save(folder / f"{name}.pickle")
            recorded[name] = numbers(build())
    lines = [f"{json.dumps(name)}: {json.dumps(values)}" for name, values in recorded.items()]
    record.write_text("{\n" + ",\n".join(lines) + "\n}\n")
