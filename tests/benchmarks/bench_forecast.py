"""The default forecast with intervals on a whole market, against the blend without them."""

import warnings
from functools import partial

import statsmodels_beta as smb

from ..studies.forecast_accuracy import FILES, daily
from ..universe.markets import simulate
from .harness import Figure, peak_bytes, seconds, speedup


def run():
    real = FILES.is_dir()
    returns, market = daily("broad") if real else simulate(3200, 3600, "D")[:2]
    name = f"Combined with intervals, {'broad panel' if real else 'simulated'}, month ends"
    blend = partial(smb.forecast_betas, returns, market, "blend", at="month-end")
    combined = partial(smb.forecast_betas, returns, market, at="month-end", interval=0.95)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smb.SuspectInputWarning)
        ours, peer = seconds(combined, 3), seconds(blend, 2)
        res, extra = combined(), peak_bytes(combined)
    yield speedup(f"{name}: against the blend", ours, peer, 1)
    given = returns.to_numpy().nbytes
    paths = res.betas, res.betas_se, res.lower, res.upper, res.realised
    output = sum(path["market"].to_numpy().nbytes for path in paths)
    ratio = (given + extra) / (given + output)
    yield Figure(f"{name}: memory over input + output", ratio, 2, at_most=True)
