"""Cheng and Kacapyr's entropic least squares: our figures beside the paper's.

    python cheng_kacapyr.py [48_Industry_Portfolios.CSV]

Table 1 runs on the bundled data. Table 4 needs that file, from Kenneth French's data library.
"""

import sys

import pandas as pd
import statsmodels.api as sm

import statsmodels_beta as smb

TABLE_1 = {
    "OLS beta": 1.47020,
    "OLS t": 5.71681,
    "OLS R2": 0.150829,
    "OLS std. error": 0.138156,
    "ELS beta": 1.65324,
    "ELS t": 6.71794,
    "ELS R2": 0.207383,
    "entropy rate": 0.0040689,
    "t of the rate": 2.41958,
    "S0": 0.045178,
    "t of ln S0^2": -17.0813,
}
TABLE_4 = pd.DataFrame.from_dict(
    {
        "Agric": (0.820065, 18.787, 0.810531, 18.404, 0.00022, 0.5549),
        "Fun": (1.31528, 31.8457, 1.321, 31.9167, 0.00026, 0.691),
        "Hlth": (1.23096, 22.429, 1.14446, 21.421, 0.0009, 2.265),
        "MedEq": (0.83456, 26.052, 0.831657, 25.8968, 0.00022, 0.5848),
        "Chems": (0.982735, 37.3815, 0.988259, 37.4076, 0.00006, 0.15298),
        "PerSv": (1.05628, 26.9408, 1.00585, 25.2758, 0.00065, 1.73293),
        "Paper": (0.955395, 31.6414, 0.959361, 31.6497, 0.00080, 2.05085),
        "Whlsl": (1.03128, 46.8354, 1.0246, 46.2189, 0.00011, 0.26938),
        "Meals": (1.06911, 32.8892, 1.05456, 32.4307, 0.00036, 0.92267),
        "Insur": (0.916294, 28.8947, 0.92031, 28.806, 0.00053, 1.382),
    },
    orient="index",
    columns=["OLS beta", "OLS t", "ELS beta", "ELS t", "entropy rate", "t of the rate"],
)


def figures(res, ols):
    """Return what the paper reports of one asset. The market is the second regressor."""
    return {
        "OLS beta": ols.params.iloc[1],
        "OLS t": ols.tvalues.iloc[1],
        "OLS R2": ols.rsquared,
        "OLS std. error": ols.scale**0.5,
        "ELS beta": res.params.iloc[1],
        "ELS t": res.tvalues.iloc[1],
        "ELS R2": res.rsquared,
        "entropy rate": res.entropy_rate,
        "t of the rate": res.entropy_rate / res.entropy_rate_se,
        "S0": res.base_std_uncorrected,
        "t of ln S0^2": res.auxiliary.tvalues["const"],
        "S0, corrected": res.base_std,
    }


def table_1():
    data = smb.datasets.load_stocks().loc["1993-02":"2008-07"]
    model = smb.EntropicLS.from_formula("AAPL ~ SP500", data)
    ols = sm.OLS.from_formula("AAPL ~ SP500", data).fit()
    columns = {
        "paper": TABLE_1,
        "ours": figures(model.fit(), ols),
        "nearest root": figures(model.fit(near=TABLE_1["entropy rate"]), ols),
    }
    print("Table 1: Apple on the S&P 500, 1993-02 to 2008-07")
    print(pd.DataFrame(columns).to_string(float_format="{:.5f}".format, na_rep=""))
    roots = ", ".join(f"{root:.6f}" for root in model.fixed_points())
    print(
        "\nThe paper's own prices are not available. These are another vintage, so OLS differs too."
        f"\nThe fixed point is not unique: {roots}."
        "\nThe last column takes the one nearest the paper's."
        "\nThe pharmaceutical and technology indexes of Tables 2 and 3 are not available."
    )


def table_4(path):
    industries = smb.read_french(path)[0].loc["1970":"2005"]
    market = sm.add_constant(industries.mean(axis=1).rename("market"))
    rows = {
        name: figures(smb.EntropicLS(returns, market).fit(), sm.OLS(returns, market).fit())
        for name, returns in industries[TABLE_4.index].items()
    }
    ours = pd.DataFrame(rows).T[TABLE_4.columns]
    both = pd.concat({"paper": TABLE_4, "ours": ours}, axis=1).swaplevel(axis=1)
    print("\nTable 4: industries on the mean of all 48, 1970 to 2005")
    for columns, digits in ((TABLE_4.columns[1::2], 2), (TABLE_4.columns[::2], 5)):
        print(both[columns].to_string(float_format=f"{{:.{digits}f}}".format), end="\n\n")
    theirs, here = (
        ", ".join(table.index[table["t of the rate"].abs() > 1.96]) or "none"
        for table in (TABLE_4, ours)
    )
    print(
        "The data library has revised these returns since, so OLS differs too. The paper's"
        f"\nconclusion rests on the rates that are significant at 5 %: {theirs}. Here: {here}."
    )
    if here != theirs:
        print("So that conclusion does not hold on this vintage of the data.")


if __name__ == "__main__":
    table_1()
    if len(sys.argv) > 1:
        table_4(sys.argv[1])
    else:
        print("For Table 4, pass the path of 48_Industry_Portfolios.CSV.")
