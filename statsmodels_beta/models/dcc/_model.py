"""Engle's dynamic conditional beta."""

import numpy as np
from statsmodels.base.model import LikelihoodModel

from ..._util.typing import Data, FloatArray
from ..._util.validation import check_choice
from ...base._inherited import unavailable
from ...base._model import BetaModel
from ...base._suspects import names_suspect_returns
from ...inputs._sample import Sample
from .._garch import check_garch_sample
from ._estimators import (
    Correlations,
    correlations_at,
    fit_correlations,
    fit_series,
    parameter_names,
    stack_returns,
    with_gaps_after,
)
from ._results import DCCBetaResults, DCCBetaResultsWrapper


@unavailable("it is fitted in steps, not by one likelihood.", "score", "hessian", "information")
class DCCBeta(BetaModel, LikelihoodModel):
    r"""Betas from GARCH volatilities and a dynamic conditional correlation (DCC).

    Each series has a constant mean and a GARCH(1,1) variance :math:`s_t^2`. With their
    standardized residuals :math:`z_t`, and :math:`\bar Q` the mean of :math:`z_t z_t'`,

    .. math::

        Q_t = (1 - a - b) \bar Q + a z_{t-1} z_{t-1}' + b Q_{t-1}, \qquad
        \beta_t = \frac{Q_{xy,t}}{\sqrt{Q_{xx,t} Q_{yy,t}}} \frac{s_{y,t}}{s_{x,t}}

    The beta at a date uses the returns before that date, and parameters from the whole sample,
    **later data too**. For a backtest use ``forecast_betas(..., "dcc")``.

    Parameters
    ----------
    endog : array_like
        The asset's returns, of which at least 100 are needed. A row with NaN in any series is a
        gap, across which the volatilities and correlations take their expected values.
    exog : array_like
        The factors' returns. Add a constant with ``sm.add_constant`` to get the mean alpha; it
        does not change the betas.
    missing : {"drop", "raise"}, default "drop"
        Whether NaN is a gap or an error. statsmodels' ``"none"`` also means ``"drop"`` here.

    See Also
    --------
    KalmanBeta : A beta with dynamics of its own, optionally with GARCH noise.
    estimate_betas : This model for many assets, as ``method="dcc"``.

    Notes
    -----
    The parameters are the constant; ``mean``, ``omega``, ``arch`` and ``garch`` for each factor,
    as in ``arch.MktRF``, and then for the asset; and ``dcc.a`` and ``dcc.b``. The variance
    follows ``omega + arch * e**2 + garch * s**2``.

    With several factors the betas are those of a regression under each date's covariance matrix.
    All pairs of series share a and b, which maximize the sum of the pairs' likelihoods.

    References
    ----------
    Engle, R. F. (2002). Dynamic conditional correlation. Journal of Business and Economic
    Statistics 20, 339-350.

    Engle, R. F. (2016). Dynamic conditional beta. Journal of Financial Econometrics 14, 643-667.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> res = smb.DCCBeta.from_formula("I(Utils - RF) ~ MktRF", data).fit()
    >>> print(res.params[["dcc.a", "dcc.b"]].round(3).to_dict())
    {'dcc.a': 0.037, 'dcc.b': 0.955}
    >>> print(res.current_beta.round(2).to_dict())
    {'MktRF': 0.37}
    """

    def __init__(self, endog: Data, exog: Data, *, missing: str = "drop") -> None:
        self._sample = sample = Sample.checked(endog, exog, missing)
        self._returns, self._first = stack_returns(sample.y, sample.x[:, sample.slopes])
        self._series = [*sample.slope_names, sample.y_name]
        for returns, name in zip(self._returns[::-1], self._series[::-1], strict=True):
            check_garch_sample(returns, name)
        sample.require_noise()
        super().__init__(*sample.used.as_inputs())
        self._has_constant = sample.constant >= 0
        self.k_constant = int(self._has_constant)
        constant = [sample.x_names[sample.constant]] if self._has_constant else []
        self._name_parameters(parameter_names(sample.slope_names), constant)

    def _correlations(self, params: Data, steps: int = 0) -> Correlations:
        """Run the recursions over the sample and so many coming rows."""
        params = np.asarray(params, dtype=float)
        if params.shape != (len(self.data.param_names),):
            raise ValueError(f"params needs {len(self.data.param_names)} values, as in results.")
        return correlations_at(with_gaps_after(self._returns, steps), params[self.k_constant :])

    def _constant(self, params: Data) -> float:
        return float(np.asarray(params)[0]) if self._has_constant else 0.0

    def loglikeobs(self, params: Data) -> FloatArray:
        """Return the log density of each of the asset's returns, given the factors' and the past.

        Parameters
        ----------
        params : array_like
            The parameters, in the order of the results' ``params``.

        Returns
        -------
        ndarray
            One value for each complete row.
        """
        return self._correlations(params).loglikeobs(self._constant(params))

    def loglike(self, params: Data) -> float:
        """Return the sum of `loglikeobs`.

        Parameters
        ----------
        params : array_like
            The parameters, in the order of the results' ``params``.

        Returns
        -------
        float
            The log-likelihood of the asset's returns given the factors'.
        """
        return float(self.loglikeobs(params).sum())

    def predict(self, params: Data, exog: Data = None) -> FloatArray:
        """Return the constant plus each factor's return times its beta.

        Parameters
        ----------
        params : array_like
            The parameters, in the order of the results' ``params``.
        exog : array_like, optional
            The regressors in the periods right after the sample, which get the forecast betas. By
            default, the sample's complete rows with their own betas.

        Returns
        -------
        ndarray
            One value for each row.
        """
        if exog is None:
            return self.endog - self._correlations(params).hedged + self._constant(params)
        factors = np.asarray(exog)[:, self._sample.slopes]
        betas = self._correlations(params, len(factors)).betas[:, self._returns.shape[1] :]
        return self._constant(params) + (betas.T * factors).sum(axis=1)

    @names_suspect_returns
    def fit(self, *, cov_type: str = "robust", disp: bool = False) -> DCCBetaResultsWrapper:
        """Fit each series' GARCH, and then the correlations, by normal quasi-likelihood.

        Parameters
        ----------
        cov_type : {"robust"}, default "robust"
            A sandwich over all the steps, which allows for fat tails.
        disp : bool, default False
            Accepted out of habit from statsmodels. Nothing is printed.

        Returns
        -------
        DCCBetaResults
            The estimates and the path of the betas.
        """
        check_choice("cov_type", cov_type, ("robust",))
        fits = [fit_series(*each) for each in zip(self._returns, self._series, strict=True)]
        fit = fit_correlations(self._returns, fits, self._has_constant)
        return DCCBetaResultsWrapper(DCCBetaResults(self, fit, [each.llf for each in fits]))
