"""The default forecast: robust betas at four speeds, adjusted by the cross-section.

The numbered steps are those of docs/methods/forecast.rst.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.typing import FloatArray, IntArray
from ...inputs._calendar import FIRST_ROWS
from ...models._as_of import fewest_rows
from .._engine.clipping import Clipper, rows_in_a_year
from .._engine.estimates import Estimates
from .._engine.method import Method, Task
from .._engine.parallel import Runner

#: The columns of the results' ``weights``.
PARTS = ("mean", "slowest", "slow", "fast", "fastest")

CROSS_SECTION_NOTES = (
    "Each forecast is shrunk towards the assets listed at its date, so it depends on the other "
    "columns of returns, and changes if you add or drop some.",
    "The standard errors bound the sampling error alone. The beta that will be measured has a "
    "wider range, which interval= gives.",
)

# These are in units of `CrossSection.unit`, which is 1 unless the betas are far larger than usual.
_LARGEST_GAP = 1.0  # between the slow beta and another
_NOISY_SE = 0.2  # the standard error at which a beta is trusted by half
_USELESS_SE = 1.0  # and that at which it says as little as knowing nothing of the asset
_USUAL_SPREAD = 0.4
_WIDEST_SPREAD = 0.6
_WILD_BETA = 4.0  # A larger beta soon stops counting towards the cross-section.

_EXACT_SE = 0.08  # Below this share of the assets' spread, a beta is all but known.
_USUAL_ASSETS = 2.0  # The belief in a usual beta and spread counts as so many assets.


class Constants(NamedTuple):
    """The fitted constants. tests/studies/forecast_accuracy.py fits them."""

    slowest: float = 0.3
    fast: float = 0.5
    shrinkage: float = 0.2
    shrinkage_by_noise: float = 0.2
    shrinkage_by_horizon: float = 0.1
    shrinkage_by_turmoil: float = -0.25
    common: float = 0.4
    to_one: float = 0.35
    volatility: float = 0.07
    volatility_change: float = 1.0
    # Half of the fitted value: where prices move in coarse steps, zeros do not mean stale prices.
    zero_share: float = -0.4


class Signals(NamedTuple):
    """What each asset's own returns say. Each broadcasts to (factors, rows, assets).

    `beta` is the slow beta, and `slowest`, `fast` and `fastest` are the others less that one.
    `volatility` is the log of the residuals' size over the factors'.
    """

    beta: FloatArray
    se: FloatArray
    slowest: FloatArray
    fast: FloatArray
    fastest: FloatArray
    volatility: FloatArray
    volatility_change: FloatArray
    zero_share: FloatArray


class CrossSection(NamedTuple):
    """What the listed assets say together. Each broadcasts to (factors, rows, assets).

    `unit` is the scale of the betas, and `assets` counts the imagined ones too. `to_one` is the way
    from the mean market beta to 1, as far as that is credible. `turmoil` is the log of the factors'
    recent over their long-run volatility. `common` is how far the assets' slowest and fastest betas
    together lie above their slow ones. The last three are means of `Signals`.
    """

    unit: FloatArray
    assets: FloatArray
    mean: FloatArray
    spread: FloatArray
    to_one: FloatArray
    turmoil: FloatArray
    common: FloatArray
    volatility: FloatArray
    volatility_change: FloatArray
    zero_share: FloatArray


def _sums(signals: Signals, unit: FloatArray) -> FloatArray:
    """Sum over a block's assets what the next two functions need, as (sums, factors, rows)."""
    beta = signals.beta
    listed = ~np.isnan(beta)
    weights = np.where(listed, np.maximum(np.abs(beta) / (_WILD_BETA * unit), 1) ** -4.0, 0)
    averaged = (
        1.0,
        beta,
        beta**2,
        np.minimum(signals.se, _USELESS_SE * unit) ** 2,
        signals.slowest + signals.fastest,
        signals.volatility,
        signals.volatility_change,
        signals.zero_share,
    )
    sizes = listed, np.log(np.maximum(np.abs(beta), 0.1))
    terms = (*sizes, *(weights * term for term in averaged))
    return np.array([np.where(listed, term, 0).sum(axis=-1) for term in terms])


def _unit(sums: FloatArray) -> FloatArray:
    """Return 1 up to a typical beta of size 2, and that size itself from 4 on."""
    typical = np.exp(sums[1] / np.maximum(sums[0], 1))[..., None]
    return np.where(typical > 2, np.minimum((typical / 2) ** 2, typical), 1.0)


