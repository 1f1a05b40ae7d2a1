"""What the two models of a randomly moving beta share: boundaries and bands."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._util.compat import cache_readonly
from .._util.typing import BoolArray, FloatArray
from .._util.validation import check_bool, check_choice, check_number
from ..base._constraints import PartlyKnownCovariance
from ..base._inherited import UnavailableError
from ..base._results import BetaResults, side_by_side
from ..graphics._paths import plot_paths

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def invert_information(information: FloatArray, free: BoolArray) -> FloatArray:
    """Invert the block of the `free` parameters. The rest, or all if it is singular, are NaN."""
    cov, block = np.full(information.shape, np.nan), np.ix_(free, free)
    diagonal = np.diag(information)[free]
    if free.any() and (diagonal > 0).all():
        units = np.sqrt(np.outer(diagonal, diagonal))
        if np.linalg.eigvalsh(information[block] / units)[0] > 1e-12:
            cov[block] = np.linalg.inv(information[block] / units) / units
    return cov


def sandwich_covariance(bread: FloatArray, scores: FloatArray) -> FloatArray:
    """Return ``bread @ scores' scores @ bread``, with NaN where `bread` has it."""
    influence = scores @ np.nan_to_num(bread)
    return np.where(np.isnan(bread), np.nan, influence.T @ influence)


class MovingBetaResults(BetaResults, PartlyKnownCovariance):
    """Results whose path is a posterior mean, and whose covariance may have NaN rows.

    Fixed parameters and those on a boundary have no standard error. A subclass supplies
    the hooks that raise here.
    """

    params: FloatArray
    cov_params_default: FloatArray

    def _posterior(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The path's mean and variance given the parameters, as (dates, regressors)."""
        raise NotImplementedError

    @property
    def _why_no_posterior(self) -> str | None:
        """Why these results have no posterior band, or None if they have one."""
        raise NotImplementedError

    def _posterior_bands(self, alpha: float) -> FloatArray:
        """The bounds (2, dates, regressors) that count the error in all parameters."""
        raise NotImplementedError

    @property
    def _constant(self) -> BoolArray:
        """Which regressors' coefficients do not move."""
        raise NotImplementedError

    @property
    def _coefficient_count(self) -> int:
        """How many of the leading parameters are regression coefficients."""
        raise NotImplementedError

    @property
    def _coefficient_cov(self) -> FloatArray:
        """The coefficients' covariance, zero for those that the user gave."""
        count = self._coefficient_count
        return np.nan_to_num(self.cov_params_default[:count, :count])

    @cache_readonly
    def _fitted_posterior(self) -> tuple[FloatArray, FloatArray]:
        return self._posterior(self.params)

    def _estimation_variance(self, path: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Return the variance that `path`, which is linear in the coefficients, has from them."""
        count, centre = self._coefficient_count, path(self.params)
        values, vectors = np.linalg.eigh(self._coefficient_cov)
        variance = np.zeros_like(centre)
        for move in (vectors * np.sqrt(np.maximum(values, 0))).T:
            variance += (
                path(self.params + np.pad(move, (0, len(self.params) - count))) - centre
            ) ** 2
        return variance

    @cache_readonly
    def _total_se(self) -> FloatArray:
        added = self._estimation_variance(lambda params: self._posterior(params)[0])
        return np.sqrt(self._fitted_posterior[1] + added)

    def _path(self) -> FloatArray:
        return self._fitted_posterior[0]

    def _path_se(self) -> FloatArray:
        # A beta that does not move has no posterior variance, but it is not known exactly.
        se = np.sqrt(self._fitted_posterior[1])
        if self._constant[self.model._sample.slopes].any():
            return np.where(self._constant, self._total_se, se)
        return se

    def _path_se_total(self) -> FloatArray:
        return self._total_se

    def betas_conf_int(
        self, alpha: float = 0.05, *, total: bool = False, method: str = "normal"
    ) -> pd.DataFrame:
        """Return pointwise intervals for `betas`.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.
        total : bool, default False
            Whether a normal band uses `betas_se_total` in place of `betas_se`. A posterior band
            always counts the coefficients' error.
        method : {"normal", "posterior"}, default "normal"
            A normal band takes rho and the variances as known, and is too narrow where beta moves
            little. A posterior band averages over their values under a weak prior, so it need not
            be centred on `betas`. Report that one.

        Returns
        -------
        DataFrame
            Dates by (factor, ``"lower"`` or ``"upper"``).

        Notes
        -----
        There is no posterior band where a variance was given, or for results of
        ``fit_calibrated`` or ``extend``.
        """
        if check_choice("method", method, ("normal", "posterior")) == "normal":
            return super().betas_conf_int(alpha, total=total)
        check_bool("total", total)
        if reason := self._why_no_posterior:
            raise UnavailableError(
                f"method='posterior' is not available: {reason}. Use method='normal'."
            )
        lower, upper = self._posterior_bands(check_number("alpha", alpha, 0, 1))
        return side_by_side({"lower": self._by_factor(lower), "upper": self._by_factor(upper)})

    def plot_betas(
        self,
        factors: Any = None,
        *,
        alpha: float = 0.05,
        total: bool = False,
        ax: Axes | Sequence[Axes] | None = None,
        method: str | None = None,
    ) -> Figure:
        """Plot each path with its band and the full-sample OLS beta.

        Parameters
        ----------
        factors : label or list of labels, optional
            The betas to draw, one panel each. All by default.
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % bands.
        total : bool, default False
            Whether a normal band counts the coefficients' error, as in `betas_conf_int`.
        ax : Axes or list of Axes, optional
            Where to draw, one for each factor.
        method : {"posterior", "normal"}, optional
            The band, as in `betas_conf_int`. By default it is the posterior one where the results
            have one. The legend names it.

        Returns
        -------
        Figure
            The figure that holds the panels.
        """
        if method is None:
            method = "normal" if self._why_no_posterior else "posterior"
        bands = self.betas_conf_int(alpha, total=total, method=method)
        labels, band = (self.model.endog_names, self._title), f"{method} band"
        return plot_paths(self.betas, bands, self._ols_betas, factors, *labels, alpha, ax, band)
