"""The object that every single test returns."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class HypothesisTest:
    """The outcome of a test. Printing it shows the null hypothesis.

    Attributes
    ----------
    name : str
        The test's name.
    null : str
        The null hypothesis, in words.
    statistic, pvalue : float
        The test statistic and its p-value.
    distribution : str
        Where the p-value comes from, such as ``"F(2, 236)"``.
    notes : tuple of str
        What else the reader should know.

    See Also
    --------
    stability_tests : A table of tests of a constant beta.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> data["rate"] = 1200 * data["RF"].shift()
    >>> res = smb.SystematicBeta.from_formula("Utils ~ MktRF", data, covariates="rate").fit()
    >>> res.constancy_test()
    Wald test of a constant beta
    H0: beta does not depend on 'rate'
    Statistic: 2.6842
    P-value: 0.1017
    Distribution: F(1, 815)
    """

    name: str
    null: str
    statistic: float
    pvalue: float
    distribution: str
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lines = [
            self.name,
            f"H0: {self.null}",
            f"Statistic: {self.statistic:.4f}",
            f"P-value: {self.pvalue:.4g}",
            f"Distribution: {self.distribution}",
        ]
        return "\n".join([*lines, *self.notes])