def _cross_section(sums: FloatArray, unit: FloatArray, turmoil: FloatArray) -> CrossSection:
    """Step 3: describe the assets that are listed at each date, from their `_sums`."""
    count = sums[2, ..., None]
    average, square, noise, common, *others = sums[3:, ..., None] / count
    # The usual beta is 1 on the market, which is the factor with the highest mean beta, and 0 on
    # the others. It counts for less the more the assets contradict it, so bonds are left alone.
    is_market = average == average.max(axis=0)
    usual = np.where(is_market, 1.0, 0.0)
    credence = np.exp(-((usual - average) ** 2) / (0.25 + 2 * noise / np.maximum(count, 1)))
    imagined = _USUAL_ASSETS * credence
    mean = (count * average + imagined * usual) / (count + imagined)
    squares = count * (square - average**2) + _USUAL_ASSETS * (_USUAL_SPREAD * unit) ** 2
    spread = np.minimum(np.sqrt(squares / (count + _USUAL_ASSETS)), _WIDEST_SPREAD * unit)
    shared = np.maximum(count - 1, 0) / (count + 2)  # One asset has nothing in common with others.
    return CrossSection(
        unit,
        count + imagined,
        mean,
        spread,
        np.where(is_market, credence * (1 - mean), 0),
        turmoil[:, None],
        shared * common,
        *others,
    )


def _freedom(own: Signals, market: CrossSection) -> FloatArray:
    """Return nearly 1 for a firm, and 0 for an asset whose beta is known, as an index fund's is."""
    return own.se**2 / (own.se**2 + (_EXACT_SE * market.spread) ** 2)


def part_weights(own: Signals, market: CrossSection, years: float, c: Constants) -> FloatArray:
    """Return each asset's weights on the `PARTS`, for a horizon of so many `years`."""
    # Step 4: move towards the other speeds, as far as the data are precise.
    noise = own.se**2 / (own.se**2 + (_NOISY_SE * market.unit) ** 2)
    slowest, fast, fastest = (1 - noise) * c.slowest, (1 - noise) * c.fast, (1 - noise) * c.fast / 3
    slow = 1 - slowest - fast - fastest

    # Step 5: shrink towards the mean.
    shrinkage = c.shrinkage + c.shrinkage_by_noise * noise
    shrinkage += c.shrinkage_by_horizon * np.log(years) + c.shrinkage_by_turmoil * market.turmoil
    kept = (1 - np.clip(shrinkage, 0, 1)) / (1 + (own.se / (_USELESS_SE * market.unit)) ** 2)
    on_mean = _freedom(own, market) * (1 - kept)
    return np.array([on_mean, *((1 - on_mean) * part for part in (slowest, slow, fast, fastest))])


def combine(own: Signals, market: CrossSection, weights: FloatArray, c: Constants) -> FloatArray:
    """Return the forecasts, given the `part_weights`."""
    on_mean, slowest, _, fast, fastest = weights
    own_part = (1 - on_mean) * own.beta
    own_part += slowest * own.slowest + fast * own.fast + fastest * own.fastest

    # Step 6: what all betas are about to do, and what sets this asset apart.
    volatility = np.clip(own.volatility - market.volatility, -1.5, 1.5)
    change = np.clip(own.volatility_change - market.volatility_change, -1, 1)
    adjustment = (
        c.common * market.common
        + c.to_one * market.to_one
        + c.volatility * market.mean * volatility
        + c.volatility_change * market.spread / market.unit * own_part * change
        + c.zero_share * own_part * (own.zero_share - market.zero_share)
    )
    return own_part + on_mean * market.mean + _freedom(own, market) * adjustment


def _moving_sums(values: FloatArray, length: int) -> FloatArray:
    """Sum each row with those before it. A sum is NaN if any of its rows is."""
    sums = values.copy()
    for lag in range(1, length):
        sums[lag:] += values[:-lag]
    sums[: length - 1] = np.nan
    return sums


def _in_order(blocks: dict[int, FloatArray]) -> FloatArray:
    """Add up blocks by their first asset, so that the order in which they finish does not count."""
    return np.sum([blocks[start] for start in sorted(blocks)], axis=0)


class _Fit(NamedTuple):
    """What the kernel `discounted_slopes` returns."""

    slopes: FloatArray
    variances: FloatArray
    scale: FloatArray


@dataclass(eq=False, kw_only=True)
class _Block(Estimates):
    """A block's estimates, with its `part_weights` summed over the assets."""

    summed_weights: FloatArray


