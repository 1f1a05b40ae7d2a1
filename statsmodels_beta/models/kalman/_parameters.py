"""The parameters of `KalmanBeta`: by meaning, and as the flat vector that statsmodels wants."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._util.typing import FloatArray
from ..._util.validation import check_choice

MAX_RHO = 0.999


@dataclass(frozen=True, eq=False)
class Parameters:
    """One value per regressor, two per varying coefficient, and those of the noise.

    Arrays may have a leading axis of assets. A random walk has rho = 1, and its entry in
    `coefficients` is its starting level. Where these say what is fixed, NaN marks what is not.

    `noise` is Var(e), or under GARCH its ratio to the GARCH variance. `garch` holds the constant
    and the weights on the last square and the last variance, and `nu` the t errors' degrees of
    freedom. Each is empty in a model without it.
    """

    coefficients: FloatArray
    rho: FloatArray
    shock: FloatArray
    noise: Any
    garch: FloatArray = field(default_factory=lambda: np.empty(0))
    nu: FloatArray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def free(cls, regressors: int, rho: FloatArray) -> Self:
        """Leave everything to be estimated but the entries of `rho` that are not NaN."""
        return cls(np.full(regressors, np.nan), rho, np.full(len(rho), np.nan), np.nan)

    def of(self, asset: int) -> "Parameters":
        """Return one asset's."""
        parts = (getattr(self, each.name) for each in fields(self))
        return Parameters(*(part[asset] if len(part) else part for part in parts))

    @property
    def fatness(self) -> float:
        """One asset's 1 / nu, which is zero for normal errors."""
        return 1 / float(self.nu[0].real) if len(self.nu) else 0.0


@dataclass(frozen=True, eq=False)
class Specification:
    """The model's options. `varying` holds positions among the `regressors`."""

    regressors: list[Any]
    varying: list[int]
    dynamics: str = "ar1"
    volatility: str = "constant"
    errors: str = "normal"

    def __post_init__(self) -> None:
        check_choice("dynamics", self.dynamics, ("ar1", "random-walk"))
        check_choice("volatility", self.volatility, ("constant", "garch"))
        check_choice("errors", self.errors, ("normal", "t"))

    @property
    def walk(self) -> bool:
        """Whether the varying coefficients are random walks."""
        return self.dynamics == "random-walk"

    @property
    def plain(self) -> bool:
        """Whether the noise is normal with a constant variance."""
        return self.volatility == "constant" and self.errors == "normal"

    @cached_property
    def long_run(self) -> list[int]:
        """The regressors whose coefficients have a long-run value among the parameters."""
        return [i for i in range(len(self.regressors)) if not (self.walk and i in self.varying)]

    @cached_property
    def first_step_names(self) -> list[str]:
        """The last parameters, which are fitted to the OLS residuals before all others."""
        names = ["omega", "arch", "garch"] if self.volatility == "garch" else []
        return [*names, "nu"] if self.errors == "t" else names

    @property
    def noise_name(self) -> str:
        """The name of `Parameters.noise`."""
        return "noise_share" if self.volatility == "garch" else "sigma2"

    @cached_property
    def extra_names(self) -> list[str]:
        """The names of the parameters after the long-run coefficients."""
        prefixes = ("sigma2",) if self.walk else ("rho", "sigma2")
        dynamics = [f"{prefix}.{self.regressors[i]}" for prefix in prefixes for i in self.varying]
        return [*dynamics, self.noise_name, *self.first_step_names]

    @property
    def names(self) -> list[Any]:
        """The names of all parameters."""
        return [*(self.regressors[i] for i in self.long_run), *self.extra_names]

    @property
    def min_nobs(self) -> int:
        """The fewest complete rows from which to estimate the parameters."""
        return len(self.regressors) + 2 * len(self.varying) + 2 + len(self.first_step_names)

    def nothing_fixed(self) -> Parameters:
        """Return parameters in which NaN marks all that this model estimates."""
        rho = np.full(len(self.varying), 1.0 if self.walk else np.nan)
        return Parameters.free(len(self.regressors), rho)

    def pack(self, values: Parameters) -> FloatArray:
        """Return the flat vector, or one a row if `values` has an axis of assets."""
        parts = [
            values.coefficients[..., self.long_run],
            np.empty(0) if self.walk else values.rho,
            values.shock,
            np.asarray(values.noise)[..., None],
            values.garch,
            values.nu,
        ]
        return np.concatenate([part for part in parts if part.size], axis=-1)

    def unpack(self, params: FloatArray) -> Parameters:
        """Invert `pack` for one asset. A random walk gets the level zero."""
        states = len(self.varying)
        coefficients = np.zeros(len(self.regressors), dtype=params.dtype)
        coefficients[self.long_run], rest = (
            params[: len(self.long_run)],
            params[len(self.long_run) :],
        )
        rho, rest = (np.ones(states), rest) if self.walk else (rest[:states], rest[states:])
        shock, noise, rest = rest[:states], rest[states], rest[states + 1 :]
        garch, nu = (rest[:3], rest[3:]) if self.volatility == "garch" else (rest[:0], rest)
        return Parameters(coefficients, rho, shock, noise, garch, nu)
