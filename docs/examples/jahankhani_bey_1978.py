"""Jahankhani and Bey (1978): the tests of their Table II, from the estimates in their Table I."""

import pandas as pd

import statsmodels_beta as smb

# The paper heads the middle three columns as standard errors, but they are variances.
TABLE_I = pd.DataFrame(
    [
        [0.0337, 0.0005, -0.0725, 0.0009, 0.0015, 0.0008, 0.0340, -0.1053],
        [0.0949, 0.0476, 0.4159, 0.0008, 0.0009, 0.0006, 0.0250, 0.4451],
        [0.0166, 0.0115, 0.1575, 0.0013, 0.0016, 0.0011, 0.0304, 0.1294],
        [0.0094, -0.0251, 0.0412, 0.0012, 0.0014, 0.0010, 0.0502, 0.0057],
        [0.0242, 0.0410, 0.2041, 0.0005, 0.0004, 0.0003, 0.0250, 0.2712],
        [0.0507, -0.0635, -0.0572, 0.0010, 0.0009, 0.0007, 0.0302, -0.0930],
        [0.0053, 0.1118, 0.0951, 0.0008, 0.0007, 0.0005, 0.0295, 0.2129],
        [-0.0457, 0.1565, 0.0378, 0.0006, 0.0008, 0.0005, 0.0369, 0.1609],
        [0.0212, 0.0471, 0.1793, 0.0007, 0.0009, 0.0006, 0.0393, 0.1454],
        [0.0344, -0.0138, -0.0462, 0.0008, 0.0010, 0.0006, 0.0470, -0.0887],
        [0.0692, 0.0274, 0.2939, 0.0013, 0.0015, 0.0010, 0.0483, 0.2779],
        [-0.0031, 0.1255, 0.1035, 0.0014, 0.0017, 0.0012, 0.0556, 0.1360],
        [-0.0016, -0.0576, -0.0440, 0.0006, 0.0014, 0.0009, 0.0530, -0.0990],
        [-0.0216, 0.0499, 0.0034, 0.0002, 0.0005, 0.0003, 0.0764, 0.0150],
        [-0.0206, 0.0245, 0.1192, 0.0006, 0.0007, 0.0006, 0.0487, 0.1559],
        [0.0023, 0.0858, 0.0739, 0.0010, 0.0006, 0.0005, 0.0409, 0.1802],
        [0.2153, 0.3010, -0.3831, 0.0023, 0.0043, 0.0036, 0.0539, -0.1707],
        [-0.0231, -0.0035, -0.2011, 0.0009, 0.0006, 0.0005, 0.0701, -0.2701],
        [0.0411, 0.0747, 0.3982, 0.0003, 0.0004, 0.0003, 0.0679, 0.3901],
    ],
    index=range(1957, 1976),
    columns=["gamma2", "gamma0", "gamma1", "var2", "var0", "var1", "Rf", "Rm"],
)
TABLE_II = pd.DataFrame(
    {
        "estimate": [0.0237, 0.0712, 0.1190, 0.0466, 0.0712],
        "std_err": [0.0154, 0.0458, 0.0373, 0.0222, 0.0458],
        "statistic": [1.54, 1.56, -0.44, 0.02, -0.41],
    },
    index=["H1", "H2", "H3", "H4", "H5"],
)
GAMMAS = TABLE_I[["gamma0", "gamma1", "gamma2"]]
VARIANCES = TABLE_I[["var0", "var1", "var2"]].set_axis(GAMMAS.columns, axis=1)


MEAN_RM, MEAN_RF = 0.1355, 0.0461  # As printed in Table II


def main():
    print("The paper's 207 Compustat firms are not available, so this starts from its Table I.\n")
    ours = smb.capm_tests(GAMMAS, MEAN_RM, MEAN_RF, variances=VARIANCES)
    both = pd.concat({"ours": ours[TABLE_II.columns], "paper": TABLE_II}, axis=1)
    print("Table II: random-effects means, against the paper's means of Rm and Rf")
    print(both.set_axis(ours.index + ": " + ours["null"]).round(4).to_string())
    print(
        "\nH1 and H3 to H5 are not rejected at 5 %, as in the paper. H2 is different. The paper"
        "\ntakes a positive premium as the hypothesis, and counts a t of 1.56 in its favour. Here"
        f"\nthe null is no premium, and a p-value of {ours.loc['H2', 'pvalue']:.2f} gives no"
        " support for one at 5 %."
        "\n\nThe figures differ because the variance over time is Paule and Mandel's estimate, not"
        "\nthat of the paper's appendix. H3 is a simple mean, since Table I has no covariances.\n"
    )

    yearly = smb.capm_tests(GAMMAS, TABLE_I["Rm"], TABLE_I["Rf"])
    print("Not in the paper: simple means, against each year's own Rm and Rf")
    print(yearly.drop(columns="mean").round(4).to_string())
    print(
        f"\nThe Rm column of Table I averages {TABLE_I['Rm'].mean():.4f}, not the {MEAN_RM} of "
        "Table II. Tested\nyear by year against that column, H3 is rejected."
    )


if __name__ == "__main__":
    main()
