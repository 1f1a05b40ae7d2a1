"""The model: its inputs, its options, and the order of the steps of a fit."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._util.text import listing
from ..._util.typing import Data, FloatArray
from ..._util.validation import check_bool, check_choice, check_int, check_names
from ...inputs._formula_data import outside_variables
from ...inputs._long import require_data
from ...inputs._new_rows import new_rows
from ...inputs._wide import LongKeys
from .._hac import check_hac
from .._inputs import BALANCING, read_characteristics, read_groups
from .._model import PricingModel
from .._results import PriceResultsWrapper
from .._shanken import check_factor_lags
from ._covariance import COV_TYPES, Inference, check_cov_options
from ._estimators import ESTIMATORS, Restrictions, SecondPass, restrictions
from ._first_pass import FirstPass, Weights, check_factors
from ._results import TwoPassResults, TwoPassResultsWrapper
from ._rolling import RollingTwoPassResults, rolling_sections
from ._unbalanced._fit import MIN_NOBS, check_options, default_cov_type, fit_unbalanced
from ._unbalanced._results import UnbalancedResults

_WEIGHTINGS = ("ols", "wls", "gls")
_FOR_STOCKS = ("gos", "iv")


class _BalancedDefault(str):
    """An option's default for a balanced panel. An unbalanced one has a default of its own."""


_TWO_PASS, _SHANKEN = _BalancedDefault("two-pass"), _BalancedDefault("shanken")


