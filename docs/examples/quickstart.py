"""What is a stock's beta now, does it move, and is beta priced?"""

from pathlib import Path

import statsmodels_beta as smb

data = smb.datasets.load_stocks()  # monthly returns of 20 US stocks and the S&P 500, 1990 to 2022

# Microsoft's beta over the last five years, and as a path that may move every month.
rolling = smb.RollingBeta.from_formula("MSFT ~ SP500", data, window="5Y").fit()
kalman = smb.KalmanBeta.from_formula("MSFT ~ SP500", data, dynamics="random-walk").fit()
print(rolling.summary(), kalman.constancy_test(rng=0), sep="\n\n", end="\n\n")

figure = smb.graphics.compare_paths({"Last five years": rolling, "Kalman, smoothed": kalman})
figure.axes[0].set_title("Microsoft's market beta")
picture = Path("betas.png").resolve()
figure.savefig(picture, dpi=110)

# Do the twenty stocks' betas predict their next month's returns?
stocks, market = data.drop(columns="SP500"), data["SP500"]
betas = smb.estimate_betas(stocks, market, window="5Y").betas["SP500"]
print(smb.FamaMacBeth.from_wide(stocks, {"beta": betas}).fit().summary())

print(f"\nThe figure of the betas is in {picture}")
