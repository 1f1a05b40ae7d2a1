"""How often the tests of "does beta move" reject at 5 % when beta is constant.

Run ``python -m tests.studies.stability_size [draws [groups]]``. It prints the manual's tables.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_beta as smb
from statsmodels_beta.inputs._sample import Sample

NOBS, LEVEL, BAND = 240, 0.05, (0.035, 0.065)
BREAKS, CRASH = [60, 120, 180], 140
# With 19 draws a simulated test is still exact at 5 %. More would add power only.
REPS = 19


def normal(rng):
    return rng.standard_normal((2, NOBS))


def fat_tails(rng):
    return rng.standard_t(4, (2, NOBS)) / np.sqrt(2)


def clustering(rng):
    """The market is a GARCH(1, 1), and the error shares its volatility."""
    shocks, variance = rng.standard_normal((2, NOBS + 100)), [1.0]
    for shock in shocks[0, :-1].tolist():
        variance.append(0.05 + (0.85 + 0.10 * shock**2) * variance[-1])
    return (shocks * np.sqrt(variance))[:, 100:]


def market_variance(rng):
    """Half of the error's variance is proportional to the market's squared surprise."""
    market, error = normal(rng)
    return market, error * np.sqrt(0.5 + 0.5 * market**2)


DESIGNS = {
    "Normal": normal,
    "Fat tails": fat_tails,
    "Clustering": clustering,
    "Market variance": market_variance,
}


def battery(sample, rng):
    fit = smb.RecursiveBeta._from_sample(sample).fit()
    pvalues = smb.stability_tests(fit, BREAKS, reps=REPS, rng=rng)["pvalue"].to_dict()
    return {
        **pvalues,
        "subperiod_betas": smb.subperiod_betas(fit, BREAKS, reps=REPS, rng=rng).pvalue,
    }


def paths(sample, rng):
    fits = {
        "Recursive": smb.RecursiveBeta._from_sample(sample, min_nobs=50).fit(),
        "Rolling": smb.RollingBeta._from_sample(sample, window=50).fit(),
    }
    pvalues = {}
    for name, fit in fits.items():
        row = smb.path_tests(fit, CRASH, reps=REPS, rng=rng).iloc[0].to_dict()
        pvalues |= path_pvalues(name, row)
        # The paper's readings, written as p-values of 0 for "beta moves" and 1 for "it does not".
        pvalues[f"{name}: phi3 below 5.34"] = float(row["statistic", "phi3"] >= 5.34)
        pvalues[f"{name}: level's t beyond 1.96"] = float(
            abs(row["statistic", f"level.{CRASH}"]) <= 1.96
        )
    return pvalues


def path_pvalues(name, row):
    return {
        f"{name}: {column.replace(f'.{CRASH}', ' shift')}": value
        for (group, column), value in row.items()
        if group == "pvalue"
    }


def kalman_paths(sample, rng):
    fit = smb.KalmanBeta._from_sample(sample).fit(cov_type="none")
    return path_pvalues("Kalman", smb.path_tests(fit, CRASH, reps=REPS, rng=rng).iloc[0])


def models(sample, rng):
    model = smb.KalmanBeta._from_sample(sample)
    # The test runs its own search, so the model need not be fitted first.
    kalman = model.filter(model.start_params, cov_type="none")
    random, entropic = (
        smb.RandomCoefficientBeta._from_sample(sample).fit(),
        smb.EntropicLS._from_sample(sample),
    )
    covariate = lfilter([1], [1, -0.95], rng.standard_normal(NOBS))
    systematic = smb.SystematicBeta(sample.y, sample.x, covariate).fit()
    robust = systematic.get_robustcov_results("HC3", use_t=False)
    shuffled = {"robust": False, "reps": REPS, "rng": rng}
    return {
        "KalmanBeta, ratio": kalman.constancy_test(**shuffled).pvalue,
        "RandomCoefficientBeta, ratio": random.constancy_test(robust=False).pvalue,
        "RandomCoefficientBeta, reps": random.constancy_test(**shuffled).pvalue,
        "EntropicLS, fixed point": entropic.fit().entropy_rate_pvalue,
        "EntropicLS, mle": entropic.fit(estimator="mle").entropy_rate_pvalue,
        "SystematicBeta": systematic.constancy_test().pvalue,
        "SystematicBeta, HC3": robust.constancy_test().pvalue,
    }


GROUPS = {tests.__name__: tests for tests in (battery, models, paths, kalman_paths)}


def rejection_rates(tests, design, draws):
    """Return each test's share of rejections. The market is drawn anew for every sample."""
    data, bootstrap = np.random.default_rng(1999).spawn(2)
    pvalues = []
    for _ in range(draws):
        surprise, error = design(data)
        market = 0.006 + 0.045 * surprise
        x = np.column_stack([np.ones(NOBS), market])
        y = 0.001 + market + 0.03 * error
        # Models take a Sample as it is, which saves checking the same data for each of them.
        sample = Sample(y, x, pd.RangeIndex(NOBS), "y", ["const", "market"], 0, labelled=False)
        pvalues.append(tests(sample, bootstrap))
    pvalues = pd.DataFrame(pvalues)
    assert pvalues.notna().all(axis=None)
    return (pvalues <= LEVEL).mean()


def as_rst(rates):
    """Return a table in percent, with figures outside `BAND` in bold."""

    def cell(rate):
        return f"{100 * rate:.1f}" if BAND[0] <= rate <= BAND[1] else f"**{100 * rate:.1f}**"

    rows = [["Test", *rates], *([name, *map(cell, row)] for name, row in rates.iterrows())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["=" * width for width in widths]
    lines = [rule, rows[0], rule, *rows[1:], rule]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def main(draws=2000, groups=GROUPS):
    for group in groups:
        rates = {
            name: rejection_rates(GROUPS[group], each, draws) for name, each in DESIGNS.items()
        }
        print(as_rst(pd.DataFrame(rates)), end="\n\n", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), groups=sys.argv[2:] or GROUPS)
