"""The methods of `estimate_betas` and `forecast_betas`. A new one is a file and a line here."""

from .._engine.method import Method
from . import (
    blend,
    combined,
    dcc,
    entropic,
    kalman,
    least_squares,
    one_sided,
    practitioners,
    random_coefficient,
    shrinkage,
)

METHODS: dict[str, type[Method]] = {
    "ols": least_squares.FullSample,
    "rolling": least_squares.Rolling,
    "recursive": least_squares.Recursive,
    "discounted": least_squares.Discounted,
    "entropic": entropic.Entropic,
    "random-coefficient": random_coefficient.RandomCoefficient,
    "kalman": kalman.Kalman,
    "dcc": dcc.DCC,
    "vasicek": shrinkage.Vasicek,
    "blume": shrinkage.Blume,
    "dimson": practitioners.Dimson,
    "scholes-williams": practitioners.ScholesWilliams,
    "downside": one_sided.Downside,
    "upside": one_sided.Upside,
    "welch": practitioners.Welch,
    "frazzini-pedersen": practitioners.FrazziniPedersen,
    "combined": combined.Combined,
    "blend": blend.Blend,
}
