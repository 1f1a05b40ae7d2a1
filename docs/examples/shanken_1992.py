"""The numbers of Shanken (1992), "On the Estimation of Beta-Pricing Models", beside ours.

The paper estimates nothing itself: its examples rework figures that other studies published, and
those studies' data are not available here. The first table redoes them from the figures that the
paper quotes. The rest applies its theorems to the bundled portfolios, for which it has no figures.
"""

import pandas as pd

import statsmodels_beta as smb


def worked_examples():
    # Fama and MacBeth: a price of 1.14 % a month, and a market with a standard deviation of 6.11 %.
    # c does not depend on the standard error, for which the paper's 0.33 stands in.
    market = smb.shanken_correction([1.14], [0.33**2], [6.11**2], 402)

    # Chen, Roll and Ross. The paper gives only the t-statistic of the zero-beta rate.
    prices = pd.Series({"zero_beta": 1.361, "UI": -0.0629})
    table = (prices, [1, 0.0318**2], pd.Series({"UI": 0.0561}), 324)
    macro = smb.shanken_correction(*table, c=0.36)
    shares = macro.variance_decomposition().loc["UI"]
    rolling = smb.shanken_correction(*table, c=0.36, window_years=5)

    # Section 4.2: the factor is 85 % of the variance, and its variance ratio is 0.436.
    factor = 0.85 * 96
    serial = smb.shanken_correction([1], [1], [factor], 96, c=0, long_run_factor_cov=0.436 * factor)

    rows = {
        "4.1  c for Fama and MacBeth": ("0.035", market.eiv_adjustment),
        "4.1  zero-beta rate, t": ("1.167", macro.tvalues["zero_beta"]),
        "4.1  zero-beta rate, p": ("0.24", macro.pvalues["zero_beta"]),
        "4.1  inflation, variance": ("0.001313", macro.bse["UI"] ** 2),
        "4.1  inflation, standard error": ("0.0362", macro.bse["UI"]),
        "4.1  inflation, |t|": ("1.738", -macro.tvalues["UI"]),
        "4.1  inflation, p": ("0.082", macro.pvalues["UI"]),
        "4.1  factor share": ("0.13", shares["factor"]),
        "4.1  residual share": ("0.64", shares["residual"]),
        "4.1  errors-in-variables share": ("0.23", shares["eiv"]),
        "4.2  corrected over plain variance": ("0.52", serial.bse[0] ** 2),
        "App. c* over c": ("0.94", rolling.eiv_adjustment / macro.eiv_adjustment),
    }
    print(f"{'':<36}{'paper':>10}{'ours':>10}")
    for label, (paper, ours) in rows.items():
        print(f"{label:<36}{paper:>10}{ours:>10.{len(paper.partition('.')[2])}f}")
    print("The paper's |t| and p follow from the standard error after it is rounded to 0.0362.")
    print("The data behind these studies are not available: the inputs are the paper's figures.")


def bundled_portfolios():
    data = smb.datasets.load_french()
    excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    model = smb.TwoPassCSR(excess, data[["MktRF", "SMB", "HML"]])
    print(model.fit().summary(title="Theorem 2 on 18 Portfolios", side_by_side=True))
    fits = {
        "OLS": model.fit(),
        "WLS": model.fit(weighting="wls"),
        "GLS (Theorem 4)": model.fit(weighting="gls"),
        "MLE (Theorem 3)": model.fit(weighting="gls", estimator="mle"),
        "Modified OLS (Theorem 5)": model.fit(estimator="modified"),
        "OLS version of MLE (Theorem 6)": model.fit(estimator="mle"),
        "Rolling betas (appendix)": model.fit_rolling(window=60, refit=12),
    }
    print("\nPrices in percent a month")
    print(pd.DataFrame({name: 100 * res.params for name, res in fits.items()}).T.round(3))


if __name__ == "__main__":
    worked_examples()
    print()
    bundled_portfolios()