class TwoPassCSR(PricingModel):
    """Prices of risk from a cross-sectional regression of mean returns on estimated betas.

    Parameters
    ----------
    returns : array_like
        Dates x assets, or a long table with `entity` and `time`.
    factors : array_like
        Dates x factors, without a constant. With a long table, these may be names of its columns.
        A factor is *general* unless it is named below: its price is estimated in the
        cross-section.
    traded : label or list, optional
        Factors that are portfolio returns, measured like the assets (both raw or both excess).
        The price of each is its mean less the zero-beta rate (eq. 8).
    long_short : label or list, optional
        Factors that are returns on zero-cost portfolios, such as SMB. The price of each is its
        mean.
    characteristics : array_like, optional
        Assets x further regressors, constant over time and measured without error (section 3.3).
        Labelled rows are matched to the columns of `returns`.
    zero_beta : bool, default True
        Whether to estimate a zero-beta rate. If False it is zero, so `returns` must be excess
        returns.
    missing : {"raise", "drop", "drop-assets", "unbalanced"}, default "raise"
        What to do with NaN: refuse it, leave out its dates, leave out its assets, or use each
        asset over its own dates. "unbalanced" is for stocks that list and die. It leaves out only
        the dates that lack a factor or all returns.
    min_nobs : int, optional
        With ``missing="unbalanced"``, the fewest returns that a stock needs. By default 12.
    entity, time, values : label, optional
        For a long table, its columns of assets, dates and returns.

    Attributes
    ----------
    dropped_dates, dropped_assets : Index
        What `missing` left out. An unbalanced fit lists the stocks that it could not use in its
        own ``excluded``.

    See Also
    --------
    FamaMacBeth : For betas and characteristics that change over time.
    ThreePass : For premia that stay right when priced factors are left out.
    compare_models : Tests whether one model fits better than another.

    Notes
    -----
    Expected returns are ``zero_beta + betas @ prices + characteristics @ premiums`` (eq. 4). In
    `fit`, betas use the whole sample, so nothing there is a forecast. Except with GLS, time and
    memory are linear in the number of assets. Equation numbers are those of Shanken (1992).

    References
    ----------
    Shanken, J. (1992). On the estimation of beta-pricing models. Review of Financial Studies 5.

    Jagannathan, R. and Wang, Z. (1998). An asymptotic theory for estimating beta-pricing models
    using cross-sectional regression. Journal of Finance 53.

    Kan, R., Robotti, C. and Shanken, J. (2013). Pricing model performance and the two-pass
    cross-sectional regression methodology. Journal of Finance 68.

    Gagliardini, P., Ossola, E. and Scaillet, O. (2016). Time-varying risk premium in large
    cross-sectional equity data sets. Econometrica 84.

    Jegadeesh, N., Noh, J., Pukthuanthong, K., Roll, R. and Wang, J. (2019). Empirical tests of
    asset pricing models with individual assets. Journal of Financial Economics 133.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    >>> factors = data[["MktRF", "SMB", "HML", "Mom"]]
    >>> res = smb.TwoPassCSR(excess, factors, zero_beta=False).fit()
    >>> res.params.round(4).to_dict()
    {'MktRF': 0.0068, 'SMB': 0.0008, 'HML': 0.0046, 'Mom': 0.0083}
    """

    min_nobs: int | None = None

    def __init__(
        self,
        returns: Data,
        factors: Data,
        *,
        traded: Any = (),
        long_short: Any = (),
        characteristics: Data = None,
        zero_beta: bool = True,
        missing: str = "raise",
        min_nobs: int | None = None,
        entity: Any = None,
        time: Any = None,
        values: Any = None,
    ) -> None:
        keys = LongKeys(entity, time, values)
        panel = self._read(returns, factors, keys, missing, (*BALANCING, "unbalanced"))
        names = panel.factors.columns
        self.zero_beta = check_bool("zero_beta", zero_beta)
        self.traded = check_names("traded", traded, names)
        self.long_short = check_names("long_short", long_short, names)
        if both := [name for name in self.traded if name in self.long_short]:
            raise ValueError(f"Both traded and long_short name {listing(both)}. Choose one.")
        if min_nobs is not None:
            if missing != "unbalanced":
                raise ValueError("min_nobs is for missing='unbalanced'. Pass that, or drop it.")
            self.min_nobs = check_int("min_nobs", min_nobs, len(names) + 3)

        kept = panel.assets.copy()
        extra = read_characteristics(characteristics, self._all_assets, kept, self._named_assets)
        unknown = np.isnan(extra.to_numpy(dtype=float)).any(axis=1)
        if unknown.any() and missing not in ("drop-assets", "unbalanced"):
            raise ValueError(
                f"characteristics has NaN for {listing(extra.index[unknown])}. Fill it in, or pass "
                "missing='drop-assets' to leave out those assets."
            )
        kept[kept] = ~unknown
        self.characteristics = extra.loc[~unknown] if unknown.any() else extra
        check_factors(panel.factors.loc[panel.dates])
        self._check_enough_assets(len(names), int(kept.sum()))
        self._keep(panel, kept, extra.columns)
        self._check_returns(self._fewest_returns if missing == "unbalanced" else 0)

    @property
    def _fewest_returns(self) -> int:
        """How many returns a stock needs to count in an unbalanced panel."""
        return self.min_nobs or max(MIN_NOBS, len(self._factors) + 3)

    def _check_enough_assets(self, n_factors: int, n_assets: int) -> None:
        n_free = self.zero_beta + n_factors + self.characteristics.shape[1]
        needed = max(n_free - len(self.traded) - len(self.long_short), 1) + 1
        if n_assets < needed:
            dropped = len(self._all_assets) - n_assets
            raise ValueError(
                f"There are too few assets: {n_assets}"
                f"{f' after dropping {dropped} with NaN' if dropped else ''}, where this "
                f"cross-section needs at least {needed}."
            )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: Any = None,
        *,
        traded: Any = (),
        long_short: Any = (),
        characteristics: Data = None,
        zero_beta: bool = True,
        missing: str = "raise",
        min_nobs: int | None = None,
        eval_env: int | Mapping[str, Any] = 0,
    ) -> Self:
        """Build the model from a formula such as ``"A + B + I(C - RF) ~ MktRF + SMB"``.

        Parameters
        ----------
        formula : str
            Assets on the left and factors on the right. ``0 +`` or ``- 1`` on the right has the
            effect of ``zero_beta=False``; the first pass always has an intercept.
        data : DataFrame
            One row per date.
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        traded : label or list, optional
            Terms that are portfolio returns, priced at their mean less the zero-beta rate.
        long_short : label or list, optional
            Terms that are returns on zero-cost portfolios, priced at their mean.
        characteristics : array_like, optional
            Assets x further regressors.
        zero_beta : bool, default True
            Whether to estimate a zero-beta rate.
        missing : {"raise", "drop", "drop-assets", "unbalanced"}, default "raise"
            What to do with NaN.
        min_nobs : int, optional
            With ``missing="unbalanced"``, the fewest returns that a stock needs.
        eval_env : int or dict, default 0
            How many frames above the caller to look for other names, or the names themselves.

        Returns
        -------
        TwoPassCSR
            The model, whose assets and factors are named by their terms.
        """
        variables = outside_variables(formula, data, eval_env)
        options = {
            "traded": traded,
            "long_short": long_short,
            "characteristics": characteristics,
            "missing": missing,
            "min_nobs": min_nobs,
        }
        return cls._from_terms(formula, data, subset, variables, zero_beta, options)

    def _first_pass(self) -> FirstPass:
        require_data(self)
        return FirstPass(self.endog, self.exog, self._assets)

    def _restrictions(self) -> Restrictions:
        return restrictions(
            self.exog_names,
            np.array([name in self.traded for name in self._factors]),
            np.array([name in self.long_short for name in self._factors]),
            self.characteristics.to_numpy(),
            self.zero_beta,
        )

    def _second_pass(self, weighting: str, estimator: str) -> SecondPass:
        return SecondPass(Weights(self._first_pass(), weighting), self._restrictions(), estimator)

    def fit(
        self,
        *,
        weighting: str = "ols",
        estimator: str = _TWO_PASS,
        cov_type: str = _SHANKEN,
        cov_kwds: Mapping[str, Any] | None = None,
        ex_post: bool | None = None,
    ) -> TwoPassResults | UnbalancedResults:
        """Estimate the prices of risk.

        Parameters
        ----------
        weighting : {"ols", "wls", "gls"}, default "ols"
            Weight the assets of a balanced panel equally, by their inverse residual variances, or
            by the inverse residual covariance, which needs more periods than assets.
        estimator : {"two-pass", "modified", "mle", "gos", "iv"}
            By default "two-pass", or "modified" with ``missing="unbalanced"``.

            - "two-pass": the plain regression (Theorem 1), which noisy betas bias.
            - "modified": corrected for the betas' estimation error (Theorem 5).
            - "mle": the minimum of eq. 12 (Theorems 3 and 6), for a balanced panel.
            - "gos": Gagliardini, Ossola and Scaillet's weighted and corrected regression.
            - "iv": betas from odd dates as instruments for those from even ones, and the reverse.
        cov_type : str
            By default "shanken". With ``missing="unbalanced"``, "gos" or "iv", the choice is
            between "large-n", which is the default if there are ``groups``, and otherwise
            "robust", whose place "fama-macbeth" takes for "iv".

            - "shanken": eq. 11. Residuals are i.i.d. given the factors.
            - "fama-macbeth": the variance of the per-period estimates, as if betas were known.
            - "robust": allows heteroskedasticity (Jagannathan and Wang 1998).
            - "misspecification-robust": also allows true pricing errors, and counts the error in
              estimated weights (Kan, Robotti and Shanken 2013).
            - "large-n": a sandwich across assets, whose residuals must be unrelated, for many
              assets and few periods.
        cov_kwds : dict, optional
            - ``maxlags`` allows autocorrelation (for "shanken", in the factors alone), with
              ``kernel`` "bartlett" (the default), "parzen" or "quadratic-spectral".
            - ``groups``, the one option of "large-n", gives each asset's cluster, within which
              residuals may be correlated.
            - ``use_correction`` is for balanced panels. True gives the two robust covariances in
              a small-sample form, whose intervals cover better. False gives "shanken" in the
              paper's form for the modified estimator and the MLE.
        ex_post : bool, optional
            Give errors around the ex post prices, which are the prices plus the factors' average
            surprise in this sample (eq. 9). False by default, except with "large-n", for which
            False adds the variance of the factors' means.

        Returns
        -------
        TwoPassResults or UnbalancedResults
            The second for ``missing="unbalanced"``, "gos" and "iv".
        """
        check_choice("weighting", weighting, _WEIGHTINGS)
        check_choice("estimator", estimator, (*ESTIMATORS, *_FOR_STOCKS))
        check_choice("cov_type", cov_type, COV_TYPES)
        unbalanced = self.missing == "unbalanced" or estimator in _FOR_STOCKS
        if unbalanced and estimator is _TWO_PASS:
            estimator = "modified"
        if unbalanced and cov_type is _SHANKEN:
            cov_type = default_cov_type(estimator, cov_kwds)
        estimator, cov_type, nobs = str(estimator), str(cov_type), int(self._used.sum())
        ex_post = cov_type == "large-n" if ex_post is None else check_bool("ex_post", ex_post)
        if unbalanced:
            options = check_options(weighting, estimator, cov_type, cov_kwds, nobs)
            return self._fit_unbalanced(estimator, cov_type, options, ex_post)
        options = check_cov_options(cov_type, cov_kwds, weighting, estimator, ex_post, nobs)
        options = self._with_groups(options, self._assets)
        inference = Inference(self._second_pass(weighting, estimator), self._used, ex_post)
        return TwoPassResultsWrapper(TwoPassResults(self, inference, cov_type, options))

    def _with_groups(self, options: dict[str, Any], assets: pd.Index) -> dict[str, Any]:
        """Return the options, with any groups as one label for each of `assets`."""
        options = dict(options)
        if (groups := options.pop("groups", None)) is not None:
            options["groups"] = read_groups(groups, self._all_assets, assets, self._named_assets)
        return options

    def _fit_unbalanced(
        self, estimator: str, cov_type: str, options: dict[str, Any], ex_post: bool
    ) -> UnbalancedResults:
        require_data(self)
        odd = np.flatnonzero(self._used) % 2 == 1
        rules, min_nobs = self._restrictions(), self._fewest_returns
        fit = fit_unbalanced(self.endog, self.exog, self._assets, odd, rules, estimator, min_nobs)
        options = self._with_groups(options, self._assets[fit.reasons == ""])
        results = UnbalancedResults(self, fit, estimator, cov_type, options, ex_post)
        for doubt in results._doubts:
            warnings.warn(doubt, ValueWarning, stacklevel=3)
        return PriceResultsWrapper(results)

    def fit_rolling(
        self,
        window: int,
        refit: int = 1,
        *,
        weighting: str = "ols",
        cov_kwds: Mapping[str, Any] | None = None,
        ex_post: bool = False,
    ) -> RollingTwoPassResults:
        """Estimate the prices of risk on betas from rolling windows of earlier returns.

        This is the procedure of Shanken's appendix: one cross-section per period, under the
        constraints on traded and long-short factors, and eq. 11 with c* in place of c.

        Parameters
        ----------
        window : int
            The number of periods behind each set of betas. Periods that were left out do not
            count.
        refit : int, default 1
            The number of periods between updates of the betas. The paper's five years of months,
            updated yearly, are ``window=60, refit=12``.
        weighting : {"ols", "wls", "gls"}, default "ols"
            How to weight the assets, by the residuals of the same window.
        cov_kwds : dict, optional
            ``maxlags`` and ``kernel``, to allow for autocorrelated factors.
        ex_post : bool, default False
            Give errors around the ex post prices.

        Returns
        -------
        RollingTwoPassResults
            The means of the periods' estimates.
        """
        require_data(self)
        if self.missing == "unbalanced":
            raise ValueError(
                "fit_rolling needs a balanced panel. For stocks that list and die, pass the betas "
                "of estimate_betas to FamaMacBeth."
            )
        refit = check_int("refit", refit, 1)
        window = check_int("window", window, max(len(self._factors) + 4, refit))
        nobs = len(self.endog) - window
        if nobs < len(self._factors) + 2:
            raise ValueError(
                f"window={window} leaves {max(nobs, 0)} of the {len(self.endog)} periods for the "
                f"cross-sections, which need at least {len(self._factors) + 2}. Shorten it."
            )
        check_choice("weighting", weighting, _WEIGHTINGS)
        ex_post = check_bool("ex_post", ex_post)
        options = check_hac(cov_kwds, nobs)
        check_factor_lags(options["maxlags"], ex_post)
        sections = rolling_sections(self, window, refit, weighting)
        return PriceResultsWrapper(RollingTwoPassResults(self, sections, options, ex_post))

    def predict(self, params: Data, exog: Data = None) -> FloatArray:
        """Return the expected returns that given prices imply.

        Parameters
        ----------
        params : array_like
            The zero-beta rate, the factors' prices and the characteristics' premiums.
        exog : array_like, optional
            One row per asset, with its betas and then its characteristics; labelled columns are
            matched by name. By default the assets of the model, if its panel is balanced.

        Returns
        -------
        ndarray
            The expected return of each asset, per period.
        """
        params = np.asarray(params, dtype=float)
        names = self.exog_names[self.zero_beta :]
        if exog is not None:
            values = new_rows(exog, "exog", names).to_numpy()
        elif self.missing == "unbalanced":
            raise ValueError("With missing='unbalanced', pass exog or use the results' predict().")
        else:
            values = np.hstack([self._first_pass().betas, self.characteristics.to_numpy()])
        rate = params[0] if self.zero_beta else 0.0
        return rate + values @ params[self.zero_beta :]
