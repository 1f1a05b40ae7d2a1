"""Cross-sections on betas from rolling windows of earlier returns (Shanken 1992, appendix)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.text import date_span
from ..._util.typing import FloatArray
from ...base._summary import TextSummary, build_summary, params_table
from .._hac import describe_hac, long_run_cov, with_gaps
from .._results import PriceResults
from .._shanken import bordered, eiv_adjustment, rolling_discount, shanken_parts
from ._estimators import SecondPass
from ._first_pass import FirstPass, Weights, check_factors
from ._summary import model_notes


class RollingSections(NamedTuple):
    """The cross-sections of every period after the first window."""

    gammas: FloatArray  # Periods x parameters.
    resid: FloatArray  # Periods x assets.
    window: int
    refit: int
    weighting: str


def rolling_sections(model: Any, window: int, refit: int, weighting: str) -> RollingSections:
    """Regress each period's returns on betas, and weights, from the `window` before its block."""
    returns, factors, rules = model.endog, model.exog, model._restrictions()
    gammas, resid = [], []
    for start in range(window, len(returns), refit):
        past, block = slice(start - window, start), slice(start, start + refit)
        check_factors(pd.DataFrame(factors[past], columns=model._factors))
        weights = Weights(FirstPass(returns[past], factors[past], model._assets), weighting)
        second = SecondPass(weights, rules, "two-pass")
        offsets = rules.offset(factors[block])
        targets = weights.whiten(returns[block].T - second.design @ offsets.T)
        gammas.append(offsets + targets.T @ second.basis @ second.bread.T)
        resid.append(returns[block] - gammas[-1] @ second.design.T)
    return RollingSections(np.vstack(gammas), np.vstack(resid), window, refit, weighting)


class RollingTwoPassResults(PriceResults):
    """Prices of risk from rolling betas, as `TwoPassCSR.fit_rolling` returns them.

    Attributes
    ----------
    params : Series
        ``zero_beta``, the factors' prices, then the characteristics' premiums, per period.
    gammas : DataFrame
        Dates x parameters: each period's estimates, which use no later data and average to
        `params`. They are NaN in the first window.
    eiv_adjustment : float
        Shanken's c*, which is c less what the windows' overlap takes off.
    mean_returns, pricing_errors : Series
        Each asset's mean return and mean residual, over the periods of the cross-sections.
    nobs, n_assets : int
        The numbers of cross-sections and of assets.
    window, refit, weighting, cov_kwds, ex_post
        The options of the fit.

    See Also
    --------
    statsmodels_beta.FamaMacBeth : Takes betas from any source, and assets that come and go.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "NoDur":"Other"].sub(data["RF"], axis=0)
    >>> res = smb.TwoPassCSR(excess, data["MktRF"], traded="MktRF").fit_rolling(60, 12)
    >>> res.nobs
    759
    """

    def __init__(
        self, model: Any, sections: RollingSections, cov_kwds: dict[str, Any], ex_post: bool
    ) -> None:
        window, refit, nobs = sections.window, sections.refit, len(sections.gammas)
        tested = model._used & (np.cumsum(model._used) > window)
        factors, rules = model.exog[window:], model._restrictions()
        positions = rules.positions
        params, factor_cov = sections.gammas.mean(axis=0), long_run_cov(factors, ddof=1)
        c = eiv_adjustment(params[positions], factor_cov)
        c *= rolling_discount(window / refit, max(nobs / refit, 1))
        # Take the residual part from each period's error (eq. A31). With rolling betas, the
        # covariance of the estimates less that of the factors is often negative.
        residual = long_run_cov(sections.gammas - rules.in_place(factors), ddof=1)
        parts = shanken_parts(
            residual + bordered(factor_cov, positions, len(params)),
            factor_cov,
            positions,
            c,
            nobs,
            long_run=long_run_cov(with_gaps(factors, tested), **cov_kwds, ddof=1),
            ex_post=ex_post,
        )
        means, errors = model.endog[window:].mean(axis=0), sections.resid.mean(axis=0)
        super().__init__(model, params, parts.total, model._assets, means, errors)
        self.window, self.refit, self.weighting = window, refit, sections.weighting
        self.cov_type, self.cov_kwds, self.ex_post = "shanken", cov_kwds, ex_post
        self.nobs, self.df_resid, self.eiv_adjustment = nobs, nobs - 1, c
        self.df_model = rules.free.shape[1] - self.k_constant
        self.gammas = model._label_dates(with_gaps(sections.gammas, tested))
        self._shares = parts.shares(model.exog_names)

    def variance_decomposition(self) -> pd.DataFrame:
        """Split each parameter's variance under eq. 11 into its sources.

        Returns
        -------
        DataFrame
            The ``factor``, ``residual`` and ``eiv`` shares, which add up to one in each row.
        """
        return self._shares.copy()

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> TextSummary:
        """Tabulate the prices.

        Parameters
        ----------
        yname : str, optional
            A name for the test assets.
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
        left = [
            ("Dep. Variable", yname or self.model.endog_names),
            ("Weighting", self.weighting.upper()),
            ("Prices", "ex post" if self.ex_post else "ex ante"),
            ("Sample", date_span(self.gammas.dropna().index)),
        ]
        right = [
            ("No. Periods", self.nobs),
            ("No. Assets", self.n_assets),
            ("Window, Refit", f"{self.window}, {self.refit}"),
            ("Shanken's c*", self.eiv_adjustment),
        ]
        note = (
            "Standard errors are Shanken's (1992, eq. 11), with the appendix's c* for rolling "
            "betas. The bias from the noise in those betas does not shrink as periods are added."
        )
        if self.cov_kwds["maxlags"]:
            note += (
                f" The factors' part allows for autocorrelation ({describe_hac(**self.cov_kwds)})."
            )
        notes = [note, *model_notes(self)]
        title = title or "Two-Pass Regression on Rolling Betas"
        return build_summary(title, left, right, [params_table(self, alpha, xname)], notes)
