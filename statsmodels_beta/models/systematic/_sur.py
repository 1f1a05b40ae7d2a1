"""Systematic betas of many firms, estimated group by group as seemingly unrelated regressions."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import RegressionModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..._util.text import listing
from ..._util.typing import Data, FloatArray, IntArray
from ..._util.validation import check_bool, check_choice, check_int, check_number
from ...base._inherited import unavailable
from ...base._panel_suspects import check_panel
from ...inputs._convert import check_full_rank
from ...inputs._formula import Formula, attach_formula
from ...inputs._formula_data import formula_frame, named_columns, outside_variables
from ...inputs._long import code_labels, code_panel, long_frames, require_data, table_column
from ._design import Terms
from ._gls import Bases, GroupFit, SingularCovarianceError, fit_group
from ._sur_results import SystematicBetaSURResults, SystematicBetaSURResultsWrapper


@unavailable(
    "this is a system of regressions, fitted by feasible GLS.",
    *("get_distribution", "hessian", "information", "loglike", "score", "whiten"),
)
class SystematicBetaSUR(RegressionModel):
    """Each firm's beta as a linear function of its own variables, with correlated residuals.

    Firm i has its own coefficients in ``ret = a + (b_0 + b_1 z_1 + b_2 z_2 + ...) mkt + e``. The
    firms of a group, such as an industry, are estimated together by feasible GLS.

    Parameters
    ----------
    endog : array_like
        Returns, one row per firm and date, in any order.
    exog : array_like
        The factors on the same rows. Add the constant yourself.
    covariates : array_like, optional
        The variables that the betas depend on. They are not lagged for you. Without them, betas
        are constant and this is Zellner's plain SUR.
    entity, time : array_like
        Each row's firm and date.
    group : array_like, optional
        Each row's group, which must be the same in all rows of a firm. By default there is one.
    min_nobs : int, optional
        Leave out firms with fewer complete rows. A firm always needs more rows than coefficients.

    See Also
    --------
    SystematicBeta : The same model for one firm.

    Notes
    -----
    Firms may have different histories, and every complete row is used. A date is weighted by the
    residual covariance of the firms that it has. That covariance is ``e_i'e_j / sqrt(T_i T_j)``,
    summed over the dates that two firms share, so the less they overlap, the closer to zero their
    correlation is taken to be. With equal histories it is the paper's ``e_i'e_j / T``.

    A firm that cannot be estimated gets NaN betas, and its reason in the results' ``firms``.

    References
    ----------
    Jahankhani, A. and Bey, R. P. (1978). Capital asset pricing model: some econometric tests.
    Faculty Working Paper 498, University of Illinois. Equations 4 to 12.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> market = data.pop("SP500").rename("mkt")
    >>> table = data.melt(var_name="firm", value_name="ret", ignore_index=False).join(market)
    >>> table["vol"] = table.index.map(market.rolling(12).std().shift())
    >>> model = smb.SystematicBetaSUR.from_formula("ret ~ mkt", table, "vol", entity="firm")
    >>> model.fit().coefficients.head(2).round(2)
          Intercept   mkt  mkt:vol
    firm
    AAPL       0.01  1.04     4.94
    AMD        0.01  1.71    10.28
    """

    _suspects: pd.DataFrame | None = None

    def __init__(
        self,
        endog: Data,
        exog: Data,
        covariates: Data = None,
        *,
        entity: Data,
        time: Data,
        group: Data = None,
        min_nobs: int | None = None,
    ) -> None:
        inputs = {"endog": endog, "exog": exog}
        inputs |= {} if covariates is None else {"covariates": covariates}
        keys = {"entity": entity, "time": time} | ({} if group is None else {"group": group})
        y, x, *rest = long_frames(inputs, "yxz"[: len(inputs)], keys)
        z = rest[0] if rest else x.iloc[:, :0]
        if y.shape[1] != 1:
            raise ValueError(f"endog must be one column of a long table, not {y.shape[1]}.")
        self._panel = code_panel(entity, time)
        self._group_codes, self._groups = self._code_groups(group)
        self._terms = Terms.of(x, z)
        self.min_nobs = None if min_nobs is None else check_int("min_nobs", min_nobs, 1)

        self._covariates = z.to_numpy()
        design = self._terms.design(x.to_numpy(), self._covariates)
        super().__init__(
            y.iloc[:, 0].rename(str(y.columns[0])),
            pd.DataFrame(design, y.index, self._terms.names, copy=False),
            hasconst=False,
        )
        self.data.xnames, self.data.ynames = self._terms.names, str(y.columns[0])
        self.k_constant = self.data.k_constant = int((x.min() == x.max()).any())
        self._data_attr += ["_panel", "_covariates", "_formula", "data._formula"]
        wide_y, wide_x = self._wide()
        self._firms = self._screen(wide_y, wide_x)
        estimated = self._firms.index[self._firms["reason"] == ""]
        self.data.param_names = [f"{t}[{firm}]" for firm in estimated for t in self._terms.names]
        self.nobs = int(self._firms["nobs"][estimated].sum())
        self.df_model = len(estimated) * (len(self._terms.names) - self.k_constant)
        self.df_resid = self.nobs - len(self.data.param_names)
        self._check_returns(wide_y, wide_x)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        covariates: Any = None,
        *,
        entity: Any,
        time: Any = "date",
        group: Any = None,
        min_nobs: int | None = None,
        subset: Any = None,
        eval_env: int | Mapping[str, Any] = 0,
    ) -> Self:
        """Create the model from a formula and a long table.

        In a formula, ``x.shift()`` runs across firms, in the table's own order: make lags
        beforehand, with ``groupby``.

        Parameters
        ----------
        formula : str
            Such as ``"ret ~ mkt"``, without the products of factors and covariates.
        data : DataFrame
            One row per firm and date.
        covariates : label or list of labels, optional
            The columns of `data` that the betas depend on.
        entity : label
            The column or index level of the firms.
        time : label, default "date"
            The column or index level of the dates.
        group : label, optional
            The column or index level of the groups. By default there is one group.
        min_nobs : int, optional
            Leave out firms with fewer complete rows.
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        eval_env : int or mapping, default 0
            Where other names in the formula are found: so many frames above the caller, or here.

        Returns
        -------
        SystematicBetaSUR
            The model, ready for ``fit``.
        """
        frame = formula_frame(data, subset)
        parsed = Formula(formula, frame, outside_variables(formula, data, eval_env))
        endog, exog = parsed.matrices()
        model = cls(
            endog,
            exog,
            None if covariates is None else named_columns(frame, covariates, "covariates"),
            entity=table_column(frame, entity, "entity"),
            time=table_column(frame, time, "time"),
            group=None if group is None else table_column(frame, group, "group"),
            min_nobs=min_nobs,
        )
        attach_formula(model, parsed)
        return model

    def initialize(self) -> None:
        """Do nothing: the weights are not known before the fit."""

    def _code_groups(self, group: Data) -> tuple[IntArray, pd.Index]:
        """Return each firm's position among the groups, and the groups."""
        firms, of_firm = self._panel.entity_codes, np.zeros(len(self._panel.entities), np.int64)
        if group is None:
            return of_firm, pd.Index(["all"], name="group")
        codes, groups = code_labels(group, "group")
        of_firm[firms] = codes
        if len(movers := np.unique(firms[of_firm[firms] != codes])):
            raise ValueError(
                f"group changes over time for {listing(self._panel.entities[movers])}. Give each "
                "firm one group, such as its first."
            )
        return of_firm, groups

    def _wide(self) -> tuple[FloatArray, FloatArray]:
        require_data(self)
        return self._panel.spread(self.endog), self._panel.spread(self.exog)

    def _reasons(self, bases: Bases, min_nobs: int) -> np.ndarray:
        """Say why each firm cannot be estimated, with an empty string where it can."""
        pivots = np.abs(np.diagonal(bases.r, axis1=1, axis2=2))
        problems = {
            "too few rows": bases.observed.sum(axis=0) < max(min_nobs, bases.r.shape[2] + 1),
            "collinear regressors": (pivots <= 1e-7 * np.linalg.norm(bases.r, axis=1)).any(axis=1),
            "no residual variance": np.linalg.norm(bases.resid(), axis=0)
            <= 1e-10 * np.linalg.norm(bases.y, axis=0),
        }
        return np.select(list(problems.values()), list(problems), "")

    def _screen(self, y: FloatArray, x: FloatArray) -> pd.DataFrame:
        names = self._terms.names
        if len(y) <= len(names):
            raise ValueError(f"{len(y)} dates are too few for {len(names)} coefficients per firm.")
        bases = Bases.of(y, x)
        reasons = self._reasons(bases, self.min_nobs or 0)
        if (reasons != "").all():
            firm = np.argmax(reasons == "collinear regressors")
            label = f"firm {listing(self._panel.entities[[firm]])}"
            if reasons[firm] == "collinear regressors":
                check_full_rank(x[bases.observed[:, firm], firm], names, label)
            raise ValueError(f"No firm can be estimated: {label} has {reasons[firm]}.")
        columns = {"group": self._groups[self._group_codes], "nobs": bases.observed.sum(axis=0)}
        return pd.DataFrame({**columns, "reason": reasons}, self._panel.entities)

    def _check_returns(self, y: FloatArray, x: FloatArray) -> None:
        """Screen the returns that are used, against the factors that all firms share."""
        terms, left_out = self._terms, (self._firms["reason"] != "").to_numpy()
        y = np.where(np.isnan(np.einsum("tik->ti", x)) | left_out, np.nan, y)
        x = x[:, :, [terms.regressors.index(name) for name in terms.factors]]
        low, high = np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)
        shared = ~(high > low).any(axis=0)
        if shared.any():
            labels = self._panel.entities, list(np.array(terms.factors)[shared]), self._panel.times
            self._suspects = check_panel(y, low[:, shared], *labels)

    def _fit_groups(
        self, y: FloatArray, x: FloatArray, min_nobs: int, options: Mapping[str, Any]
    ) -> dict[int, tuple[IntArray, GroupFit]]:
        """Return, by the group's position, the positions of its estimable firms and their fit."""
        bases = Bases.of(y, x)
        fine = self._reasons(bases, min_nobs) == ""
        fits = {}
        for code in np.unique(self._group_codes[fine]):
            firms = np.flatnonzero(fine & (self._group_codes == code))
            members = bases.select(firms)
            try:
                fits[int(code)] = firms, fit_group(members, **options)
            except SingularCovarianceError:
                iterated = " Iterating can also drive it there." * (options["maxiter"] > 1)
                raise ValueError(
                    f"The residual covariance of group {listing(self._groups[[code]])} is "
                    f"singular: it has {len(firms)} firms for {len(members.y)} periods up to "
                    f"{listing(self._panel.times[[len(y) - 1]])}, or some firms' returns are "
                    f"combinations of others'.{iterated} Use fit(shrinkage='auto'), or smaller "
                    "groups."
                ) from None
        stuck = [code for code, (_, fit) in fits.items() if not fit.converged]
        if stuck and options["maxiter"] > 1:
            warnings.warn(
                f"Iterated GLS has not converged in {options['maxiter']} steps for group "
                f"{listing(self._groups[stuck])}. Raise maxiter, or add shrinkage.",
                ConvergenceWarning,
                stacklevel=3,
            )
        return fits

    def fit(
        self,
        *,
        iterate: bool = False,
        shrinkage: float | str = 0.0,
        maxiter: int = 1000,
        tol: float = 1e-8,
    ) -> SystematicBetaSURResults:
        """Estimate each group by feasible GLS.

        Parameters
        ----------
        iterate : bool, default False
            The paper takes one step from the OLS residuals. True repeats it until the estimates
            settle, which with equal histories and no shrinkage is maximum likelihood.
        shrinkage : float or "auto", default 0
            Multiply the residuals' correlations by ``1 - shrinkage``, so that 1 gives OLS. "auto"
            takes, for each group, the correlations' summed sampling variances over their summed
            squares. A group with about as many firms as periods, or more, needs shrinkage. The
            shrunk covariance is then taken as true, which misleads tests across firms.
        maxiter : int, default 1000
            With `iterate`, the most steps.
        tol : float, default 1e-8
            With `iterate`, the change, in standard errors, at which to stop.

        Returns
        -------
        SystematicBetaSURResults
            Every firm's coefficients and betas.
        """
        maxiter = check_int("maxiter", maxiter, 2)
        options: dict[str, Any] = {
            "maxiter": maxiter if check_bool("iterate", iterate) else 1,
            "tol": check_number("tol", tol, 0),
            "shrinkage": None,
        }
        if isinstance(shrinkage, str):
            check_choice("shrinkage", shrinkage, ["auto"])
        else:
            options["shrinkage"] = check_number("shrinkage", shrinkage, 0, 1, closed=True)
        fits = self._fit_groups(*self._wide(), self.min_nobs or 0, options)
        results: Any = SystematicBetaSURResultsWrapper(
            SystematicBetaSURResults(self, fits, options)
        )
        return results

    def predict(self, params: FloatArray, exog: Data = None) -> FloatArray:
        """Return the fitted value of each of the model's rows. For new rows, use the results'.

        Parameters
        ----------
        params : array_like
            The coefficients, in the order of the results' ``params``.
        exog : None
            Not taken, since new rows need their firms and covariates.

        Returns
        -------
        ndarray
            One value for each row.
        """
        if exog is not None:
            raise ValueError("New rows need their firms and covariates. Use the results' predict.")
        require_data(self)
        return (self.exog * self._by_firm(params)[self._panel.entity_codes]).sum(axis=1)

    def _by_firm(self, params: FloatArray) -> FloatArray:
        """Arrange values laid out like `params` as firms x terms, with NaN for firms left out."""
        table = np.full((len(self._firms), len(self._terms.names)), np.nan)
        table[self._firms["reason"] == ""] = np.reshape(np.asarray(params), (-1, table.shape[1]))
        return table
