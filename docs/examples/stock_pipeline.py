"""From a file of stock returns to month-end betas, beta deciles and the market's risk premium.

    python stock_pipeline.py [FILE [MARKET]]

FILE holds daily returns, as dates by stocks, and MARKET names its column of the market's returns
("market" by default). Without a file, the script uses the 20 bundled stocks.
"""

import sys

import statsmodels_beta as smb

if len(sys.argv) > 1:
    daily = smb.read_returns(sys.argv[1])
    market = daily.pop(sys.argv[2] if len(sys.argv) > 2 else "market")
else:
    daily = smb.datasets.load_stocks("D")
    market = daily.pop("SP500")

# Each month end's beta comes from the twelve months up to it, so it was known on that day.
estimates = smb.estimate_betas(daily, market, window="12M", min_nobs=200, at="month-end")
betas = estimates.betas[market.name]
print(estimates.summary())

# A month with a missing day is NaN. The sort and the regression lag the betas themselves.
monthly = smb.compound_returns(daily, "M")
deciles = smb.sort_portfolios(monthly, betas, 10)
print(deciles.summary())

regression = smb.FamaMacBeth.from_wide(monthly, {"beta": betas}).fit(cov_type="HAC")
print(regression.summary())

# Noise in the betas flattens that slope. This call corrects for it, with every stock that has a
# year of returns. Its betas use each stock's whole life, so it is no forecast.
premium = smb.TwoPassCSR(monthly, smb.compound_returns(market, "M"), missing="unbalanced").fit()
print(premium.summary())