class Combined(Method):
    """Two passes over the assets: one to describe the cross-section, and one to forecast."""

    uses_later_data = False
    forecast_only = True
    smallest_suspect = np.inf
    width = 64
    constants = Constants()

    def __init__(self, task: Task, *, min_nobs: int | None = None) -> None:
        super().__init__(task)
        self.min_nobs = max(fewest_rows(min_nobs, task.x.shape[1]), FIRST_ROWS)
        self.columns, self.clipper = task.factors, Clipper(task)
        self.width = self.block_width(4 * len(task.rows))
        year = rows_in_a_year(task)
        self.years = task.horizon / year
        self.unit: FloatArray = np.ones((len(task.factors), len(task.rows), 1))
        self.overlap = 5 if year > 52 else 3

    def signals(self, y: FloatArray) -> tuple[Signals, FloatArray]:
        """Return a block's signals, and the standard errors of its four betas, slowest first."""
        from ...kernels.forecast import discounted_slopes
        from ...kernels.listing import listing_spans

        x, rows, clipper, overlap = self.task.x, self.task.rows, self.clipper, self.overlap
        halflives, weights = clipper.halflives, clipper.weights
        clipped = clipper.clip(y, rows)  # step 1

        # Step 2. One imagined row at the slow beta keeps the others defined after a long gap.
        one_row = clipper.variances[rows] / clipper.recent_std[rows, None]
        no_prior = np.zeros((len(self.columns), len(rows), y.shape[1])), np.zeros_like(one_row)
        beta, variance, scale = discounted_slopes(
            clipped.tight, x, weights, halflives.slow, *no_prior, rows
        )
        first, last, _, changed = listing_spans(y, x)
        absent = self.unlisted(y, rows, first, last, changed) | (clipped.nobs < self.min_nobs)
        np.copyto(beta, np.nan, where=absent | np.isnan(scale))
        fast, fastest = (
            _Fit(*discounted_slopes(clipped.tight, x, weights, halflife, beta, one_row, rows))
            for halflife in (halflives.fast, halflives.fastest)
        )
        x_sums, y_sums = _moving_sums(x, overlap), _moving_sums(clipped.loose, overlap)
        sum_weights = np.where(np.isnan(x_sums).any(axis=1), 0, weights / overlap)
        slowest = _Fit(
            *discounted_slopes(
                y_sums, x_sums, sum_weights, halflives.slowest, beta, overlap * one_row, rows
            )
        )

        # Overlapping sums repeat each row, which makes their regression look too precise.
        repetition = (2 * overlap**2 + 1) / (3 * overlap)
        variances = np.array(
            [repetition * slowest.variances, variance, fast.variances, fastest.variances]
        )
        errors = np.sqrt(scale * np.where(np.isnan(variances), variance, variances))
        limit, others = _LARGEST_GAP * self.unit, (slowest, fast, fastest)
        gaps = [np.nan_to_num(other.slopes - beta).clip(-limit, limit) for other in others]
        # The floor keeps an exact fit from dragging the mean of the logarithms without bound.
        relative_variance = np.maximum(scale / clipper.recent_std[rows, None], 1e-4)
        signals = Signals(
            beta,
            se=errors[1],
            slowest=gaps[0],
            fast=gaps[1],
            fastest=gaps[2],
            volatility=np.log(relative_variance) / 2,
            volatility_change=clipped.volatility_change,
            zero_share=clipped.zero_share,
        )
        return signals, errors

    def _block_sums(self, y: FloatArray) -> FloatArray:
        return _sums(self.signals(y)[0], self.unit)

    def _all_sums(self, y: FloatArray, runner: Runner) -> FloatArray:
        blocks: dict[int, FloatArray] = {}

        def keep(assets: slice, sums: FloatArray) -> None:
            blocks[assets.start] = sums

        runner.run(self._block_sums, keep, y, self.width, "cross-section")
        return _in_order(blocks)

    def describe(self, y: FloatArray, runner: Runner) -> None:
        """Set `unit` and `cross_section` from all assets."""
        sums, rows = self._all_sums(y, runner), self.task.rows
        self.unit = _unit(sums)
        if (self.unit > 1).any():  # The sums were clipped at too small a scale.
            sums = self._all_sums(y, runner)
        with np.errstate(all="ignore"):  # at dates without any asset
            turmoil = np.log(self.clipper.recent_std[rows] / self.clipper.long_run_std[rows])
            self.cross_section = _cross_section(sums, self.unit, turmoil)

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        signals, errors = self.signals(y)
        weights = part_weights(signals, self.cross_section, self.years, self.constants)
        betas = combine(signals, self.cross_section, weights, self.constants)
        # A weighted sum's error is at most the same sum of errors. The mean adds the asset's share.
        own_share = np.minimum(1 / self.cross_section.assets, 1)
        se = (weights[1:] * errors).sum(axis=0) + weights[0] * own_share * signals.se
        absent = np.isnan(betas)
        se[absent], weights[:, absent] = np.nan, 0
        params = np.full((y.shape[1], len(self.columns)), np.nan)
        return _Block(betas, se, params, summed_weights=weights.sum(axis=-1))

    def run(self, y: FloatArray, runner: Runner) -> Estimates:
        self.describe(y, runner)
        estimates, sums = self.allocate(y.shape[1]), {}

        def keep(assets: slice, block: _Block) -> None:
            estimates.place(block, assets)
            sums[assets.start] = block.summed_weights

        runner.run(self._block, keep, y, self.width, self.task.name)
        estimates.take_last_betas_as_params()
        weights = _in_order(sums)
        weights[0, ~weights.any(axis=0)] = 1  # Where no asset has a beta, only the mean is left.
        self.weights = weights / weights.sum(axis=0)
        return estimates

    def notes(self) -> list[str]:
        return [*super().notes(), *CROSS_SECTION_NOTES]

    def result_fields(self) -> dict[str, Any]:
        return weight_fields(self.task, self.weights)


def weight_fields(task: Task, weights: FloatArray) -> dict[str, Any]:
    """Label weights of shape (parts, factors, rows) as the results' attribute."""
    frames = (pd.DataFrame(table, task.dates, PARTS) for table in weights.transpose(1, 2, 0))
    return {"weights": dict(zip(task.factors, frames, strict=True))}
