"""Time-varying market betas and asset-pricing tests, as statsmodels models."""

from . import datasets, graphics
from .base._hypothesis import HypothesisTest
from .base._results import BetaForecast
from .diagnostics import SubperiodBetas, path_tests, stability_tests, subperiod_betas
from .inputs._suspect import SuspectInputWarning
from .io import (
    align,
    compound_returns,
    read_french,
    read_prices,
    read_returns,
    to_excess,
    to_returns,
)
from .models import (
    DCCBeta,
    DiscountedLS,
    EntropicLS,
    KalmanBeta,
    RandomCoefficientBeta,
    RecursiveBeta,
    RollingBeta,
    SystematicBeta,
    SystematicBetaSUR,
)
from .pricing import (
    FamaMacBeth,
    SortedPortfolios,
    ThreePass,
    TwoPassCSR,
    capm_tests,
    compare_models,
    grs_test,
    shanken_correction,
    sort_portfolios,
)
from .universe import (
    blume_betas,
    compare_betas,
    estimate_betas,
    forecast_betas,
    hedged_returns,
    vasicek_betas,
)
from .valuation import beta_sensitivity, cost_of_equity, peer_beta, portfolio_beta, relever, unlever

__version__ = "0.1.0"

__all__ = [
    "BetaForecast",
    "DCCBeta",
    "DiscountedLS",
    "EntropicLS",
    "FamaMacBeth",
    "HypothesisTest",
    "KalmanBeta",
    "RandomCoefficientBeta",
    "RecursiveBeta",
    "RollingBeta",
    "SortedPortfolios",
    "SubperiodBetas",
    "SuspectInputWarning",
    "SystematicBeta",
    "SystematicBetaSUR",
    "ThreePass",
    "TwoPassCSR",
    "align",
    "beta_sensitivity",
    "blume_betas",
    "capm_tests",
    "compare_betas",
    "compare_models",
    "compound_returns",
    "cost_of_equity",
    "datasets",
    "estimate_betas",
    "forecast_betas",
    "graphics",
    "grs_test",
    "hedged_returns",
    "path_tests",
    "peer_beta",
    "portfolio_beta",
    "read_french",
    "read_prices",
    "read_returns",
    "relever",
    "shanken_correction",
    "sort_portfolios",
    "stability_tests",
    "subperiod_betas",
    "to_excess",
    "to_returns",
    "unlever",
    "vasicek_betas",
]
