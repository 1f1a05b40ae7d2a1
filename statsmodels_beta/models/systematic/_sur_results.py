"""The results of systematic betas estimated as seemingly unrelated regressions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper
from statsmodels.base.wrapper import populate_wrapper

from ..._util.text import listing
from ..._util.typing import BoolArray, Data, FloatArray, IntArray, Seed
from ..._util.validation import check_int, check_names, check_number
from ...base._constraints import NamedConstraints
from ...base._hypothesis import HypothesisTest
from ...base._inherited import unavailable
from ...base._panel_suspects import ListsSuspects, suspect_notes
from ...base._removable import RemovableData
from ...base._summary import TextSummary, build_summary, format_number, params_table, text_table
from ...inputs._long import check_rows, table_column
from ...inputs._new_rows import new_rows, new_table
from ._gls import Bases, GroupFit, null_statistics, wald_statistic

_MOST_ROWS = 60
_SHRUNK = "The shrunk covariance is taken as true, so tests across firms can reject far too often."


@unavailable("feasible GLS maximises no likelihood.", "llf")
@unavailable("each firm has its own coefficients. Use t_test.", "t_test_pairwise")
class SystematicBetaSURResults(
    NamedConstraints, RemovableData, ListsSuspects, LikelihoodModelResults
):
    """The results of `SystematicBetaSUR.fit`.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        Every estimated firm's coefficients, named as in ``mkt:debt[IBM]``. Tests are asymptotic.
    coefficients, coefficients_se : DataFrame
        The same estimates and standard errors, as firms x terms.
    betas, betas_se : DataFrame
        Dates x firms, wherever a firm has its covariates. With several factors the columns are
        (factor, firm). The coefficients behind them use the whole sample, **later data too**; see
        `recursive_betas`.
    firms : DataFrame
        Each firm's ``group``, its complete rows (``nobs``), and the ``reason`` why it was left
        out, which is empty if it was estimated.
    groups : DataFrame
        Each group's ``firms``, the ``shrinkage`` applied, and its GLS ``steps``.
    sigma : dict of DataFrame
        By group, the residual covariance that weighted the last step.
    converged : bool
        False if iterated GLS stopped at ``maxiter`` in some group.

    See Also
    --------
    SystematicBetaSUR : The model.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> market = data.pop("SP500").rename("mkt")
    >>> table = data.melt(var_name="firm", value_name="ret", ignore_index=False).join(market)
    >>> table["vol"] = table.index.map(market.rolling(12).std().shift())
    >>> model = smb.SystematicBetaSUR.from_formula("ret ~ mkt", table, "vol", entity="firm")
    >>> model.fit().betas[["AAPL", "XOM"]].tail(2).round(2)
    firm     AAPL   XOM
    date
    2022-11  1.35  0.63
    2022-12  1.37  0.62
    """

    def __init__(
        self, model: Any, fits: Mapping[int, tuple[IntArray, GroupFit]], options: dict[str, Any]
    ) -> None:
        terms, self.firms, self._options = model._terms, model._firms.copy(), options
        size, entities = len(terms.names), self.firms.index
        estimated = (self.firms["reason"] == "").to_numpy()
        first = size * (np.cumsum(estimated) - 1)
        params = np.full((len(entities), size), np.nan)
        cov = np.full((len(entities), size, size), np.nan)
        self._blocks, self._lagrange, self.sigma, groups = {}, {}, {}, {}
        for code, (firms, fit) in fits.items():
            label, each = model._groups[code], np.arange(len(firms))
            params[firms] = fit.params
            cov[firms] = fit.cov.reshape(len(firms), size, -1, size)[each, :, each]
            self._blocks[label] = (first[firms, None] + np.arange(size)).ravel(), fit.cov
            self._lagrange[label] = fit.lagrange, fit.pairs
            self.sigma[label] = pd.DataFrame(fit.sigma, entities[firms], entities[firms])
            groups[label] = {
                "firms": len(firms),
                "shrinkage": fit.shrinkage,
                "steps": fit.iterations,
            }
        super().__init__(model, params[estimated].ravel(), use_t=False)
        self.groups = pd.DataFrame(list(groups.values()), model._groups[list(fits)])
        self.converged = options["maxiter"] == 1 or all(fit.converged for _, fit in fits.values())
        self.coefficients = pd.DataFrame(params, entities, terms.names)
        errors = np.sqrt(np.diagonal(cov, axis1=1, axis2=2))
        self.coefficients_se = pd.DataFrame(errors, entities, terms.names)
        self._bse = errors[estimated].ravel()
        self.nobs, self.df_model, self.df_resid = model.nobs, model.df_model, model.df_resid
        self.cov_type = "nonrobust"
        self.betas = self._paths(lambda factor, z: terms.beta(factor, z, params))
        self.betas_se = self._paths(lambda factor, z: terms.beta_se(factor, z, cov))

    def _paths(self, path: Callable[[str, FloatArray], FloatArray]) -> pd.DataFrame:
        """Evaluate path(factor, dates x firms x covariates), wherever the table has a row."""
        panel, z = self.model._panel, self.model._covariates
        absent = panel.spread(np.zeros(len(z)))
        frames = {
            factor: pd.DataFrame(
                path(factor, panel.spread(z)) + absent, panel.times, panel.entities
            )
            for factor in self.model._terms.factors
        }
        return pd.concat(frames, axis=1) if len(frames) > 1 else next(iter(frames.values()))

    @property
    def normalized_cov_params(self) -> FloatArray:
        """The covariance of all parameters (eq. 12). It can be large, so it is built on demand."""
        cov = np.zeros((len(self.params),) * 2)
        for positions, block in self._blocks.values():
            cov[np.ix_(positions, positions)] = block
        return cov

    @normalized_cov_params.setter
    def normalized_cov_params(self, value: None) -> None:
        pass  # statsmodels' constructor assigns None.

    def _combinations_cov(self, r_matrix: FloatArray, cov_p: Any = None) -> FloatArray:
        """Return the covariance of combinations of parameters, one group at a time."""
        if cov_p is not None:
            return r_matrix @ np.asarray(cov_p) @ r_matrix.T
        cov = np.zeros((len(r_matrix),) * 2)
        for positions, block in self._blocks.values():
            cov += r_matrix[:, positions] @ block @ r_matrix[:, positions].T
        return cov

    def _tested(self, involved: BoolArray, *, jointly: bool) -> Any:
        """Return what statsmodels' tests read, but for the dense covariance of all parameters."""
        return SimpleNamespace(
            model=self.model,
            params=self.params,
            use_t=self.use_t,
            df_resid=self.df_resid,
            normalized_cov_params=self._blocks,
            cov_params=self._combinations_cov,
        )

    def _terms(self) -> dict[Any, list[Any]]:
        """Let each term stand for its coefficients in all firms."""
        terms = super()._terms()
        covered = {name for names in terms.values() for name in names}
        terms |= {name: [name] for name in self.model._terms.names if name not in covered}
        firms = self.firms.index[self.firms["reason"] == ""]
        return {term: [f"{n}[{firm}]" for firm in firms for n in terms[term]] for term in terms}

    @property
    def bse(self) -> FloatArray:
        """The standard errors of `params`."""
        return self._bse

    @property
    def fittedvalues(self) -> FloatArray:
        """The fitted return of each row of the input."""
        return self.model.predict(self.params)

    @property
    def resid(self) -> FloatArray:
        """The returns less `fittedvalues`."""
        return -self.fittedvalues + self.model.endog

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """Return the confidence interval of each coefficient.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.

        Returns
        -------
        DataFrame
            One row per coefficient, with the lower and the upper limit.
        """
        return super().conf_int(check_number("alpha", alpha, 0, 1))

    def predict(
        self, exog: Data = None, covariates: Data = None, *, entity: Data = None
    ) -> pd.Series:
        """Return fitted returns, for the model's own rows or for new ones.

        Parameters
        ----------
        exog : array_like, optional
            The new regressors. A model from a formula takes a table like its data, and needs no
            other argument.
        covariates : array_like, optional
            The covariates on the same rows.
        entity : array_like, optional
            Each row's firm.

        Returns
        -------
        Series
            One value for each row.
        """
        model, terms = self.model, self.model._terms
        if exog is None:
            return pd.Series(self.fittedvalues, model.data.row_labels)
        if (formula := self._kept_formula()) is not None:
            table = new_table(exog, terms.names)
            exog = formula.transform(table)
            covariates = table if covariates is None else covariates
            if entity is None:
                entity = table_column(table, self.firms.index.name, "entity")
        x = new_rows(exog, "exog", terms.regressors)
        z = x.iloc[:, :0]
        if terms.covariates:
            check_rows("covariates", covariates, len(x))
            z = new_rows(covariates, "covariates", terms.covariates)
        check_rows("entity", entity, len(x))
        check_names("entity", pd.Index(entity).unique(), self.firms.index)
        design = terms.design(x.to_numpy(), z.to_numpy())
        coefficients = self.coefficients.reindex(pd.Index(entity)).to_numpy()
        return pd.Series((design * coefficients).sum(axis=1), x.index)

    def recursive_betas(self, min_nobs: int, *, refit: int = 1) -> pd.DataFrame:
        """Return betas whose row t uses the rows up to t and no others.

        The system is fitted again, with the same options, on all dates so far. Each date combines
        its own covariates with the latest coefficients.

        Parameters
        ----------
        min_nobs : int
            The number of dates at the first fit, and the complete rows that a firm needs.
        refit : int, default 1
            The number of dates between fits.

        Returns
        -------
        DataFrame
            Laid out like ``betas``.
        """
        model, terms = self.model, self.model._terms
        min_nobs = check_int("min_nobs", min_nobs, len(terms.names) + 1)
        refit, (y, x) = check_int("refit", refit, 1), model._wide()
        if min_nobs > self.firms["nobs"].max():
            raise ValueError(f"No firm has min_nobs={min_nobs} complete rows.")
        needed, params = max(min_nobs, model.min_nobs or 0), np.full(x.shape, np.nan)
        for end in range(min_nobs, len(y) + 1, refit):
            for firms, fit in model._fit_groups(y[:end], x[:end], needed, self._options).values():
                params[end - 1 : end - 1 + refit, firms] = fit.params
        return self._paths(lambda factor, z: terms.beta(factor, z, params))

    def _chosen_groups(self, group: Any) -> list[Any]:
        return list(self._blocks) if group is None else check_names("group", group, self._blocks)

    def independence_test(self, group: Any = None) -> HypothesisTest:
        """Test whether residuals are uncorrelated within groups, so that OLS would do as well.

        This is Breusch and Pagan's Lagrange multiplier test on the OLS residuals: the sum of
        T r^2 over pairs of firms in one group, each on the T >= 3 dates that it shares. It needs
        many more periods than firms.

        Parameters
        ----------
        group : label or list of labels, optional
            The groups to test. All by default.

        Returns
        -------
        HypothesisTest
            The statistic and its p-value.
        """
        parts = [self._lagrange[label] for label in self._chosen_groups(group)]
        statistic, pairs = sum(part[0] for part in parts), sum(part[1] for part in parts)
        if not pairs:
            raise ValueError("No two firms of a group share three dates: there is nothing to test.")
        return HypothesisTest(
            "Breusch-Pagan test of independence",
            "the residuals of firms in one group are uncorrelated",
            statistic,
            float(stats.chi2.sf(statistic, pairs)),
            f"chi2({pairs})",
        )

    def constancy_test(
        self, group: Any = None, *, reps: int | None = None, rng: Seed = None
    ) -> HypothesisTest:
        """Test whether no firm's beta depends on the covariates.

        The chi-squared p-value of this Wald test is far too small unless periods outnumber a
        group's firms many times. Otherwise give `reps`.

        Parameters
        ----------
        group : label or list of labels, optional
            The groups to test. All by default.
        reps : int, optional
            Simulate the p-value from so many samples, such as 999, of normal errors with the
            estimated covariance.
        rng : int or Generator, optional
            The source of randomness for that.

        Returns
        -------
        HypothesisTest
            The statistic and its p-value.
        """
        terms, groups = self.model._terms, self._chosen_groups(group)
        if not terms.covariates:
            raise ValueError("The model has no covariates, so its betas are constant already.")
        first, statistic = len(terms.regressors), 0.0
        for label in groups:
            positions, cov = self._blocks[label]
            params = self.params[positions].reshape(-1, len(terms.names))
            statistic += wald_statistic(params, cov, first)
        if reps is None:
            df = sum(len(self.sigma[label]) for label in groups) * (len(terms.names) - first)
            pvalue, distribution = stats.chi2.sf(statistic, df), f"chi2({df})"
            notes = ["This rejects too often in short samples. Simulate the p-value with reps=999."]
        else:
            reps, rng = check_int("reps", reps, 1), np.random.default_rng(rng)
            bases, simulated = Bases.of(*self.model._wide()), np.zeros(reps)
            for label in groups:
                members = bases.select(self.firms.index.get_indexer(self.sigma[label].index))
                simulated += null_statistics(members, first, self._options, reps, rng)
            pvalue = (1 + np.count_nonzero(simulated >= statistic)) / (reps + 1)
            distribution, notes = f"simulated, {reps} replications", []
        if self.groups["shrinkage"].loc[groups].any():
            notes.append(_SHRUNK)
        null = f"no firm's beta depends on {listing(terms.covariates)}"
        name = "Wald test of constant betas"
        return HypothesisTest(name, null, statistic, float(pvalue), distribution, tuple(notes))

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        full: bool | None = None,
    ) -> TextSummary:
        """Summarize the fit.

        Parameters
        ----------
        yname : str, optional
            The name of the returns.
        xname : list of str, optional
            The parameters' names.
        title : str, optional
            The title.
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.
        full : bool, optional
            Whether to list every firm's coefficients, which is the default up to 60 of them.
            Otherwise each term is described across firms.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The tables and notes, which also export to LaTeX, HTML and CSV.
        """
        options = self._options
        notes = ["Standard errors are asymptotic, and too small when periods are few."]
        if self.groups["shrinkage"].any():
            notes.append(_SHRUNK)
        if xname is not None or (len(self.params) <= _MOST_ROWS if full is None else full):
            table = params_table(self, alpha, xname)
        else:
            table = self._across_firms(check_number("alpha", alpha, 0, 1))
            notes.append("Coefficients are described across firms; full=True lists them all.")
        notes.append("The betas use the whole sample. For a ranking, see recursive_betas.")
        if not self.converged:
            notes.append("The iteration has not converged.")
        left_out = self.firms["reason"] != ""
        for reason, firms in self.firms[left_out].groupby("reason"):
            notes.append(f"Left out, {reason}: {listing(firms.index, 10)}.")
        if self.firms["nobs"][~left_out].min() < len(self.betas):
            notes.append("Histories differ. Firms' covariances sum over the dates that they share.")
        notes += suspect_notes(self.model._suspects)
        shrinkage = options["shrinkage"]
        left = [
            ("Dep. Variable", yname or self.model.endog_names),
            ("Method", "One-step GLS" if options["maxiter"] == 1 else "Iterated GLS"),
            ("Shrinkage", "auto" if shrinkage is None else f"{shrinkage:g}"),
            ("First Period", listing(self.betas.index[:1])),
            ("Last Period", listing(self.betas.index[-1:])),
        ]
        right: list[tuple[str, object]] = [
            ("No. Observations", self.nobs),
            ("No. Firms", int((~left_out).sum())),
            ("No. Groups", len(self.groups)),
        ]
        if any(pairs for _, pairs in self._lagrange.values()):
            right.append(("Prob (Independence)", f"{self.independence_test().pvalue:.3f}"))
        return build_summary(title or "Systematic Beta SUR Results", left, right, [table], notes)

    def _across_firms(self, alpha: float) -> Any:
        estimates = self.coefficients.dropna()
        significant = (self.pvalues.reshape(estimates.shape) < alpha).mean(axis=0)
        columns = [estimates.mean(), *estimates.quantile([0.25, 0.5, 0.75]).to_numpy()]
        rows = [
            [*map(format_number, numbers), f"{share:.0%}"]
            for *numbers, share in zip(*columns, significant, strict=True)
        ]
        headers = ["mean", "25%", "median", "75%", f"P < {alpha:g}"]
        return text_table(rows, headers, list(estimates.columns))


class SystematicBetaSURResultsWrapper(LikelihoodResultsWrapper):
    """Labels the results by term and firm."""


populate_wrapper(SystematicBetaSURResultsWrapper, SystematicBetaSURResults)
