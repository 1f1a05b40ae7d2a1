"""The betas of Dimson, Scholes and Williams, Welch, and Frazzini and Pedersen."""

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ..._util.validation import check_int, check_number
from ...models._as_of import Paths, fewest_rows
from ...models._discounted import discounted_paths
from ...models._window import Window
from .._adjust import shrink_towards
from .._engine.estimates import Estimates
from .._engine.method import DEFAULT_OUTPUTS, OUTPUTS, Task
from .._engine.paths import PathMethod, Span, make_window


def _lagged(values: FloatArray, rows: int) -> FloatArray:
    """Move values down by so many rows."""
    moved = np.full(values.shape, np.nan)
    moved[rows:] = values[: max(len(values) - rows, 0)]
    return moved


def _with_constant(*columns: FloatArray) -> FloatArray:
    return np.ascontiguousarray(np.column_stack([np.ones(len(columns[0])), *columns]))


def _inner_window(
    task: Task, regressors: int, lost: int, span: Span | None, min_nobs: int | None
) -> Window:
    """Return the window of a regression whose rows each reach `lost` rows back.

    It starts that much later, so that leads and lags all lie inside the window asked for.
    """
    window, rows = make_window(task, regressors, span, min_nobs), np.arange(len(task.calendar))
    if isinstance(span, int | np.integer) and span - lost < window.min_nobs[-1]:
        raise ValueError(
            f"window={span} leaves {span - lost} rows after leads and lags, and "
            f"{window.min_nobs[-1]} are needed. Pass a longer window or a lower min_nobs."
        )
    starts = np.where(window.starts > 0, np.minimum(window.starts + lost, rows), 0)
    return Window(starts, window.min_nobs, window.listed_by + lost)


class _SlopesOnly(PathMethod):
    """Methods that have no intercept to report."""

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        estimates = super().estimate(y, last)
        estimates.params = estimates.params[:, 1:]
        return estimates


class Dimson(PathMethod):
    """The sum of the slopes on each factor's lagged, current and leading returns."""

    uses_later_data = False
    outputs = OUTPUTS

    def __init__(
        self,
        task: Task,
        *,
        window: Span | None = 60,
        min_nobs: int | None = None,
        lags: int = 1,
        leads: int = 1,
    ) -> None:
        super().__init__(task)
        self.leads = check_int("leads", leads)
        lost = check_int("lags", lags) + self.leads
        # Row t holds the regression of the return at t - leads, whose leads are known at t. With
        # the other terms as differences from the current one, its slope is the sum of all slopes.
        current = _lagged(task.x[:, 1:], self.leads)
        others = [_lagged(task.x[:, 1:], j) - current for j in range(lost + 1) if j != self.leads]
        self.x = _with_constant(current, *others)
        self.window = _inner_window(task, self.x.shape[1], lost, window, min_nobs)
        self.min_nobs, self.columns = self.window.lowest_min_nobs, task.regressors

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        paths, count = self.window.paths(_lagged(y, self.leads), self.x, 0, rows), len(self.columns)
        return paths._replace(params=paths.params[:count], se=paths.se[:count])


class ScholesWilliams(_SlopesOnly):
    """Three simple slopes, over one plus twice the market's autocorrelation."""

    uses_later_data = False
    outputs = (*DEFAULT_OUTPUTS, "window_nobs")

    def __init__(
        self, task: Task, *, window: Span | None = 60, min_nobs: int | None = None
    ) -> None:
        super().__init__(task)
        task.require_one_factor()
        self.window = _inner_window(task, 2, 2, window, min_nobs)
        self.min_nobs, self.columns = self.window.lowest_min_nobs, task.factors
        terms = np.array([_lagged(task.x[:, 1], j) for j in range(3)])
        total = terms.sum(axis=0)
        lead, current, lag = np.where(np.isnan(total), np.nan, terms)
        self.designs = [_with_constant(term) for term in (current, lag, lead)]
        market = current[:, None].copy()
        self.autocorrelation = self.window.paths(market, _with_constant(lag), 0).params[1]
        # The estimator is, but for end effects, instrumental variables with the three terms' sum.
        self.relevance = self.window.paths(market, _with_constant(total), 0).rsquared

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        y = _lagged(y, 1)
        current, lag, lead = (self.window.paths(y, x, 0, rows) for x in self.designs)
        # Near zero, the divisor blows noise up into betas in the tens.
        divisor = 1 + 2 * self.autocorrelation[rows]
        divisor = np.where(divisor > 0.1, divisor, np.nan)
        se = np.where(np.isnan(divisor), np.nan, current.se / self.relevance[rows] ** 0.5)
        return current._replace(params=(current.params + lag.params + lead.params) / divisor, se=se)


