"""Results whose path is a least-squares estimate as of each date."""

from typing import NamedTuple

import numpy as np

from .._util.compat import cache_readonly
from .._util.typing import FloatArray, IntArray
from .._util.validation import check_int
from ._least_squares import LeastSquaresResults

# Rows that weigh less than exp(-45) of the newest change no digit of a covariance.
_NEGLIGIBLE = 45.0


class Paths(NamedTuple):
    """Regressions as of each date.

    `params` and `se` have the shape (regressors, rows, assets), and the others (rows, assets).
    """

    params: FloatArray
    se: FloatArray
    nobs: FloatArray
    df_resid: FloatArray
    scale: FloatArray
    rsquared: FloatArray

    @classmethod
    def from_kernel(cls, params: FloatArray, se: FloatArray, stats: FloatArray) -> "Paths":
        """Name the arrays that ``kernels.least_squares`` returns."""
        return cls(params, se, *stats)


def fewest_rows(min_nobs: int | None, regressors: int) -> int:
    """Check `min_nobs`, which by default leaves ten degrees of freedom."""
    return regressors + 10 if min_nobs is None else check_int("min_nobs", min_nobs, regressors + 1)


class AsOfResults(LeastSquaresResults):
    """A subclass supplies `_paths_of`, and `_starts` or `_log_weights` where they apply."""

    def _paths_of(self, y: FloatArray) -> Paths:
        """Run the model's kernel on returns of shape (dates, assets)."""
        raise NotImplementedError

    def _starts(self) -> IntArray:
        """The first row of each date's window."""
        return np.zeros(len(self._index), dtype=np.int64)

    def _log_weights(self) -> FloatArray:
        """The log of each row's weight, up to a constant."""
        return np.zeros(len(self._index))

    @cache_readonly
    def _by_date(self) -> Paths:
        """The model's own paths, with the dates first and no axis of assets."""
        paths = self._paths_of(self.model._sample.y[:, None].copy())
        return Paths(*(path[..., 0].T.copy() for path in paths))

    def _replicate(self, y: FloatArray) -> FloatArray:
        return self._paths_of(np.array(y, order="C")).params

    def _path(self) -> FloatArray:
        return self._by_date.params

    def _path_se(self) -> FloatArray:
        return self._by_date.se if self.cov_type == "nonrobust" else self._robust_path_se

    def _path_df(self) -> FloatArray | None:
        return self._df_path if self.use_t else None

    @property
    def _df_path(self) -> FloatArray:
        return self._by_date.df_resid

    @cache_readonly
    def _robust_path_se(self) -> FloatArray:
        """Residuals change with every estimate, so this revisits each window's rows."""
        from ..kernels.sandwich import sandwich_path

        sample = self.model._sample
        used = sample.complete
        stops = np.cumsum(used)
        starts = (stops - used)[self._starts()]
        log_weights = self._log_weights()[used]
        if log_weights[-1] > log_weights[0]:
            faded = np.searchsorted(log_weights, log_weights[stops - 1] - _NEGLIGIBLE)
            starts = np.maximum(starts, faded)
        variances = sandwich_path(
            sample.y[used],
            sample.x[used],
            log_weights,
            self._path(),
            starts,
            stops,
            *self._sandwich_options,
        )
        return np.sqrt(variances * self._small_sample_factor(self._df_path[:, None]))
