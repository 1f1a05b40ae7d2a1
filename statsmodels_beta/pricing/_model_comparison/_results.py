"""The results of a comparison of factor models."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._util.text import listing
from ...base._saved import Saved
from ...base._summary import Facts, TextSummary, build_summary, text_table

_LEVEL = 0.05
_NAMES = {"rsquared": "R2", "sharpe": "SR2"}
_NOTES = {
    "rsquared": (
        "R2 is the cross-sectional R-squared (Kan, Robotti and Shanken 2013). For nested models, "
        "the test is Wald's that the added factors have no price of covariance risk."
    ),
    "sharpe": (
        "SR2 is the highest squared Sharpe ratio of the factors per period, less its bias "
        "(Barillas, Kan, Robotti and Shanken 2020). Every factor must be an excess return. For "
        "nested models, the test is the classical GRS test of the added factors' alphas."
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class ModelComparison(Saved):
    """Tests of equal fit for each pair of factor models, as `compare_models` returns them.

    Attributes
    ----------
    table : DataFrame
        One row per criterion and pair of models. ``difference`` is the first model's value less
        the second's, and ``pvalue`` is for the null that it is zero. ``statistic`` is a Wald or F
        statistic if the pair is ``nested``, and otherwise the difference over ``std_err``. That
        normal test is valid only if the models differ at all and do not both fit exactly, for
        which ``pretest_pvalue`` must be small.
    values : DataFrame
        Models x criteria: the R-squared or the squared Sharpe ratio.

    See Also
    --------
    statsmodels_beta.compare_models : Computes it.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> models = {"CAPM": data["MktRF"], "FF3": data[["MktRF", "SMB", "HML"]]}
    >>> smb.compare_models(models).values["sharpe"].round(3).to_dict()
    {'CAPM': 0.022, 'FF3': 0.048}
    """

    table: pd.DataFrame
    values: pd.DataFrame
    _left: Facts
    _right: Facts
    _notes: tuple[str, ...]

    def _doubts(self) -> Iterator[str]:
        for (criterion, *pair), row in self.table.iterrows():
            start = f"{_NAMES[criterion]} of {listing(pair[:1])} and {listing(pair[1:])}"
            if np.isnan(row["statistic"]):
                yield f"{start}: the models span the same factors, so there is nothing to test."
            elif row["pretest_pvalue"] > _LEVEL:
                cause = "the factors that they do not share add nothing"
                if criterion == "rsquared":
                    cause += ", or that both fit exactly"
                yield (
                    f"{start}: the data allow that {cause} (p = {row['pretest_pvalue']:.3f}). The "
                    "normal test is then not valid, so do not call either model better."
                )

    def summary(self) -> TextSummary:
        """Tabulate the pairs of models, with notes on the tests.

        Returns
        -------
        Summary
            The table, which also exports to LaTeX and HTML.
        """
        rows, stubs = [], []
        for (criterion, first, second), row in self.table.iterrows():
            stubs.append(f"{_NAMES[criterion]}: {first} vs {second}")
            cells = [f"{value:.4f}" for value in self.values[criterion].loc[[first, second]]]
            cells.append(f"{row['difference']:.4f}")
            cells.append("nested" if row["nested"] else f"{row['std_err']:.4f}")
            rows.append([*cells, "" if np.isnan(row["pvalue"]) else f"{row['pvalue']:.3f}"])
        table = text_table(rows, ["first", "second", "difference", "std err", "P(equal)"], stubs)
        notes = [*(_NOTES[criterion] for criterion in self.values), *self._notes, *self._doubts()]
        return build_summary("Comparison of Factor Models", self._left, self._right, [table], notes)

    def __repr__(self) -> str:
        return str(self.summary())