class Welch(PathMethod):
    """Discounted least squares on returns clipped to 1 +- `delta` times the market's."""

    uses_later_data = False
    # The intercept and the fit would describe the clipped returns, and not the asset.
    outputs = (*DEFAULT_OUTPUTS, "window_nobs")
    smallest_suspect = np.inf

    def __init__(
        self, task: Task, *, delta: float = 3.0, decay: float = 2 / 256, min_nobs: int | None = None
    ) -> None:
        super().__init__(task)
        task.require_one_factor()
        market = task.x[:, 1:]
        reach = check_number("delta", delta, 0) * np.abs(market)
        self.limits = market - reach, market + reach
        self.log_weights = check_number("decay", decay, 0, closed=True) * np.arange(
            float(len(market))
        )
        self.min_nobs, self.columns = fewest_rows(min_nobs, 2), task.regressors

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        clipped = np.clip(y, *self.limits)
        return discounted_paths(clipped, self.task.x, 0, self.log_weights, self.min_nobs, rows)


class FrazziniPedersen(_SlopesOnly):
    """A slow correlation times a fast ratio of volatilities, pulled towards one."""

    uses_later_data = False
    outputs = ("betas", "window_nobs")
    note = f"{PathMethod.note} This beta has no standard error."

    def __init__(
        self,
        task: Task,
        *,
        corr_window: Span = 1260,
        corr_min_nobs: int = 750,
        vol_window: Span = 252,
        vol_min_nobs: int = 120,
        overlap: int = 3,
        weight: float = 0.6,
    ) -> None:
        super().__init__(task)
        task.require_one_factor()
        if np.nanmin(task.x[:, 1]) <= -1:
            raise ValueError(
                "method='frazzini-pedersen' takes logarithms, so it needs decimal returns, and "
                f"{task.factors[0]!r} falls to {np.nanmin(task.x[:, 1]):g}. Divide percent by 100."
            )
        self.overlap = check_int("overlap", overlap, 1)
        self.weight = check_number("weight", weight, 0, 1, closed=True)
        self.slow = self._window("corr", corr_window, corr_min_nobs)
        self.fast = self._window("vol", vol_window, vol_min_nobs)
        self.min_nobs, self.columns = corr_min_nobs, task.factors
        market = np.log1p(task.x[:, 1:])
        self.x = _with_constant(self._summed(market))
        self.market_variance = self._variance(market, np.arange(len(market)))

    def _window(self, prefix: str, window: Span, min_nobs: int) -> Window:
        try:
            return Window.rolling(self.task.calendar, 2, window, check_int("min_nobs", min_nobs))
        except (TypeError, ValueError) as error:
            raise type(error)(f"In {prefix}_window and {prefix}_min_nobs: {error}") from None

    def _summed(self, logs: FloatArray) -> FloatArray:
        return sum((_lagged(logs, j) for j in range(1, self.overlap)), logs)

    def _variance(self, logs: FloatArray, rows: IntArray) -> FloatArray:
        return self.fast.paths(logs, np.ones((len(logs), 1)), 0, rows).scale

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        logs = np.log1p(np.where(y > -1, y, np.nan))  # A total loss has no logarithm.
        slow = self.slow.paths(self._summed(logs), self.x, 0, rows)
        correlation = np.sign(slow.params[1]) * np.sqrt(np.maximum(slow.rsquared, 0))
        ratio = np.sqrt(self._variance(logs, rows) / self.market_variance[rows])
        slow.params[1] = shrink_towards(correlation * ratio, 1.0, self.weight)
        return slow._replace(se=np.full_like(slow.se, np.nan))
