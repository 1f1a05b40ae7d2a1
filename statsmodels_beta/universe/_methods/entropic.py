"""`EntropicLS` for many assets."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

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
from .._engine.parallel import Runner
from .._engine.paths import PathMethod, path_estimates
from .._engine.refit import Fitted
from .._engine.windows import InPlace, market_model_estimates

if TYPE_CHECKING:
    from ...kernels.market_model import Rules


class _Rates(NamedTuple):
    rates: FloatArray
    codes: IntArray  # as in ``kernels.entropic``
    ages: FloatArray  # summed over the complete rows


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

    def _rates(self, y: FloatArray) -> _Rates:
        from ...kernels.entropic import entropy_rates

        return _Rates(*entropy_rates(y.T.copy(), self.task.x[: len(y)], self.mle))

    def _rules(self, dates: int, rates: FloatArray) -> "Rules":
        from ...kernels.market_model import Rules

        growing = Window.expanding(dates, self.path_min_nobs)
        return Rules(growing.starts, growing.min_nobs, growing.listed_by, decay=np.exp(-2 * rates))

    def _add_rates(self, estimates: Estimates, found: _Rates) -> None:
        """Put the rates among the parameters, and say why an asset has none."""
        from ...kernels.entropic import FOUND, ZERO_RESIDUAL

        # The likelihood of WLS adds half the log of each weight, exp(-2 r age).
        llf = estimates.params[:, -1] - found.rates * found.ages
        estimates.params = np.column_stack([estimates.params[:, :-1], self.form * found.rates, llf])
        for n in np.flatnonzero(found.codes != FOUND).tolist():
            zero = found.codes[n] == ZERO_RESIDUAL
            estimates.reasons[n] = (
                "a zero residual has no logarithm" if zero else "the rate has no root"
            )

    def _fit(self, y: FloatArray, known: int, rows: IntArray, last: IntArray) -> Estimates:
        found = self._rates(y[:known])
        if len(self.task.factors) == 1 and not self.task.forecast:
            estimates = market_model_estimates(self, y, self._rules(len(y), found.rates))
        else:
            x = self.task.x[: len(y)]
            paths = partial(entropic_paths, y, x, 0, found.rates, self.path_min_nobs)
            estimates = path_estimates(paths, rows, last, llf=True, extras=self.extras)
        self._add_rates(estimates, found)
        return estimates

    def surveys_returns(self, runner: Runner) -> bool:
        return self.is_plain_market_model and runner.shares_memory

    def estimate_all(self, y: FloatArray, runner: Runner) -> Estimates:
        if not self.surveys_returns(runner):
            return super().estimate_all(y, runner)
        found = _Rates(*(np.zeros(y.shape[1], kind) for kind in (float, np.int64, float)))
        run = InPlace(self, y, self._rules(len(y), found.rates))

        def decay(assets: slice) -> FloatArray:
            for whole, part in zip(found, self._rates(y[:, assets]), strict=True):
                whole[assets] = part
            with np.errstate(over="ignore"):
                return np.exp(-2 * found.rates[assets])

        run.fill(runner, decay)
        with np.errstate(all="ignore"):
            self._add_rates(run.estimates, found)
            # Only an asset without a rate, or with next to no noise, can fail the screen.
            totals, reasons = run.regressions.totals, dict[int, str]()
            doubtful = np.flatnonzero(~(totals.scale > 1e-9 * (totals.high**2 + totals.low**2)))
            if len(doubtful):
                self._screen(np.ascontiguousarray(y[:, doubtful]), reasons)
        run.estimates.reasons.update({int(doubtful[n]): why for n, why in reasons.items()})
        return run.finished()

    def smooth(self, y: FloatArray, last: IntArray) -> Estimates:
        return self.with_robust_se(self._fit(y, len(y), self.task.rows, last), y, last)

    def project(self, y: FloatArray, known: int, rows: IntArray) -> Estimates:
        return self._fit(y, known, rows, np.full(y.shape[1], known - 1))
