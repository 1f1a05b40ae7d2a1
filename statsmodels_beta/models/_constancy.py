"""Tests of a constant beta for the Kalman and random-coefficient models."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from .._util.errors import EstimationError
from .._util.text import listing
from .._util.typing import FloatArray, Seed
from .._util.validation import check_int
from ..base._hypothesis import HypothesisTest
from ..inputs._sample import Sample
from ._garch import checked_garch

NOISE_CAVEAT = "Noise that clusters or grows with the factor also rejects: prefer robust=True."

#: The autocorrelations of beta that the test for persistence looks for.
PERSISTENCES = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999)

_BATCH = 100


def _simulated_pvalue(draw: Callable[[int], FloatArray], observed: float, reps: int) -> float:
    """Rank `observed` among `reps` statistics, of which ``draw(n)`` gives n at a time."""
    batches = (min(_BATCH, reps - done) for done in range(0, check_int("reps", reps, 19), _BATCH))
    exceeding = sum(int(np.sum(draw(count) >= observed - 1e-8)) for count in batches)
    return (exceeding + 1) / (reps + 1)


def _ols_resid(sample: Sample) -> FloatArray:
    return sample.y - sample.x @ sample.ols_params


def shuffled_pvalue(
    sample: Sample,
    ratios: Callable[[FloatArray], FloatArray],
    observed: float,
    reps: int,
    rng: Seed,
) -> float:
    """Return a p-value from samples with constant betas and the OLS residuals in random order.

    `ratios` gives the statistic for returns of shape (draws, dates). It must not depend on the
    coefficients, so the residuals alone serve as returns.
    """
    generator, used = np.random.default_rng(rng), sample.complete
    resid = _ols_resid(sample)[used]

    def draw(count: int) -> FloatArray:
        draws = np.full((count, len(used)), np.nan)
        draws[:, used] = generator.permuted(np.tile(resid, (count, 1)), axis=1)
        return ratios(draws)

    return _simulated_pvalue(draw, observed, reps)


def _earlier_sums(values: FloatArray, decay: float) -> FloatArray:
    """Return the sums over u < t of ``decay**(t - u) * values[..., u]``."""
    from scipy.signal import lfilter

    return lfilter([0, decay], [1, -decay], values)


def _row_weights(sample: Sample) -> FloatArray:
    """Return weights that even out clustered volatility and cap outliers; zero at gaps.

    They depend on the residuals' sizes only, so random signs leave them as they are.
    """
    seen = sample.complete
    squares = np.where(seen, _ols_resid(sample), 0.0) ** 2
    both = np.array([squares, seen])
    totals, counts = _earlier_sums(both, 0.94) + _earlier_sums(both[:, ::-1], 0.94)[:, ::-1]
    weights = np.zeros(len(seen))
    weights[seen] = (4 * totals[seen] / counts[seen] + squares[seen]) ** -0.5
    return weights


def persistence_test(
    sample: Sample, rhos: dict[int, tuple[float, ...]], reps: int, rng: Seed
) -> HypothesisTest:
    """Test for lasting moves of coefficients. `rhos` has the autocorrelations to try, by column."""
    from ..kernels.persistence import largest_autocorrelation

    weights, generator = _row_weights(sample)[:, None], np.random.default_rng(rng)
    x = np.nan_to_num(sample.x) * weights
    basis = np.linalg.qr(x)[0]

    def residuals(y: FloatArray) -> FloatArray:
        return y - basis @ (basis.T @ y)

    def statistics(resid: FloatArray) -> FloatArray:
        each = [largest_autocorrelation(resid * x[:, [at]], np.array(rhos[at])) for at in rhos]
        return np.max(each, axis=0)

    resid = residuals(np.nan_to_num(sample.y)[:, None] * weights)

    def draw(count: int) -> FloatArray:
        flipped = generator.integers(2, size=(len(resid), count), dtype=bool)
        return statistics(residuals(np.where(flipped, -resid, resid)))

    statistic, names = float(statistics(resid)[0]), [sample.x_names[at] for at in rhos]
    return HypothesisTest(
        "Robust test of constant coefficients",
        f"the coefficient on {listing(names)} is constant",
        statistic,
        _simulated_pvalue(draw, statistic, reps),
        f"simulated, from {reps} samples with random signs on the residuals",
        ("It looks for moves that last, and allows for fat tails and changing volatility.",),
    )


def _over_volatility(columns: FloatArray, names: list[Any]) -> tuple[FloatArray, list[str]]:
    """Divide each row by its GARCH volatility. The notes name those for which that fails."""
    scaled, failures = columns.copy(), defaultdict(list)
    for series, name in zip(scaled, names, strict=True):
        try:
            fit = checked_garch(
                series - np.nanmean(series), name, constant_mean=False, student=False
            )
        except EstimationError as error:
            failures[error.reason].append(name)
        else:
            variances = fit[1][:-1]
            series[-len(variances) :] /= np.sqrt(variances)
    notes = [
        f"Volatility clustering is not allowed for in {listing(failed)}: {reason}."
        for reason, failed in failures.items()
    ]
    return scaled, notes


def noise_growth_test(
    sample: Sample, varying: list[int], reps: int | None, rng: Seed
) -> HypothesisTest:
    """Test whether the residuals grow with the factors' moves, as fresh draws of beta make them."""
    names, used = [sample.x_names[at] for at in varying], sample.complete
    columns = np.where(used, [_ols_resid(sample), *sample.x.T[varying]], np.nan)
    scaled, notes = _over_volatility(columns, [sample.y_name, *names])
    noise, factors = scaled[0, used] ** 2, scaled[1:, used] ** 2
    moves = (factors / factors.mean(axis=1, keepdims=True)).sum(axis=0)
    noise_ranks, move_ranks = stats.zscore(stats.rankdata([noise, moves], axis=1), axis=1)
    # The product with this is Spearman's correlation times sqrt(T - 1).
    move_ranks *= np.sqrt(sample.nobs - 1) / sample.nobs
    statistic = float(noise_ranks @ move_ranks)
    if reps is None:
        pvalue, distribution = float(stats.norm.sf(statistic)), "standard normal, upper tail"
    else:
        generator = np.random.default_rng(rng)

        def draw(count: int) -> FloatArray:
            return generator.permuted(np.tile(noise_ranks, (count, 1)), axis=1) @ move_ranks

        pvalue = _simulated_pvalue(draw, statistic, reps)
        distribution = f"simulated, from {reps} samples with shuffled residuals"
    return HypothesisTest(
        "Robust rank test of constant betas",
        f"the noise does not grow with the move of {listing(names)}",
        statistic,
        pvalue,
        distribution,
        ("A rejection does not prove that beta moves: such noise gives the same returns.", *notes),
    )


def clustering_pvalue(sample: Sample) -> float:
    """Return Ljung and Box's p-value for the ranks of the OLS residuals' sizes, at ten lags."""
    from statsmodels.stats.diagnostic import acorr_ljungbox

    ranks = stats.rankdata(np.abs(_ols_resid(sample)[sample.complete]))
    return float(acorr_ljungbox(ranks, [10])["lb_pvalue"].iloc[0])
