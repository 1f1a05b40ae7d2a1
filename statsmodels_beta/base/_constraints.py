"""Tests of parameters, which are found by their names under either formula engine."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import patsy
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import WaldTestResults, t_test_pairwise

from .._util.compat import term_columns
from .._util.text import listing
from .._util.typing import BoolArray, FloatArray
from .._util.validation import check_names
from ._tools import ForTools


class NamedConstraints(ForTools):
    """Mix-in for results, under which ``t_test("mkt:debt = 0")`` works with either formula engine.

    formulaic reads such a name as an expression unless it is in backticks; patsy matches names.
    """

    params: FloatArray
    bse: Any
    use_t: bool

    def _tested(self, involved: BoolArray, *, jointly: bool) -> Any:
        """Return the results on which to test constraints x parameters; by default, these."""
        return self

    def _parse(self, r_matrix: Any) -> tuple[Any, Any]:
        names = [str(name) for name in self.model.data.param_names]
        if isinstance(r_matrix, str) and not any("`" in name for name in names):
            r_matrix = r_matrix.replace("`", "")
        constraint = patsy.DesignInfo(names).linear_constraint(r_matrix)
        return constraint.coefs, constraint.constants.ravel()

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear constraints one by one.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The constraints: text such as ``"MktRF = 1"``, a matrix R for ``R b = 0``, or (R, q)
            for ``R b = q``.
        cov_p : ndarray, optional
            A covariance to use in place of the fit's.
        use_t : bool, optional
            Whether to use the t distribution or the normal. By default, as the fit does.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            Each constraint's estimate, standard error and p-value.
        """
        constraint = self._parse(r_matrix)
        results = self._tested(constraint[0] != 0, jointly=False)
        return LikelihoodModelResults.t_test(results, constraint, cov_p, use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> Any:
        """Test linear constraints jointly.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The constraints, as in `t_test`.
        cov_p : ndarray, optional
            A covariance to use in place of the fit's.
        invcov : ndarray, optional
            The inverse of the constraints' covariance, if it is known.
        use_f : bool, optional
            Whether to use the F distribution or chi-squared. By default, F if the fit uses t.
        df_constraints : int, optional
            The number of independent constraints. By default it is found from their covariance.
        scalar : bool, default True
            Whether the statistic is a number, and not a 1 x 1 array.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            The statistic and its p-value.
        """
        constraint = self._parse(r_matrix)
        results = self._tested(constraint[0] != 0, jointly=True)
        if invcov is None:
            # statsmodels would take a constraint in very small units for a redundant one.
            se = np.sqrt(np.diag(results.cov_params(r_matrix=constraint[0], cov_p=cov_p)))
            units = np.where(se > 0, se, 1)
            constraint = constraint[0] / units[:, None], constraint[1] / units
        return LikelihoodModelResults.wald_test(
            results, constraint, cov_p, invcov, use_f, df_constraints, scalar is not False
        )

    def _terms(self) -> dict[Any, list[Any]]:
        """Return each term's coefficients by name. Without a formula, a regressor is a term."""
        formula = getattr(self.model, "_formula", None)
        if formula is None:
            return {name: [name] for name in self.model.data.xnames}
        return term_columns(formula.spec)

    def _selection(self, names: Sequence[Any]) -> FloatArray:
        """Return a row for each name that picks its parameter, or is zero if it has none."""
        positions = {name: at for at, name in enumerate(self.model.data.param_names)}
        matrix = np.zeros((len(names), len(positions)))
        for row, name in zip(matrix, names, strict=True):
            if name in positions:
                row[positions[name]] = 1.0
        return matrix

    def _term_test(self, constraint: Any, scalar: bool | None) -> list[Any]:
        """Return one row of `wald_test_terms`, which is NaN unless all of it was estimated."""
        matrix, columns = self._parse(constraint)[0], 4 if self.use_t else 3
        unknown = np.isnan(np.asarray(self.bse))
        if not matrix.any(axis=1).all() or matrix[:, unknown].any():
            return [np.nan, np.nan, len(matrix), np.nan][:columns]
        test = self.wald_test(constraint, scalar=scalar)
        if self.use_t:
            return [test.statistic, test.pvalue, int(test.df_num), test.df_denom]
        return [test.statistic, test.pvalue, int(test.df_denom)]

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool | None = True,
    ) -> WaldTestResults:
        """Test, for each term of the formula or else each regressor, that it has no effect.

        A term gets NaN if it has no estimated coefficient, as a beta that follows a random walk.

        Parameters
        ----------
        skip_single : bool, default False
            Whether to leave out the terms that have one coefficient.
        extra_constraints : list of tuple, optional
            Further tests, each a name and constraints as `wald_test` takes them.
        combine_terms : list of str, optional
            For each string, a joint test of all terms whose names contain it.
        scalar : bool, default True
            Whether the statistics are numbers, and not 1 x 1 arrays.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
            Its ``table`` has a row for each test.
        """
        terms = self._terms()
        groups = [
            (term, names) for term, names in terms.items() if len(names) > 1 or not skip_single
        ]
        for part in combine_terms or ():
            if not (names := [n for term in terms if part in str(term) for n in terms[term]]):
                raise ValueError(
                    f"combine_terms has {part!r}, which is in none of {listing(terms)}."
                )
            groups.append((part, names))
        tests = [(term, self._selection(names)) for term, names in groups]
        tests += extra_constraints or []
        columns = ["statistic", "pvalue", "df_constraint", "df_denom"][: 4 if self.use_t else 3]
        rows = [self._term_test(constraint, scalar) for _, constraint in tests]
        table = pd.DataFrame(rows, [name for name, _ in tests], columns)
        return WaldTestResults(None, "F" if self.use_t else "chi2", None, table=table)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | Sequence[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> Any:
        """Compare each pair of levels of a categorical term, allowing for the number of tests.

        Parameters
        ----------
        term_name : str
            The term, as the formula spells it, such as ``"C(sector)"``.
        method : str or list of str, default "hs"
            The corrections, as in ``statsmodels.stats.multitest.multipletests``.
        alpha : float, default 0.05
            The significance level.
        factor_labels : list of str, optional
            Other names for the levels.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult
            Its ``result_frame`` has a row for each pair.
        """
        if getattr(self.model, "_formula", None) is None:
            raise ValueError("t_test_pairwise needs the terms of a model made by from_formula.")
        terms = term_columns(self.model._formula.spec)
        check_names("term_name", [term_name], terms)
        if not self._selection(terms[term_name]).any(axis=1).all():
            raise ValueError(f"The coefficients of {term_name!r} move, so they are not in params.")
        selection = self._selection([name for names in terms.values() for name in names])
        # statsmodels takes the formula's columns for the parameters.
        by_column = SimpleNamespace(
            model=self.model,
            params=selection @ self.params,
            t_test=lambda contrasts: self.t_test(contrasts @ selection),
        )
        result = t_test_pairwise(by_column, term_name, method, alpha, factor_labels)
        result.contrasts = result.contrasts @ selection
        return result


class PartlyKnownCovariance:
    """Mix-in for results in which a parameter that is fixed or on a boundary has NaN covariance."""

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> FloatArray:
        """Return the covariance of the parameters, or of combinations of them.

        A parameter without a standard error makes NaN only of the combinations that involve it.

        Parameters
        ----------
        r_matrix : array_like, optional
            One row for each combination of the parameters.
        column : int or list of int, optional
            The positions of the parameters to keep.
        scale : float, optional
            A factor for an unscaled covariance, as in statsmodels.
        cov_p : ndarray, optional
            A covariance to use in place of the fit's.
        other : array_like, optional
            Further combinations, whose covariance with those of `r_matrix` is returned.

        Returns
        -------
        ndarray or DataFrame
            The covariance matrix.
        """
        inherited: Any = super()
        if r_matrix is None or cov_p is not None:
            return inherited.cov_params(r_matrix, column, scale, cov_p, other)
        whole = inherited.cov_params()
        unknown, known = np.isnan(np.diag(whole)), np.nan_to_num(whole)
        left, right = (
            np.abs(side) @ unknown > 0 for side in (r_matrix, r_matrix if other is None else other)
        )
        cov = inherited.cov_params(r_matrix, column, scale, known, other)
        return np.where(np.logical_or.outer(left, right), np.nan, cov)
