"""`EntropicLS` for many assets."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ..._util.validation import check_choice
from ...inputs._influence import DOUBTFUL
from ...models import EntropicLS
from ...models._as_of import fewest_rows
from ...models._entropic import ESTIMATORS, FORMS, entropic_paths
from ...models._window import Window
from .._engine.estimates import Estimates
from .._engine.method import OUTPUTS, Task
from .._engine.paths import PathMethod, path_estimates
from .._engine.refit import Fitted
from .._engine.windows import market_model_estimates


class Entropic(Fitted, PathMethod):
    """Each asset's entropy rate, and weighted least squares at that rate as of each date."""

    uses_later_data = True
    outputs = OUTPUTS
    smallest_suspect = DOUBTFUL
    note = "Each asset's rate comes from its whole sample, so the betas use later returns."

    def __init__(
        self,
        task: Task,
        *,
        estimator: str = "fixed-point",
        form: str = "std",
        min_nobs: int | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(task)
        self.mle = check_choice("estimator", estimator, ESTIMATORS) == "mle"
        self.form = FORMS[check_choice("form", form, FORMS)]
        self.path_min_nobs = fewest_rows(min_nobs, task.x.shape[1])
        self.require(task.x.shape[1] + 2, self.path_min_nobs)
        self.columns = [*task.regressors, "entropy_rate", "llf"]
        model = partial(EntropicLS._from_sample, min_nobs=min_nobs)
        self.use_covariance(model, cov_type, cov_kwds, estimator=estimator)

    def _fit(self, y: FloatArray, known: int, rows: IntArray, last: IntArray) -> Estimates:
        from ...kernels import entropic
        from ...kernels.market_model import Rules

        x = self.task.x[: len(y)]
        rates, codes = entropic.entropy_rates(y[:known].T.copy(), x[:known], self.mle)
        if len(self.task.factors) == 1 and not self.task.forecast:
            growing = Window.expanding(len(y), self.path_min_nobs)
            decay = np.exp(-2 * rates)
            rules = Rules(growing.starts, growing.min_nobs, growing.listed_by, decay=decay)
            estimates = market_model_estimates(self, y, rules)
        else:
            paths = partial(entropic_paths, y, x, 0, rates, self.path_min_nobs)
            estimates = path_estimates(paths, rows, last, llf=True, extras=self.extras)
        # The likelihood of WLS adds half the log of each weight, exp(-2 r age).
        complete = ~np.isnan(y[:known] + x[:known].sum(axis=1, keepdims=True))
        ages: Any = known * (known - 1) / 2
        if not complete.all():
            newest = known - 1 - complete[::-1].argmax(axis=0)
            ages = newest * complete.sum(axis=0) - np.arange(known, dtype=float) @ complete
        llf = estimates.params[:, -1] - rates * ages
        estimates.params = np.c_[estimates.params[:, :-1], self.form * rates, llf]
        for n in np.flatnonzero(codes != entropic.FOUND).tolist():
            zero = codes[n] == entropic.ZERO_RESIDUAL
            estimates.reasons[n] = (
                "a zero residual has no logarithm" if zero else "the rate has no root"
            )
        return estimates

    def smooth(self, y: FloatArray, last: IntArray) -> Estimates:
        return self.with_robust_se(self._fit(y, len(y), self.task.rows, last), y, last)

    def project(self, y: FloatArray, known: int, rows: IntArray) -> Estimates:
        return self._fit(y, known, rows, np.full(y.shape[1], known - 1))
