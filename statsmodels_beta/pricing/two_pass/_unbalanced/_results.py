"""The results of a fit to an unbalanced panel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...._util.typing import FloatArray
from ....base._inherited import unavailable
from ....base._summary import TextSummary
from ..._hac import long_run_cov, with_gaps
from ..._inputs import group_codes
from .._covariance import Covariance
from .._results import CrossSectionResults
from ._estimators import LeastSquares
from ._fit import UnbalancedFit, serious_doubts
from ._instruments import Instrumental
from ._summary import unbalanced_summary


def _covariance(
    second: LeastSquares | Instrumental,
    model: Any,
    cov_type: str,
    options: dict[str, Any],
    ex_post: bool,
) -> Covariance:
    stocks, rules = second.stocks, second.stocks.rules
    shocks = rules.in_place(stocks.x[:, 1:])
    if cov_type != "large-n":
        series = second.date_influence() if ex_post else second.date_influence() + shocks
        cov = long_run_cov(with_gaps(series, model._used), **options, ddof=1)
        return Covariance(cov / np.count_nonzero(~np.isnan(series[:, 0])))
    groups = options.get("groups")
    cov = second.large_n_cov(group_codes(groups, rules.free.shape[1]))
    if not ex_post:
        cov = cov + long_run_cov(shocks, ddof=1) / len(shocks)
    return Covariance(cov, None if groups is None else groups.nunique() - 1)


def _rsquared(means: FloatArray, errors: FloatArray, weights: FloatArray) -> float:
    total = weights @ (means - np.average(means, weights=weights)) ** 2
    return float(1 - weights @ errors**2 / total) if total > 0 else np.nan


@unavailable(
    "it needs a balanced panel, and estimator='two-pass', 'modified' or 'mle'. For stocks that "
    "list and die, form portfolios with sort_portfolios and test the model on those.",
    *("spec_test", "rank_test", "hj_distance", "confidence_set", "rsquared_se", "resid_cov"),
    *("variance_decomposition", "eiv_adjustment", "constrained_betas", "objective"),
)
class UnbalancedResults(CrossSectionResults):
    """Prices of risk from stocks that list and die, as `TwoPassCSR.fit` returns them.

    Attributes
    ----------
    params : Series
        ``zero_beta``, the factors' prices, then the characteristics' premiums, per period.
    nobs, n_assets : int
        The numbers of periods and stocks used.
    excluded : Series
        For each stock that was left out, the reason.
    asset_nobs : Series
        The number of returns of each stock used.
    alphas, betas, betas_se : Series, DataFrame, DataFrame
        Each stock's regression over its own dates, with heteroskedasticity-robust errors.
    mean_returns : Series
        Each stock's alpha plus its betas times the factors' means over all dates. Unlike its own
        mean, this is free of the factors' luck during its life.
    pricing_errors, pricing_errors_se : Series
        Those means less the model's, with standard errors that take the prices as known.
    weights : Series
        Each stock's share of the weight in the cross-section. For "iv", its share of the returns.
    rsquared : float
        The cross-sectional R-squared under `weights`. The mean returns of single stocks are
        mostly noise, so it is close to zero, or below, even if the model holds.
    gammas : DataFrame or None
        For "iv", dates x parameters: each date's estimates, which average to `params`.
    weighting, estimator, cov_type, cov_kwds, ex_post
        The options of the fit.

    See Also
    --------
    TwoPassResults : The results for a balanced panel.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    >>> excess.loc[:"2016-08", "S1V1"] = float("nan")
    >>> res = smb.TwoPassCSR(excess, data["MktRF"], missing="unbalanced").fit()
    >>> res.n_assets, res.excluded.to_dict()
    (17, {'S1V1': 'fewer than 12 returns'})
    """

    def __init__(
        self,
        model: Any,
        fit: UnbalancedFit,
        estimator: str,
        cov_type: str,
        cov_kwds: dict[str, Any],
        ex_post: bool,
    ) -> None:
        second, stocks = fit.second, fit.second.stocks
        first, assets = stocks.first, model._assets[stocks.first.stocks]
        cov = _covariance(second, model, cov_type, cov_kwds, ex_post)
        errors = stocks.errors(second.params)
        super().__init__(model, second.params, cov.matrix, assets, first.means, errors)
        self.weighting, self.estimator = "ols", estimator
        self.cov_type, self.cov_kwds, self.ex_post = cov_type, cov_kwds, ex_post
        self.nobs, n_free = len(stocks.x), stocks.rules.free.shape[1]
        self.df_model = n_free - self.k_constant
        self.df_resid = self.n_assets - n_free if cov_type == "large-n" else self.nobs - 1
        if cov.df is not None:
            self.use_t, self.df_resid_inference = True, cov.df

        dropped = "no characteristics" if model.missing == "unbalanced" else "missing values"
        reasons = fit.reasons.reindex(model._all_assets, fill_value=dropped)
        self.excluded = reasons[reasons != ""]
        self.asset_nobs = pd.Series(first.nobs, assets, name="nobs")
        alphas = first.means - first.betas @ stocks.factors.mean(axis=0)
        self.alphas = pd.Series(alphas, assets, name="alpha")
        self.betas = pd.DataFrame(first.betas, assets, model._factors)
        beta_var = np.einsum("nkk->nk", stocks.coef_cov)[:, 1:]
        self.betas_se = pd.DataFrame(np.sqrt(np.abs(beta_var)), assets, model._factors)
        contrast = stocks.contrast(second.params)
        errors_se = np.sqrt(np.abs(stocks.coef_cov @ contrast @ contrast))
        self.pricing_errors_se = pd.Series(errors_se, assets, name="pricing_error_se")
        self.weights = pd.Series(second.weights / second.weights.sum(), assets, name="weight")
        self.rsquared = _rsquared(first.means, errors, second.weights)
        self.gammas = None
        if isinstance(second, Instrumental):
            self.gammas = model._label_dates(with_gaps(second.gammas, model._used))

        self._noise_share = fit.identification.noise_share
        self._doubts = serious_doubts(fit, estimator, model._dates[model._used])
        shares = second.stock_influence**2
        shares = (shares / np.maximum(shares.sum(axis=0), np.finfo(float).tiny)).max(axis=1)
        self._most_influential = assets[shares.argmax()], float(shares.max())
        self._se_by_date = None
        if cov_type == "large-n":
            by_date = _covariance(second, model, "robust", {}, ex_post)
            self._se_by_date = np.sqrt(np.diag(by_date.matrix))

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> TextSummary:
        """Tabulate the prices, with notes on the stocks left out and on reasons for doubt.

        Parameters
        ----------
        yname : str, optional
            A name for the stocks.
        xname : list of str, optional
            Names for the parameters.
        title : str, optional
            The title.
        alpha : float, default 0.05
            The significance level of the confidence intervals.

        Returns
        -------
        Summary
            The tables, which also export to LaTeX and HTML.
        """
        return unbalanced_summary(self, yname, xname, title, alpha)
