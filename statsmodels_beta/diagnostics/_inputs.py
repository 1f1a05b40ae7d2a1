"""The sample behind a fitted model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS, RegressionResults

from ..base._model import dated_frame
from ..base._results import BetaResults
from ..inputs._dates import as_dates
from ..inputs._sample import Sample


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
        sample = _ols_sample(results.model)
    else:
        raise TypeError(
            f"results come from {type(results.model).__name__}, but these tests are for unweighted "
            "least squares. Pass an sm.OLS fit: the robust tests allow for unequal variances."
        )
    sample.require_noise()
    return sample


def _ols_sample(model: OLS) -> Sample:
    data = model.data
    if isinstance(getattr(data, "frame", None), pd.DataFrame):
        dated_frame(data.frame, None)  # Refuses rows that a column of dates shows to be unsorted.
    sample = Sample.checked(data.orig_endog, data.orig_exog, "drop")
    dropped = np.asarray(getattr(data, "missing_row_idx", []), dtype=int)
    if not len(dropped) or as_dates(sample.index) is not None:
        return sample
    # Undated rows go by position, so those that statsmodels dropped must return as gaps.
    before = dropped - np.arange(len(dropped))
    y, x = (np.insert(values, before, np.nan, axis=0) for values in (sample.y, sample.x))
    return replace(sample, y=y, x=x, index=pd.RangeIndex(len(y)))
