"""The sample behind a fitted model."""

from typing import Any

from statsmodels.regression.linear_model import OLS, RegressionResults

from ..base._panel_suspects import check_panel
from ..base._results import BetaResults
from ..inputs._ols import ols_sample
from ..inputs._sample import Sample
from ..inputs._suspect import held_warnings


def unwrapped(results: Any) -> Any:
    """Return the results inside statsmodels' wrapper, and refuse a model that is not fitted."""
    if callable(getattr(type(results), "fit", None)):
        raise TypeError(f"results is a {type(results).__name__} model. Call its fit() first.")
    return getattr(results, "__dict__", {}).get("_results", results)


def sample_of(results: Any) -> Sample:
    """Return all rows of a beta model's or an OLS fit's data, in date order."""
    results = unwrapped(results)
    if isinstance(results, BetaResults):
        sample = results._sample
    elif not isinstance(results, RegressionResults):
        raise TypeError(
            "results must come from sm.OLS or from a model of one asset's beta, such as "
            f"smb.RollingBeta, not be a {type(results).__name__}."
        )
    elif isinstance(results.model, OLS):
        with held_warnings():  # One warning follows, on these faults and on bad ticks.
            sample = ols_sample(results.model)
        x, names = sample.x[:, sample.slopes], sample.slope_names
        check_panel(sample.y[:, None], x, [sample.y_name], names, sample.index)
    else:
        raise TypeError(
            f"results come from {type(results.model).__name__}, but these tests are for unweighted "
            "least squares. Pass an sm.OLS fit: the robust tests allow for unequal variances."
        )
    sample.require_noise()
    return sample
