"""Every model of one asset's beta, as the contract test builds it. Add new models here."""

from dataclasses import dataclass, field

import statsmodels.api as sm

import statsmodels_beta as smb

FORMULA = "ret ~ mkt"


@dataclass(frozen=True)
class Case:
    """A model with its options. `data` has the columns ret, mkt, smb and size."""

    name: str
    model: type
    options: dict = field(default_factory=dict)
    fit_options: dict = field(default_factory=dict)
    #: Whether the path at a date is unchanged by anything later.
    causal: bool = False
    #: Columns of `data` that the constructor takes as the argument ``covariates``.
    covariates: tuple = ()
    #: The relative precision of the optimiser.
    rtol: float = 1e-8

    def build(self, endog, exog, data, **options):
        if self.covariates:
            covariates = data[list(self.covariates)]
            options["covariates"] = covariates if hasattr(endog, "index") else covariates.to_numpy()
        return self.model(endog, exog, **{**self.options, **options})

    def build_formula(self, data, formula=FORMULA, **options):
        if self.covariates:
            options["covariates"] = list(self.covariates)
        return self.model.from_formula(formula, data, **{**self.options, **options})

    def from_pandas(self, data, factors=("mkt",)):
        exog = sm.add_constant(data[list(factors)], has_constant="add")
        return self.build(data["ret"], exog, data).fit(**self.fit_options)

    def from_arrays(self, data):
        exog = sm.add_constant(data["mkt"].to_numpy(), has_constant="add")
        return self.build(data["ret"].to_numpy(), exog, data).fit(**self.fit_options)

    def from_formula(self, data, formula=FORMULA):
        return self.build_formula(data, formula).fit(**self.fit_options)


HAC = {"cov_type": "HAC", "cov_kwds": {"maxlags": 3}}

CASES = [
    Case("rolling", smb.RollingBeta, {"window": 48}, causal=True),
    Case("rolling-hac", smb.RollingBeta, {"window": 48, "min_nobs": 12}, HAC, causal=True),
    Case("recursive", smb.RecursiveBeta, causal=True),
    Case("discounted", smb.DiscountedLS, {"halflife": 24}, causal=True),
    Case("discounted-hc1", smb.DiscountedLS, {"halflife": 24}, {"cov_type": "HC1"}, causal=True),
    Case("entropic", smb.EntropicLS),
    Case("entropic-mle", smb.EntropicLS, {}, {"estimator": "mle"}),
    Case("random-coefficient", smb.RandomCoefficientBeta),
    Case("hildreth-houck", smb.RandomCoefficientBeta, {}, {"estimator": "hildreth-houck"}),
    Case("kalman", smb.KalmanBeta, rtol=1e-6),
    Case("random-walk", smb.KalmanBeta, {"dynamics": "random-walk"}, rtol=1e-6),
    Case("dcc", smb.DCCBeta, rtol=1e-6),
    Case("garch-t", smb.KalmanBeta, {"volatility": "garch", "errors": "t"}, rtol=1e-4),
    Case("systematic", smb.SystematicBeta, covariates=("size",)),
]
