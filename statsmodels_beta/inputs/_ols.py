"""The sample behind one of statsmodels' own regressions."""

from typing import Any

import numpy as np
import pandas as pd

from ._calendar import Calendar
from ._convert import read_table
from ._formula_data import dated_frame
from ._sample import Sample


def ols_sample(model: Any) -> Sample:
    """Return an OLS model's rows in date order, with gaps for those that statsmodels dropped."""
    data = model.data
    endog, exog = data.orig_endog, data.orig_exog
    frame = getattr(data, "frame", None)
    if isinstance(frame, pd.DataFrame) and frame.index.is_unique:
        calendar = dated_frame(frame)[1]
        if calendar.dates is not None and not calendar.is_labelled_by_date:  # A column dates them.
            endog, exog = (
                read_table(part.reindex(calendar.labels), "data", dated=False)._replace(
                    calendar=calendar
                )
                for part in (endog, exog)
            )
    sample = Sample.checked(endog, exog, "drop")
    dropped = np.asarray(getattr(data, "missing_row_idx", []), dtype=int)
    if not len(dropped) or sample.calendar.dates is not None:
        return sample
    before = dropped - np.arange(len(dropped))
    y, x = (np.insert(values, before, np.nan, axis=0) for values in (sample.y, sample.x))
    return sample.on(Calendar.of(pd.RangeIndex(len(y))), y=y, x=x)
