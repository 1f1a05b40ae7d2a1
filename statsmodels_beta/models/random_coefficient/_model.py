"""The random-coefficient market model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from ..._util.errors import EstimationError
from ..._util.text import listing
from ..._util.typing import BoolArray, Data, FloatArray
from ..._util.validation import check_choice, check_names, check_number
from ...base._inherited import unavailable
from ...base._model import BetaModel
from ...base._suspects import names_suspect_returns
from ...inputs._convert import check_full_rank
from ...inputs._sample import Sample
from .._likelihood import invert_information, sandwich_covariance
from ._estimators import (
    generalized_least_squares,
    hildreth_houck,
    maximum_likelihood,
    remaining_variances,
    variance_parts,
)
from ._results import RandomCoefficientBetaResults, RandomCoefficientBetaResultsWrapper


@unavailable("give fixed values to fit as priors.", "expandparams", "reduceparams")
class RandomCoefficientBeta(BetaModel, GenericLikelihoodModel):
    r"""Betas drawn afresh each period around a long-run value, with their Bayesian estimates.

    .. math::

        y_t = x_t' \beta_t + e_t, \qquad \beta_t = \beta_0 + u_t

    With one varying beta the error's variance is :math:`\sigma^2 (1 + \gamma x_t^2)`. The model is
    `KalmanBeta` with rho fixed at 0.

    Parameters
    ----------
    endog : array_like
        The asset's returns. NaN is a gap, at which the path is the long-run value.
    exog : array_like
        The factors' returns. Add a constant with ``sm.add_constant``.
    varying : label or list of labels, optional
        The factors whose betas vary, independently of each other. By default, all.
    missing : {"drop", "raise"}
        Whether NaN is a gap or an error.

    See Also
    --------
    KalmanBeta : Betas whose moves last.
    vasicek_betas : The static case, in which beta is drawn once.

    Notes
    -----
    The parameters are the regressors' long-run coefficients, the betas' variances
    ``sigma2.<name>``, and the variance of :math:`e_t`, ``sigma2``.

    References
    ----------
    Lee, C. F. and Chen, S.-N. (1978). A Bayesian approach to estimate the time varying security
    beta. Faculty Working Paper 501, University of Illinois at Urbana-Champaign.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> res = smb.RandomCoefficientBeta.from_formula("I(Hlth - RF) ~ MktRF", data).fit()
    >>> res.params[["MktRF", "sigma2.MktRF"]].round(2).to_dict()
    {'MktRF': 0.88, 'sigma2.MktRF': 0.14}
    """

    def __init__(
        self, endog: Data, exog: Data, *, varying: Any = None, missing: str = "drop"
    ) -> None:
        self._sample = sample = Sample.checked(endog, exog, missing)
        self._varying = self._varying_columns(varying)
        self.varying = [sample.x_names[i] for i in self._varying]
        if sample.constant in self._varying:
            raise ValueError(
                "varying names the constant, but an intercept drawn afresh each period cannot be "
                "told from the noise. Leave it out, or use KalmanBeta."
            )
        self.k_extra = len(self._varying) + 1
        self.nparams = len(sample.x_names) + self.k_extra
        sample.require_rows(self.nparams + 1)
        sample.require_noise()
        super().__init__(*sample.used.as_inputs())
        self._name_parameters([*(f"sigma2.{name}" for name in self.varying), "sigma2"])
        self.nparams = len(self.data.param_names)
        self._parts = variance_parts(self.exog, self._varying)
        try:
            check_full_rank(self._parts, range(self.k_extra), "")
        except ValueError:
            raise EstimationError(
                f"The squares of {listing(self.varying)} are constant or collinear, as with a "
                "factor of +1 and -1, so the variances cannot be told apart. Name fewer in "
                "varying.",
                "the factors' squares are constant or collinear",
            ) from None

    def initialize(self) -> None:
        """Set the degrees of freedom."""
        self.df_model = float(self.exog.shape[1] - self.k_constant)
        self.df_resid = float(len(self.exog) - self.nparams)

    def _errors(self, params: Data) -> tuple[FloatArray, FloatArray]:
        """Return each row's error and its variance (eq. 3 and 4)."""
        params = np.asarray(params)
        return self.endog - self.predict(params), self._parts @ params[-self.k_extra :]

    def predict(self, params: Data, exog: Data = None) -> FloatArray:
        """Return the regressors times the long-run coefficients.

        Parameters
        ----------
        params : array_like
            The parameters.
        exog : array_like, optional
            The regressors. By default, the sample's complete rows.

        Returns
        -------
        ndarray
            One value a row.
        """
        return (self.exog if exog is None else exog) @ np.asarray(params)[: -self.k_extra]

    def loglikeobs(self, params: Data) -> FloatArray:
        """Return each row's term of the log-likelihood (eq. 7).

        Parameters
        ----------
        params : array_like
            The parameters.

        Returns
        -------
        ndarray
            One value for each complete row.
        """
        resid, variance = self._errors(params)
        return -(np.log(2 * np.pi * variance) + resid**2 / variance) / 2

    def score_obs(self, params: Data) -> FloatArray:
        """Return each row's derivatives of the log-likelihood.

        Parameters
        ----------
        params : array_like
            The parameters.

        Returns
        -------
        ndarray
            Complete rows by parameters.
        """
        resid, variance = self._errors(params)
        of_mean, of_variance = resid / variance, (resid**2 / variance - 1) / (2 * variance)
        return np.hstack([self.exog * of_mean[:, None], self._parts * of_variance[:, None]])

    def score(self, params: Data) -> FloatArray:
        """Return the log-likelihood's gradient.

        Parameters
        ----------
        params : array_like
            The parameters.

        Returns
        -------
        ndarray
            One value a parameter.
        """
        return self.score_obs(params).sum(axis=0)

    def hessian(self, params: Data) -> FloatArray:
        """Return the log-likelihood's second derivatives.

        Parameters
        ----------
        params : array_like
            The parameters.

        Returns
        -------
        ndarray
            Parameters by parameters.
        """
        resid, variance = self._errors(params)
        x, parts = self.exog, self._parts
        mixed = x.T * (resid / variance**2) @ parts
        bend = (resid**2 / variance - 0.5) / variance**2
        top, bottom = [x.T / variance @ x, mixed], [mixed.T, parts.T * bend @ parts]
        return -np.vstack([np.hstack(top), np.hstack(bottom)])

    def information(self, params: Data) -> FloatArray:
        """Return Fisher's information matrix.

        Parameters
        ----------
        params : array_like
            The parameters.

        Returns
        -------
        ndarray
            Parameters by parameters.
        """
        variance, count = self._errors(params)[1], self.exog.shape[1]
        information = np.zeros((self.nparams, self.nparams))
        information[:count, :count] = self.exog.T / variance @ self.exog
        information[count:, count:] = self._parts.T / (2 * variance**2) @ self._parts
        return information

    def _checked_priors(self, priors: Mapping[Any, float] | None) -> FloatArray:
        """Return the priors as parameters, with NaN for those to be estimated."""
        names, given = self.data.param_names, np.full(self.nparams, np.nan)
        if priors is not None and not hasattr(priors, "keys"):
            raise TypeError(f"priors must be a dict of values for some of {listing(names, 20)}.")
        for name in check_names("priors", [] if priors is None else priors.keys(), names):
            at = names.index(name)
            lowest = -np.inf if at < self.exog.shape[1] else 0
            value = priors[name] if priors is not None else np.nan
            given[at] = check_number(f"priors[{name!r}]", value, lowest, closed=name != "sigma2")
        return given

    def _inside(self, params: FloatArray) -> BoolArray:
        """Which parameters are not on a boundary."""
        shares = params[-self.k_extra :] * self._parts.mean(axis=0)
        inside = np.ones(self.nparams, dtype=bool)
        inside[-self.k_extra :] = shares > 0
        inside[-1] = shares[-1] > 2e-6 * shares.sum()
        return inside

    def _maximise(self, given: FloatArray) -> FloatArray:
        params, count = given.copy(), self.exog.shape[1]
        known = ~np.isnan(given[:count])
        y, x = self.endog - self.exog[:, known] @ given[:count][known], self.exog[:, ~known]
        estimates = maximum_likelihood(y[None], x, self.exog[:, self._varying])[0][0]
        if not np.isnan(given[count:]).all():
            variances = remaining_variances(
                y, x, self._parts, given[count:], estimates[-self.k_extra :]
            )
            estimates = np.r_[generalized_least_squares(y, x, self._parts @ variances), variances]
        params[:count][~known], params[count:] = estimates[: x.shape[1]], estimates[x.shape[1] :]
        return params

    def _hildreth_houck(self, cov_type: str) -> RandomCoefficientBetaResults:
        variances, unconstrained, influence = hildreth_houck(self.endog, self.exog, self._parts)
        if variances[-1] == 0:
            raise EstimationError(
                "The Hildreth-Houck estimate of the noise variance is not positive, which would "
                "give calm periods infinite weight. Use estimator='mle'.",
                "the estimate of the noise variance is not positive",
            )
        coefficients = generalized_least_squares(self.endog, self.exog, self._parts @ variances)
        params, count = np.r_[coefficients, variances], len(coefficients)
        cov = invert_information(self.information(params), self._inside(params))
        effects = np.hstack([self.score_obs(params)[:, :count] @ cov[:count, :count], influence])
        robust = np.where(np.isnan(cov), np.nan, effects.T @ effects)
        cov[count:, count:] = robust[count:, count:]
        cov = cov if cov_type == "nonrobust" else robust
        return RandomCoefficientBetaResults(
            self, params, cov, "hildreth-houck", cov_type, {}, unconstrained
        )

    @names_suspect_returns
    def fit(
        self,
        *,
        estimator: str = "mle",
        priors: Mapping[Any, float] | None = None,
        cov_type: str = "nonrobust",
        disp: bool = False,
    ) -> RandomCoefficientBetaResultsWrapper:
        """Estimate the priors of the Bayesian beta, or take them as given.

        Parameters
        ----------
        estimator : {"mle", "hildreth-houck"}
            Maximum likelihood (eq. 8 to 10), or variances from the squared OLS residuals, held
            non-negative, followed by GLS.
        priors : dict, optional
            Values for some or all of the parameters, by name, such as ``{"MktRF": 1.0,
            "sigma2.MktRF": 0.1}``. The rest are estimated by maximum likelihood.
        cov_type : {"nonrobust", "HC0"}
            The inverse Hessian, or a sandwich that allows for fat tails. Hildreth-Houck variances
            always get a sandwich.
        disp : bool
            Accepted out of habit from statsmodels. Nothing is printed.

        Returns
        -------
        RandomCoefficientBetaResults
            The parameters, the path and the test.
        """
        check_choice("estimator", estimator, ("mle", "hildreth-houck"))
        check_choice("cov_type", cov_type, ("nonrobust", "HC0"))
        given = self._checked_priors(priors)
        fixed = {n: v for n, v in zip(self.data.param_names, given, strict=True) if not np.isnan(v)}
        if estimator == "hildreth-houck":
            if fixed:
                raise ValueError("priors can be combined only with estimator='mle'.")
            return RandomCoefficientBetaResultsWrapper(self._hildreth_houck(cov_type))
        params = self._maximise(given)
        cov = invert_information(-self.hessian(params), np.isnan(given) & self._inside(params))
        if cov_type == "HC0":
            cov = sandwich_covariance(cov, self.score_obs(params))
        results = RandomCoefficientBetaResults(self, params, cov, estimator, cov_type, fixed)
        return RandomCoefficientBetaResultsWrapper(results)
