"""The three-pass model: its inputs, and the choice of the number of latent factors."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._util.text import listing
from ..._util.typing import Data
from ..._util.validation import check_bool, check_int
from ...base._inherited import unavailable
from ...inputs._formula_data import outside_variables
from ...inputs._long import require_data
from ...inputs._wide import LongKeys
from .._hac import check_hac
from .._model import PricingModel
from .._results import PriceResultsWrapper
from ._passes import LatentFactors
from ._results import ThreePassResults

_MAX_LATENT = 20


@unavailable("the latent factors price the assets, and the observed ones do not.", "predict")
class ThreePass(PricingModel):
    """Risk premia of observed factors that stay right when other priced factors are left out.

    The method of Giglio and Xiu (2021) takes the leading principal components of the returns as
    the priced factors, estimates their prices in a cross-sectional regression, and gives each
    observed factor the premium of its regression on them.

    Parameters
    ----------
    returns : array_like
        Dates x assets, or a long table with `entity` and `time`. The more assets, the better.
    factors : array_like
        Dates x factors, traded or not, without a constant. Each one's premium is the same
        whatever others are given. With a long table, these may be names of its columns.
    n_latent : int, optional
        The number of latent factors. By default the paper's penalty on the eigenvalues chooses it.
    zero_beta : bool, default True
        Whether to estimate a zero-beta rate. If False it is zero, so `returns` must be excess
        returns.
    max_latent : int, optional
        The most latent factors that the choice and `ThreePassResults.by_n_latent` consider. By
        default 20, or two thirds of the assets or the periods if that is less.
    missing : {"raise", "drop", "drop-assets"}, default "raise"
        What to do with NaN: refuse it, leave out its dates, or leave out its assets.
    entity, time, values : label, optional
        For a long table, its columns of assets, dates and returns.

    Attributes
    ----------
    dropped_dates, dropped_assets : Index
        What `missing` left out.

    See Also
    --------
    TwoPassCSR : Takes the given factors for all that are priced.

    Notes
    -----
    Too few latent factors bias the premia, while a few too many cost little. With few assets the
    automatic choice is fragile, so look at `ThreePassResults.plot_n_latent`.

    References
    ----------
    Giglio, S. and Xiu, D. (2021). Asset pricing with omitted factors. Journal of Political
    Economy 129.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    >>> res = smb.ThreePass(excess, data["HML"], n_latent=4, zero_beta=False).fit()
    >>> res.params.round(4).to_dict()
    {'HML': 0.0037}
    """

    def __init__(
        self,
        returns: Data,
        factors: Data,
        n_latent: int | None = None,
        *,
        zero_beta: bool = True,
        max_latent: int | None = None,
        missing: str = "raise",
        entity: Any = None,
        time: Any = None,
        values: Any = None,
    ) -> None:
        self.zero_beta = check_bool("zero_beta", zero_beta)
        panel = self._read(returns, factors, LongKeys(entity, time, values), missing)
        self._keep(panel, panel.assets)
        if len(flat := self._factors[np.ptp(self.exog, axis=0) == 0]):
            raise ValueError(f"Column {listing(flat)} of factors is constant. Drop it.")
        if self._most_latent < 1:
            raise ValueError(
                f"There are too few data for one latent factor: {len(self._assets)} assets in "
                f"{len(self.endog)} periods."
            )
        self.n_latent = None if n_latent is None else self._check_number("n_latent", n_latent)
        if max_latent is None:
            max_latent = min(_MAX_LATENT, 2 * min(self.endog.shape) // 3, self._most_latent)
        self.max_latent = self._check_number("max_latent", max_latent)
        self._check_returns()

    @property
    def _most_latent(self) -> int:
        """The most latent factors that leave pricing errors, and noise in the observed factors."""
        return min(len(self._assets) - self.zero_beta - 1, int(self._used.sum()) - 3)

    def _check_number(self, name: str, value: Any) -> int:
        if check_int(name, value, 1) > self._most_latent:
            raise ValueError(
                f"{name} must be at most {self._most_latent} with {len(self._assets)} assets in "
                f"{len(self.endog)} periods, not {value}."
            )
        return int(value)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: Any = None,
        *,
        n_latent: int | None = None,
        zero_beta: bool = True,
        max_latent: int | None = None,
        missing: str = "raise",
        eval_env: int | Mapping[str, Any] = 0,
    ) -> Self:
        """Build the model from a formula such as ``"A + B + I(C - RF) ~ MktRF + SMB"``.

        Parameters
        ----------
        formula : str
            Assets on the left and factors on the right. ``0 +`` or ``- 1`` on the right has the
            effect of ``zero_beta=False``.
        data : DataFrame
            One row per date.
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        n_latent : int, optional
            The number of latent factors. By default it is chosen.
        zero_beta : bool, default True
            Whether to estimate a zero-beta rate.
        max_latent : int, optional
            The most latent factors to consider.
        missing : {"raise", "drop", "drop-assets"}, default "raise"
            What to do with NaN.
        eval_env : int or dict, default 0
            How many frames above the caller to look for other names, or the names themselves.

        Returns
        -------
        ThreePass
            The model, whose assets and factors are named by their terms.
        """
        variables = outside_variables(formula, data, eval_env)
        options = {"n_latent": n_latent, "max_latent": max_latent, "missing": missing}
        return cls._from_terms(formula, data, subset, variables, zero_beta, options)

    def _latent(self) -> LatentFactors:
        require_data(self)
        return LatentFactors(self.endog)

    def fit(self, *, cov_kwds: Mapping[str, Any] | None = None) -> ThreePassResults:
        """Estimate the risk premia, with heteroskedasticity-robust standard errors.

        Parameters
        ----------
        cov_kwds : dict, optional
            ``maxlags`` allows autocorrelation, with ``kernel`` "bartlett" (the default), "parzen"
            or "quadratic-spectral".

        Returns
        -------
        ThreePassResults
            The premia, with a test of each factor's strength.

        Warns
        -----
        ValueWarning
            If errors in the loadings bias an estimate by over half its standard error, or if the
            latent factors number over a third of the periods (or, with a zero-beta rate, assets).
        """
        options, latent = check_hac(cov_kwds, int(self._used.sum())), self._latent()
        n_latent = self.n_latent or latent.best_number(self.max_latent)
        if not n_latent:
            raise ValueError(
                f"No principal component of the returns stands out among the first "
                f"{self.max_latent}, so their number cannot be chosen. Give n_latent."
            )
        if n_latent > latent.rank:
            raise ValueError(
                f"n_latent must be at most {latent.rank}, not {n_latent}: the returns have only "
                "that many independent directions, since some assets are mixes of others."
            )
        results = ThreePassResults(self, latent, n_latent, options)
        for doubt in results._doubts:
            warnings.warn(doubt, ValueWarning, stacklevel=2)
        return PriceResultsWrapper(results)
