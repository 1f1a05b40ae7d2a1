"""Constraints on parameters whose names hold colons, brackets or spaces."""

from typing import Any

import numpy as np
import patsy
from statsmodels.base.model import LikelihoodModelResults

from .._util.typing import BoolArray, FloatArray


class NamedConstraints:
    """Mix-in for results, under which ``t_test("mkt:debt = 0")`` works with either formula engine.

    formulaic reads such a name as an expression unless it is in backticks; patsy matches names.
    """

    model: Any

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
        """Test linear constraints one by one. They are given as in statsmodels."""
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
        """Test linear constraints jointly. They are given as in statsmodels."""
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


class PartlyKnownCovariance:
    """Mix-in for results in which a parameter that is fixed or on a boundary has NaN covariance."""

    cov_params_default: FloatArray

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
            Accepted as in statsmodels, and not used.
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
        unknown = np.isnan(np.diag(self.cov_params_default))
        known = np.nan_to_num(self.cov_params_default)
        left, right = (
            np.abs(side) @ unknown > 0 for side in (r_matrix, r_matrix if other is None else other)
        )
        cov = inherited.cov_params(r_matrix, column, scale, known, other)
        return np.where(np.logical_or.outer(left, right), np.nan, cov)
