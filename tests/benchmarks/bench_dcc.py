"""DCC betas on 2,500 days, against arch's GARCH(1,1) fits of the same assets."""

import statsmodels.api as sm
from arch import arch_model

import statsmodels_beta as smb

from ..universe.markets import simulate
from .harness import Figure, seconds, speedup


def by_arch(returns):
    return [arch_model(100 * y).fit(disp="off") for _, y in returns.items()]


def run():
    many, market, _ = simulate(2500, 256, "D", listings=False)
    returns = many.iloc[:, :32]
    exog, count = sm.add_constant(market), returns.shape[1]
    peer = seconds(lambda: by_arch(returns), 3) / count
    ours = seconds(lambda: [smb.DCCBeta(y, exog).fit() for _, y in returns.items()], 3) / count
    detail = f"{ours * 1e3:.3g} ms against {peer * 1e3:.3g} ms"
    yield Figure("DCCBeta, 2,500 days: time over one arch fit", ours / peer, 4, detail, True)

    ours = seconds(lambda: smb.estimate_betas(many, market, "dcc"), 3) / 256
    yield speedup("dcc, 2,500 days: speed per asset against a loop of arch fits", ours, peer, 5)
