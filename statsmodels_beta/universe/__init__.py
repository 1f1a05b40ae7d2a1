"""Betas for many assets at once, their forecasts and the evaluation of those."""

from ._adjust import blume_betas, vasicek_betas
from ._api import estimate_betas, forecast_betas
from ._evaluation.hedge import hedged_returns
from ._evaluation.results import ComparisonResults
from ._evaluation.scoring import compare_betas
from ._results import UniverseResults

__all__ = [
    "ComparisonResults",
    "UniverseResults",
    "blume_betas",
    "compare_betas",
    "estimate_betas",
    "forecast_betas",
    "hedged_returns",
    "vasicek_betas",
]
