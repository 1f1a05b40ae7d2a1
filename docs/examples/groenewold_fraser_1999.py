"""Groenewold and Fraser (1999): their whole study, on 12 US industries over the same months."""

import matplotlib.pyplot as plt
import pandas as pd

import statsmodels_beta as smb

CRASH, FIVE_YEARS, WINDOW = "1987-10", [1985, 1990], 50
CRITICAL = 5.34  # Phi_3 at 10 %

# The paper starts its filter from "the first k periods", and shows all paths from years later. So
# the filter starts early here, and every path counts from the end of the first rolling window.
STARTING_ROWS, FIRST_DATE = 5, "1984-01"

# Counted from the paper's Tables 1 to 3, which have 23 sectors each.
PAPER = pd.DataFrame(
    {
        "Recursive": [23, 23, 22, 0.969],
        "Rolling": [21, 20, 19, 0.793],
        "Kalman": [15, 9, 15, 0.180],
    },
    index=["Phi3 below 5.34", "Z(Phi3) below 5.34", "Level shift, |t| > 1.96", "Median R2"],
)


def fit_models(data, industry):
    """Fit the paper's three models. Like the paper, this uses raw returns."""
    formula = f"{industry} ~ Market"
    return {
        "Recursive": smb.RecursiveBeta.from_formula(formula, data, min_nobs=WINDOW).fit(),
        "Rolling": smb.RollingBeta.from_formula(formula, data, window=WINDOW).fit(),
        "Kalman": smb.KalmanBeta.from_formula(formula, data).fit_calibrated(
            initial_nobs=STARTING_ROWS
        ),
    }


def preliminary_evidence(fits):
    tables = {name: smb.subperiod_betas(fit, FIVE_YEARS, rng=0) for name, fit in fits.items()}
    betas = pd.DataFrame({name: table.betas["Market"] for name, table in tables.items()}).T
    betas["P(equal)"] = [table.pvalue for table in tables.values()]
    print("Section 2: betas by sub-period")
    print(betas.round(3).to_string())

    def rejections(breaks):
        return sum(
            smb.stability_tests(fit, breaks, rng=0)["pvalue"] <= 0.05 for fit in fits.values()
        )

    ours = rejections(CRASH)
    dummies = ["Dummy interaction", "Robust dummy interaction"]
    ours[dummies] = rejections(FIVE_YEARS)[dummies]
    paper = dict.fromkeys(["Durbin-Watson", "Harvey t", "Harvey F", "RESET"], "at most 5")
    paper |= {"Chow": "5", "Dummy interaction": "13"}
    print("\nRejections at 5 %. Chow breaks at October 1987, the dummies at 1985 and 1990.")
    print(ours.to_frame("ours, of 12").assign(**{"paper, of 23": paper}).fillna("").to_string())


def findings(statistics):
    """Sum up one of the paper's tables, in the rows of `PAPER`."""
    return [
        (statistics["phi3"] < CRITICAL).sum(),
        (statistics["z_phi3"] < CRITICAL).sum(),
        (statistics[f"level.{CRASH}"].abs() > 1.96).sum(),
        statistics["rsquared"].median(),
    ]


def path_tables(fits):
    ours, significant = {}, {}
    gammas = {"trend": "gamma1", f"level.{CRASH}": "gamma2", f"trend.{CRASH}": "gamma3"}
    for number, method in enumerate(PAPER, start=1):
        results = {name: models[method] for name, models in fits.items()}
        # The paper's Kalman betas are filtered. Each simulated sample repeats their calibration.
        options = {"filtered": True, "reps": 39} if method == "Kalman" else {"reps": 999}
        table = smb.path_tests(results, CRASH, start=FIRST_DATE, rng=0, **options)
        table = table.droplevel("factor")
        statistics = table["statistic"]
        ours[method], significant[method] = findings(statistics), (table["pvalue"] <= 0.05).sum()

        shown = statistics[["phi3", "z_phi3"]].round(2)
        if method == "Kalman":
            rho = pd.Series({name: fit.params["rho.Market"] for name, fit in results.items()})
            shown.insert(0, "rho", rho.round(2))
        for term, gamma in gammas.items():
            pairs = zip(table["estimate", term], statistics[term], strict=True)
            shown[gamma] = [f"{estimate:.4f} ({t:.2f})" for estimate, t in pairs]
        shown[["R2", "DW"]] = statistics[["rsquared", "durbin_watson"]].round(2)
        print(f"\nTable {number}: {method} betas from {FIRST_DATE}, with t ratios in parentheses")
        print(shown.to_string())
    print(
        f"\nrho is negative for {(rho < 0).sum()} of 12, and in the paper for 1 of 23. It is poorly"
        "\ndetermined, and where it is near -1 the path zigzags. The shock's variance comes from"
        "\nrecursive betas, so these paths depend on how many rows start them."
    )

    both = {"ours, of 12": pd.DataFrame(ours, PAPER.index), "paper, of 23": PAPER}
    print("\nThe three tables in brief")
    print(pd.concat(both, axis=1).to_string(float_format="{:.2g}".format))
    print("\nNot in the paper: industries that reject a constant beta at 5 %, by simulation")
    print(pd.DataFrame(significant).to_string())


def figure_1(fits, industries=("NoDur", "Enrgy", "Utils", "Money")):
    figure, axes = plt.subplots(2, 2, figsize=(11, 7), sharex=True, layout="constrained")
    for industry, ax in zip(industries, axes.flat, strict=True):
        filtered = fits[industry]["Kalman"].filtered_betas.loc[FIRST_DATE:]
        paths = {**fits[industry], "Kalman": filtered}
        smb.graphics.compare_paths(paths, ax=ax)
    return figure


def main():
    print(
        "The paper's 23 Australian sector indexes are not available. These are US industries over"
        "\nthe same months, so the findings can be compared, but not the figures.\n"
    )
    data = smb.datasets.load_french().loc["1979-12":"1994-02"]
    data = data.assign(Market=data["MktRF"] + data["RF"])
    fits = {industry: fit_models(data, industry) for industry in data.loc[:, "NoDur":"Other"]}
    preliminary_evidence({name: models["Recursive"] for name, models in fits.items()})
    path_tables(fits)
    figure_1(fits).savefig("groenewold_fraser_1999.png")
    print("\nFigure 1 is in groenewold_fraser_1999.png.")


if __name__ == "__main__":
    main()
