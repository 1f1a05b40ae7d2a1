"""The results of the three-pass method."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from ..._util.text import date_span, listing
from ..._util.typing import FloatArray
from ..._util.validation import check_names, check_number
from ...base._hypothesis import HypothesisTest
from ...base._panel_suspects import suspect_notes
from ...base._summary import TextSummary, build_summary, params_table, text_table
from ...graphics._n_latent import plot_n_latent
from .._hac import describe_hac
from .._inputs import dropped_notes
from .._results import PriceResults
from ._passes import LatentFactors, Passes
from ._weak_factor import bootstrap_pvalue

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEVEL = 0.05
#: The summary names a premium that moves by so many standard errors with so many more factors.
_UNSETTLED_SE, _EXTRA_FACTORS = 2, 3
#: A bias of so many standard errors brings a 95 % interval's coverage down to 92 %.
_LARGE_BIAS = 0.5
#: With fewer periods or assets than this for each latent factor, the passes fit noise.
_DATA_PER_FACTOR = 3


class ThreePassResults(PriceResults):
    """Risk premia from the three-pass method, as `ThreePass.fit` returns them.

    Attributes
    ----------
    params : Series
        ``zero_beta``, then each observed factor's risk premium, per period.
    n_latent : int
        The number of latent factors, as given or as chosen.
    factor_rsquared : Series
        The share of each observed factor's variance that the latent factors explain. The premium
        is that of this part alone.
    mean_returns, pricing_errors : Series
        Each asset's mean return, and what the latent factors leave of it.
    rsquared : float
        The cross-sectional R-squared of the latent factors.
    nobs, n_assets : int
        The numbers of periods and assets used.

    See Also
    --------
    TwoPassResults : The results of the two-pass regression.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    >>> res = smb.ThreePass(excess, data["HML"], n_latent=4, zero_beta=False).fit()
    >>> res.by_n_latent()["HML", "premium"].loc[3:5].round(4).tolist()
    [-0.0023, 0.0037, 0.0034]
    """

    _kept_without_data = ("_by_n_latent", "_weak_pvalues")
    _doubts: tuple[str, ...] = ()

    def __init__(
        self, model: Any, latent: LatentFactors, n_latent: int, cov_kwds: dict[str, Any]
    ) -> None:
        passes = Passes(latent, model.exog, n_latent, model.zero_beta)
        cov = passes.cov(model._used, **cov_kwds)
        super().__init__(model, passes.params, cov, model._assets, latent.means, passes.errors)
        self.n_latent, self.cov_type, self.cov_kwds = n_latent, "robust", cov_kwds
        self.nobs = len(model.exog)
        self.df_model, self.df_resid = len(model._factors), self.nobs - 1
        spread = latent.means.var()
        self.rsquared = float(1 - np.mean(passes.errors**2) / spread) if spread > 0 else np.nan
        self.factor_rsquared = pd.Series(passes.factor_rsquared, model._factors, name="rsquared")
        self._weak = passes.weak_factor_statistics(model._used, **cov_kwds)
        self._doubts = tuple(self._find_doubts(passes.bias, np.sqrt(np.diag(cov))))

    def _find_doubts(self, bias: FloatArray, se: FloatArray) -> Iterator[str]:
        """Yield the reasons why the intervals may cover too seldom."""
        room, unit = self.nobs, "periods"
        if self.model.zero_beta and self.n_assets < room:
            room, unit = self.n_assets, "assets"
        if self.n_latent > (most := max(room // _DATA_PER_FACTOR, 1)):
            yield (
                f"{self.n_latent} latent factors are too many for {room} {unit}: they fit noise, "
                f"so the standard errors and R-squared mislead. Keep n_latent to {most} or fewer."
            )
        for k in np.flatnonzero(np.abs(bias) > _LARGE_BIAS * se):
            remedy = "Use more periods, or portfolios in place of single stocks"
            if k < self.k_constant:
                remedy += ", or excess returns with zero_beta=False"
            yield (
                f"Errors in the loadings bias {listing([self.model.exog_names[k]])} by about "
                f"{bias[k]:+.2g}, against a standard error of {se[k]:.2g}, so do not trust its "
                f"interval or p-value. {remedy}."
            )

    def _bootstrap(self, positions: Iterable[int], rng: Any) -> list[float]:
        model = self.model
        latent = model._latent().factors[:, : self.n_latent]
        return [
            bootstrap_pvalue(
                self._weak[k],
                latent,
                model.exog[:, k],
                model._used,
                np.random.default_rng(rng),
                **self.cov_kwds,
            )
            for k in positions
        ]

    @cached_property
    def _weak_pvalues(self) -> list[float]:
        return self._bootstrap(range(len(self._weak)), 0)

    def weak_factor_test(self, factor: Any = None, *, rng: Any = None) -> HypothesisTest:
        """Test the null that a factor is unrelated to the latent ones. A small p-value is good.

        A factor that fails this test has no premium to estimate in these assets.

        Parameters
        ----------
        factor : label, optional
            The observed factor. By default the first.
        rng : int or Generator, optional
            The source of the bootstrap's random signs. By default a fixed seed, as in `summary`.

        Returns
        -------
        HypothesisTest
            The Wald test that all its slopes on the latent factors are zero. Its p-value is from a
            wild bootstrap of up to 999 draws, which resolves nothing below 0.001.
        """
        factors = self.factor_rsquared.index
        (name,) = check_names("factor", [factors[0] if factor is None else factor], factors)
        null = f"{listing([name])} is weak: it is unrelated to the latent factors"
        k = factors.get_loc(name)
        pvalue = self._weak_pvalues[k] if rng is None else self._bootstrap([k], rng)[0]
        statistic = float(self._weak[k])
        return HypothesisTest("Weak-factor test", null, statistic, pvalue, "wild bootstrap")

    @cached_property
    def _by_n_latent(self) -> dict[str, pd.DataFrame]:
        model, latent = self.model, self.model._latent()
        most = max(model.max_latent, self.n_latent + _EXTRA_FACTORS)
        counts = pd.RangeIndex(1, min(most, model._most_latent, latent.rank) + 1, name="n_latent")
        fits = [Passes(latent, model.exog, count, model.zero_beta) for count in counts]
        se = [np.sqrt(np.diag(fit.cov(model._used, **self.cov_kwds))) for fit in fits]
        return {
            "premium": pd.DataFrame([fit.params for fit in fits], counts, model.exog_names),
            "se": pd.DataFrame(se, counts, model.exog_names),
        }

    def by_n_latent(self) -> pd.DataFrame:
        """Return the estimates for each number of latent factors, up to the model's `max_latent`.

        Returns
        -------
        DataFrame
            One row per number, with ``premium`` and ``se`` under each parameter. Trust a premium
            from the number on at which it settles.
        """
        table = pd.concat(self._by_n_latent, axis=1).swaplevel(axis=1)
        return table[pd.MultiIndex.from_product([self.model.exog_names, self._by_n_latent])]

    def plot_n_latent(
        self, names: Any = None, *, alpha: float = 0.05, ax: Axes | Sequence[Axes] | None = None
    ) -> Figure:
        """Plot each premium, with its confidence interval, against the number of latent factors.

        Parameters
        ----------
        names : label or list, optional
            The parameters to draw, one panel each. By default every factor's premium.
        alpha : float, default 0.05
            The significance level of the intervals.
        ax : Axes or list of Axes, optional
            Where to draw, one for each panel.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        chosen = self.model.exog_names[self.k_constant :]
        if names is not None:
            labels = [*self.model.exog_names[: self.k_constant], *self.model._factors]
            chosen = [str(name) for name in check_names("names", names, labels)]
        quantile = stats.norm.isf(check_number("alpha", alpha, 0, 1) / 2)
        premia, se = (self._by_n_latent[key][chosen] for key in ("premium", "se"))
        return plot_n_latent(premia, quantile * se, self.n_latent, 1 - alpha, ax)

    def _notes(self) -> Iterator[str]:
        model = self.model
        note = "Standard errors are Giglio and Xiu's (2021), robust to heteroskedasticity"
        if self.cov_kwds["maxlags"]:
            note += f" and autocorrelation ({describe_hac(**self.cov_kwds)})"
        yield f"{note}."
        yield from self._doubts
        yield (
            "R-squared of a factor is the share of it that the latent factors explain. P(weak) is "
            "for the null that they explain none of it, so a small value is good. It is from a "
            "wild bootstrap, which resolves nothing below 0.001."
        )
        for name in model._factors:
            if self.weak_factor_test(name).pvalue > _LEVEL:
                yield f"{listing([name])} may be weak: do not trust its premium or t-statistic."
        if model.n_latent is None:
            yield (
                f"The number of latent factors was chosen among the first {model.max_latent} "
                "components. With few assets that choice is fragile: see plot_n_latent()."
            )
        further = self._by_n_latent["premium"].loc[self.n_latent : self.n_latent + _EXTRA_FACTORS]
        moves = ((further - self.params).abs() > _UNSETTLED_SE * self.bse).any()
        if moves.any():
            yield (
                f"With up to {_EXTRA_FACTORS} more latent factors, the estimate of "
                f"{listing(further.columns[moves])} moves by over {_UNSETTLED_SE} standard errors, "
                f"so {self.n_latent} may be too few. See by_n_latent()."
            )
        if not model.zero_beta:
            yield "The zero-beta rate is fixed at zero, which suits excess returns only."
        yield from dropped_notes(model.dropped_dates, model.dropped_assets)
        yield from suspect_notes(model._suspects)

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> TextSummary:
        """Tabulate the premia and the strength of each factor, with notes on reasons for doubt.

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
        model, premia = self.model, params_table(self, alpha, xname)
        tests = map(self.weak_factor_test, model._factors)
        rows = [
            [f"{share:.3f}", f"{test.statistic:.1f}", f"{test.pvalue:.3f}"]
            for share, test in zip(self.factor_rsquared, tests, strict=True)
        ]
        names = list(model.exog_names if xname is None else xname)[self.k_constant :]
        strength = text_table(rows, ["R-squared", "Wald", "P(weak)"], names)
        left = [
            ("Dep. Variable", yname or model.endog_names),
            ("Latent Factors", self.n_latent),
            ("Sample", date_span(model._dates[model._used])),
        ]
        right = [
            ("No. Periods", self.nobs),
            ("No. Assets", self.n_assets),
            ("R-squared (OLS)", self.rsquared),
        ]
        title = title or "Three-Pass Regression Results"
        return build_summary(title, left, right, [premia, strength], list(self._notes()))
