"""The model: its inputs, its options, and the order of the steps of a fit."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import Model

from ..._util.text import listing
from ..._util.typing import BoolArray, Data, FloatArray
from ..._util.validation import check_bool, check_choice, check_names
from ...inputs._formula import dated_frame, on_calendar, outside_variables
from ...inputs._long import require_data
from ...inputs._new_rows import new_rows
from ...inputs._suspect import warn_if_suspect
from ...inputs._wide import LongKeys, returns_and_factors
from ._covariance import COV_TYPES, Inference, check_cov_options
from ._estimators import ESTIMATORS, Restrictions, SecondPass, restrictions
from ._first_pass import FirstPass, Weights, check_factors
from ._inputs import complete_panel, formula_sides, read_characteristics, read_groups
from ._results import TwoPassResults, TwoPassResultsWrapper


class TwoPassCSR(Model):
    """Prices of risk from a cross-sectional regression of mean returns on full-sample betas.

    Parameters
    ----------
    returns : array_like
        Dates x assets.
    factors : array_like
        Dates x factors, without a constant. A factor is *general* unless it is named below: its
        price is estimated in the cross-section.
    traded : label or list, optional
        Factors that are portfolio returns, measured like the assets (both raw or both excess).
        The price of each is its mean less the zero-beta rate (eq. 8).
    long_short : label or list, optional
        Factors that are returns on zero-cost portfolios, such as SMB. The price of each is its
        mean.
    characteristics : array_like, optional
        Assets x further regressors, constant over time and measured without error (section 3.3).
        Labelled rows are matched to the columns of `returns`.
    zero_beta : bool
        Estimate a zero-beta rate. If False it is zero, so `returns` must be excess returns.
    missing : {"raise", "drop", "drop-assets"}
        What to do with NaN: refuse it, leave out its dates, or leave out its assets.
    entity, time, values : label, optional
        For a long table, its columns of assets, dates and returns, as in `estimate_betas`.

    Attributes
    ----------
    dropped_dates, dropped_assets : Index
        What `missing` left out.

    Notes
    -----
    Expected returns are ``zero_beta + betas @ prices + characteristics @ premiums`` (eq. 4). Betas
    use the whole sample, so nothing here is a forecast. With OLS or WLS weighting, time and memory
    are linear in the number of assets. Equation numbers are those of Shanken (1992).

    References
    ----------
    Shanken, J. (1992). On the estimation of beta-pricing models. Review of Financial Studies 5.

    Jagannathan, R. and Wang, Z. (1998). An asymptotic theory for estimating beta-pricing models
    using cross-sectional regression. Journal of Finance 53.

    Kan, R., Robotti, C. and Shanken, J. (2013). Pricing model performance and the two-pass
    cross-sectional regression methodology. Journal of Finance 68.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.filter(regex="^S[135]").sub(data["RF"], axis=0)
    >>> res = smb.TwoPassCSR(excess, data[["MktRF", "SMB", "HML"]]).fit()
    >>> round(res.eiv_adjustment, 4)
    0.2289
    """

    #: Which of `_dates` the data have a row for, or None if they skip none.
    _given: BoolArray | None = None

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
        entity: Any = None,
        time: Any = None,
        values: Any = None,
    ) -> None:
        left, right = returns_and_factors(returns, factors, LongKeys(entity, time, values))
        self._named_assets, arrays = left.named, not (left.named or right.named)
        returns, factors = left.frame(), right.frame()
        self.zero_beta = check_bool("zero_beta", zero_beta)
        self.traded = check_names("traded", traded, factors.columns)
        self.long_short = check_names("long_short", long_short, factors.columns)
        if both := [name for name in self.traded if name in self.long_short]:
            raise ValueError(f"Both traded and long_short name {listing(both)}. Choose one.")

        self._dates, self._all_assets = returns.index, returns.columns
        self._used, kept = complete_panel(returns, factors, missing)
        extra = read_characteristics(characteristics, returns.columns, kept, self._named_assets)
        unknown = extra.isna().any(axis=1).to_numpy()
        if unknown.any() and missing != "drop-assets":
            raise ValueError(
                f"characteristics has NaN for {listing(extra.index[unknown])}. Fill it in, or pass "
                "missing='drop-assets' to leave out those assets."
            )
        kept[kept] = ~unknown
        self.characteristics = extra.loc[~unknown]
        self.missing = missing
        self.dropped_dates, self.dropped_assets = self._dates[~self._used], returns.columns[~kept]
        if not (kept.all() and self._used.all()):
            returns, factors = returns.loc[self._used, kept], factors.loc[self._used]
        if (calendar := left.calendar.filled()).given is not None:  # Lags span absent periods too.
            self._given, self._dates = calendar.given, calendar.labels
            self._used = calendar.spread(self._used, False)
        self._assets, self._factors = returns.columns, factors.columns
        check_factors(factors)
        names = self._checked_names()

        inputs = (returns.to_numpy(), factors.to_numpy()) if arrays else (returns, factors)
        super().__init__(*inputs, hasconst=False)
        self.data.xnames, self.data.ynames = names, "returns"
        warn_if_suspect(self.endog, self.exog, self._assets, self._factors)

    def _checked_names(self) -> list[str]:
        """Return the parameters' names, if they are distinct and the assets outnumber them."""
        labels = [*["zero_beta"] * self.zero_beta, *self._factors, *self.characteristics.columns]
        names = pd.Index(map(str, labels))
        if not names.is_unique:
            raise ValueError(
                f"Several parameters would be named {listing(names[names.duplicated()])}. Rename "
                "the factor or the characteristic."
            )
        n_free = len(names) - len(self.traded) - len(self.long_short)
        if len(self._assets) <= max(n_free, 1):
            dropped = len(self.dropped_assets)
            raise ValueError(
                f"There are too few assets: {len(self._assets)}"
                f"{f' after dropping {dropped} with NaN' if dropped else ''}, where this "
                f"cross-section needs at least {max(n_free, 1) + 1}."
            )
        return list(names)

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
        traded, long_short, characteristics, zero_beta, missing
            As in the constructor. Assets and factors are named by their terms.
        eval_env : int or dict
            How many frames above the caller to look for other names, or the names themselves.
        """
        frame, calendar = dated_frame(data, subset, formula)
        returns, factors = formula_sides(formula, frame, outside_variables(formula, data, eval_env))
        model = cls(
            on_calendar(returns, "returns", calendar),
            on_calendar(factors.drop(columns="Intercept", errors="ignore"), "factors", calendar),
            traded=traded,
            long_short=long_short,
            characteristics=characteristics,
            zero_beta=check_bool("zero_beta", zero_beta) and "Intercept" in factors,
            missing=missing,
        )
        model.formula = formula
        return model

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
        estimator: str = "two-pass",
        cov_type: str = "shanken",
        cov_kwds: Mapping[str, Any] | None = None,
        ex_post: bool | None = None,
    ) -> TwoPassResults:
        """Estimate the prices of risk.

        Parameters
        ----------
        weighting : {"ols", "wls", "gls"}
            Weight the assets equally, by their inverse residual variances, or by the inverse
            residual covariance, which needs more periods than assets.
        estimator : {"two-pass", "modified", "mle"}
            The plain regression (Theorem 1), the one corrected for the betas' estimation error
            (Theorem 5), or the minimum of eq. 12 (Theorems 3 and 6). With OLS or WLS weighting,
            the last two stay consistent when assets are many and periods few.
        cov_type : str
            - "shanken": eq. 11. Residuals are i.i.d. given the factors.
            - "fama-macbeth": the variance of the per-period estimates, as if betas were known.
            - "robust": allows heteroskedasticity (Jagannathan and Wang 1998).
            - "misspecification-robust": also allows true pricing errors, and counts the error in
              estimated weights (Kan, Robotti and Shanken 2013).
            - "large-n": a sandwich across assets for fixed T. Not for "two-pass" or "gls".
        cov_kwds : dict, optional
            ``maxlags`` allows autocorrelation (for "shanken", in the factors alone), with
            ``kernel`` "bartlett" (the default), "parzen" or "quadratic-spectral". "large-n" takes
            only ``groups``: each asset's cluster, within which residuals may be correlated.
        ex_post : bool, optional
            Give errors around the ex post prices, which are the prices plus the factors' average
            surprise in this sample (eq. 9). False by default, except with "large-n", for which
            False adds the variance of the factors' means.

        Returns
        -------
        TwoPassResults
        """
        check_choice("weighting", weighting, ("ols", "wls", "gls"))
        check_choice("estimator", estimator, ESTIMATORS)
        check_choice("cov_type", cov_type, COV_TYPES)
        ex_post = cov_type == "large-n" if ex_post is None else check_bool("ex_post", ex_post)
        nobs = int(self._used.sum())
        options = check_cov_options(cov_type, cov_kwds, weighting, estimator, ex_post, nobs)
        if (groups := options.pop("groups", None)) is not None:
            options["groups"] = read_groups(
                groups, self._all_assets, self._assets, self._named_assets
            )
        inference = Inference(self._second_pass(weighting, estimator), self._used, ex_post)
        return TwoPassResultsWrapper(TwoPassResults(self, inference, cov_type, options))

    def predict(self, params: Data, exog: Data = None) -> FloatArray:
        """Return the expected returns that `params` give to assets.

        `exog` has one row per asset, with its betas and then its characteristics; labelled columns
        are matched by name. By default it holds the model's own assets.
        """
        params = np.asarray(params, dtype=float)
        names = self.exog_names[self.zero_beta :]
        if exog is None:
            values = np.hstack([self._first_pass().betas, self.characteristics.to_numpy()])
        else:
            values = new_rows(exog, "exog", names).to_numpy()
        return params[0] * self.zero_beta + values @ params[self.zero_beta :]
